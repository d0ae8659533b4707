"""Stores what has been decided about one array, and collects it for publishing."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import GetPydanticSchema, TypeAdapter

from cbm_daemon.assessment.model import Assessment, Verdict
from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Key
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.interruptions.old_orders import with_phase
from cbm_daemon.post.ports import Store
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.recommendations.progress import Progress

# An earlier release may have stored fewer fields than the model has now.
_UNCHECKED = GetPydanticSchema(lambda _, handler: handler(Document))


@dataclass
class ArrayRecord:
    """What the post must remember about one array over a restart.

    It is stored as JSON, so new fields need defaults.
    """

    last_number: int = 0
    """The number of the last event that the array has taken under this name."""
    configuration: str = ""
    """A digest of the settings under which the array was last assessed.

    It is empty if a rebuild was unfinished, which makes the next start assess the array again.
    """
    retracted: Key | None = None
    """The key of the earliest event that was retracted or restored since the last return."""
    undone_number: int | None = None
    """The number of the first staff event that was retracted since the last return."""
    is_paused: bool = False
    """A step ended amid an import or a rebuild, so `assessment` lacks events that were taken."""
    is_withheld: bool = False
    """An import has opened the order, which is published only if it is still open at the end."""
    progress: Progress | None = None
    """The latest order in the engine's form."""
    assessment: Annotated[Assessment, _UNCHECKED] | None = None
    recommendation: Annotated[Recommendation, _UNCHECKED] | None = None
    """The latest revision of that order, in its published form."""
    filed_hours: float = -1.0
    """The operating hours of the last assessment that entered the history."""
    thinned_hours: float = 0.0
    """The operating hours up to which the log has been thinned."""
    issued_number: int = 0
    """The highest number used in an order's id, such as 3 for `tx-3`.

    After a restore, it also counts the orders that the backup lacks.
    """

    @property
    def verdict(self) -> Verdict | None:
        return self.assessment["verdict"] if self.assessment else None

    @property
    def last_order_number(self) -> int:
        return max(self.issued_number, self.recommendation["number"] if self.recommendation else 0)


_RECORD = TypeAdapter(ArrayRecord)


def load_record(store: Store, names: tuple[str, ...]) -> ArrayRecord:
    """Loads the newest record that is stored under the array's present or former names."""
    saved = filter(None, (store.memory.get(f"array/{name}") for name in names))
    return max(
        map(_read, saved), key=lambda r: (r.last_number, r.filed_hours), default=ArrayRecord()
    )


def _read(saved: str) -> ArrayRecord:
    fields = json.loads(saved)
    if old_order := fields.pop("case", None):
        fields["progress"] = with_phase(old_order, fields["recommendation"])
    return _RECORD.validate_python(fields)


def load_records(store: Store, equipment: Equipment) -> dict[str, ArrayRecord]:
    arrays = equipment.arrays.items()
    return {name: load_record(store, (name, *array.former_names)) for name, array in arrays}


def save_record(store: Store, name: str, record: ArrayRecord) -> None:
    store.memory.set(f"array/{name}", _RECORD.dump_json(record).decode())


@dataclass
class News:
    """The assessments and the revisions of orders that a step has made, oldest first."""

    assessments: list[Assessment] = field(default_factory=list)
    recommendations: list[Recommendation] = field(default_factory=list)


@dataclass
class Recorder:
    """Writes one array's assessments and orders to the store, and collects them as `News`.

    An import of ten years may open and close dozens of orders. They enter the history, but are not
    published. People are told only of the orders that they knew, and of the order that is open at
    the end.
    """

    store: Store
    record: ArrayRecord
    clock: Callable[[], float]
    importing: bool = False
    _news: News = field(default_factory=News)

    def assessed(self, assessment: Assessment, *, file: bool, time: float | None = None) -> None:
        """Announces the assessment, and also files it in the history if it is worth keeping.

        It is filed if `file` is set, the verdict has changed, or a day has passed. During an
        import, `time` is the Unix time of the event that led to it.
        """
        record, hours = self.record, assessment["hours"]
        # Heartbeats leave one assessment a day in the history.
        day_passed = abs(hours - record.filed_hours) >= 24
        if file or day_passed or assessment["verdict"] != record.verdict:
            self.store.decisions.save_assessment(assessment, time or self.clock())
            record.filed_hours = hours
        self.announce(assessment)

    def announce(self, assessment: Assessment) -> None:
        """Makes this the array's current assessment, without filing it in the history."""
        self.record.assessment = assessment
        if self.importing:
            self._news.assessments.clear()
        self._news.assessments.append(assessment)

    def recommended(self, revised: Recommendation, time: float | None = None) -> None:
        """Stores an order's revision and puts it into the outbox. A new order gets its id here."""
        record, before = self.record, self.record.recommendation
        if before is None or before["number"] != revised["number"]:
            record.issued_number = max(record.issued_number + 1, revised["number"])
            revised = {**revised, "id": f"{revised['array']}-{record.issued_number}"}
        record.recommendation = revised
        self.store.decisions.save_recommendation(revised, time or self.clock())
        known = before is not None and before["id"] == revised["id"] and not record.is_withheld
        record.is_withheld = self.importing and not known and revised["state"] == "open"
        if known or not self.importing:
            self._publish(revised)

    def end_import(self) -> None:
        if self.record.is_withheld and self.record.recommendation:
            self._publish(self.record.recommendation)
        self.record.is_withheld = self.importing = False

    def take_news(self) -> News:
        news, self._news = self._news, News()
        return news

    def _publish(self, recommendation: Recommendation) -> None:
        self.store.outbox.put("mqtt", recommendation)
        self._news.recommendations.append(recommendation)
