"""Keeps one array up to date with the log, and writes down what it decides."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import structlog
from pydantic import Field, GetPydanticSchema, TypeAdapter

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import FORMAT, assess, failed_assessment
from cbm_daemon.assessment.model import (
    Assessment,
    Verdict,
)
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import Entry, Event, Key
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.array_log import ArrayLog, work
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.recommendations.revisions import recommend
from cbm_daemon.recommendations.tracker import Progress, Tracker
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.hour_meter import HourMeter

log = structlog.get_logger()

# Late events are judged one by one until rebuilding for them has cost this much in one batch.
_REBUILD_WORK = 30_000


# An earlier release may have stored fewer fields than the model has now.
_UNCHECKED = GetPydanticSchema(lambda _, handler: handler(Document))


@dataclass
class Record:
    """What must outlive a restart. It is stored data: add fields only with defaults."""

    meter: HourMeter
    configuration: str = ""
    progress: Annotated[Progress | None, Field(alias="case")] = None
    assessment: Annotated[Assessment, _UNCHECKED] | None = None
    recommendation: Annotated[Recommendation, _UNCHECKED] | None = None
    filed_hours: float = -1.0
    """Of the last assessment put into the history."""
    thinned_hours: float = 0.0

    @property
    def verdict(self) -> Verdict | None:
        return self.assessment["verdict"] if self.assessment else None


_RECORD = TypeAdapter(Record)


@dataclass
class News:
    """What has been decided, in order."""

    assessments: list[Assessment] = field(default_factory=list)
    recommendations: list[Recommendation] = field(default_factory=list)


class ArrayMonitor:
    """Call it inside a transaction, and drop it if that fails."""

    def __init__(self, array_log: ArrayLog, last_number: int, clock: Callable[[], float]) -> None:
        self.array_log, self._clock, self._last_number = array_log, clock, last_number
        self._config = array_log.equipment.arrays[array_log.name]
        saved = filter(None, (array_log.store.memory.get(f"array/{n}") for n in array_log.names))
        fresh = Record(HourMeter(self._config.commissioned_hours))
        # After a renaming, the record that counts may still be under the former name.
        records = map(_RECORD.validate_json, saved)
        self.record = max(records, key=lambda record: record.meter.started, default=fresh)
        self.tracker: Tracker | None = None
        """None until it is first settled, and after an error."""
        self._news = News()
        self._reported: Analysis | None = None
        self._run: list[Entry] = []
        self._stale, self._eventful, self._rebuild_work = True, False, 0
        self._changed = self.record.configuration != self._configuration

    def add(self, number: int, event: Event, *, void: bool = False) -> None:
        """Take the log's next event for this array."""
        meter, latest = self.record.meter, self._latest_key()
        self._changed = True
        self._eventful |= event.type not in ("heartbeat", "measurement")
        if event.type == "meter":
            self._correct_meter(number, event)
            return
        if event.type == "retraction" and event.reading is None:
            return  # given a place, it would hold the hours at a reading that it may have voided
        hours = meter.hours if void else meter.place(number, event, self._config.max_jump_hours)
        if void and event.reading is not None:
            hours = event.reading + meter.offset_hours
        entry = Entry(hours, number, event)
        if hours != event.reading:
            self.array_log.store.events.move(number, hours)
        if void:
            return
        if latest is not None and entry.key > latest:
            self._run.append(entry)
            self.array_log.unsaved_work += work(event)
        elif event.type != "heartbeat" or "mode" in event.fields or latest is None:
            self.revise(entry.key, number)
        self._last_number = number

    def revise(self, since: Key, last_number: int) -> None:
        """The log has changed at or after this key."""
        self._guarded(self._advance)
        self.array_log.changed_at(since)
        self._last_number, self._stale, self._changed = last_number, True, True
        self._eventful = True
        if self._rebuild_work < _REBUILD_WORK:
            self._guarded(self._rebuild)

    def settle(self) -> News:
        """Assess whatever has been added, and save."""
        self._guarded(self._conclude)
        if self._changed:
            self.record.configuration = self._configuration
            saved = _RECORD.dump_json(self.record, by_alias=True).decode()
            self.array_log.store.memory.set(f"array/{self.array_log.name}", saved)
        news, self._news = self._news, News()
        self._changed, self._eventful, self._rebuild_work = False, False, 0
        return news

    def notices(self) -> Iterator[Sentence]:
        name = self.array_log.name
        if notice := self.record.meter.notice(name):
            yield notice
        if self.tracker and (state := self.tracker.state).misfits:
            yield say("misfits", array=name, count=state.misfits, reason=state.first_misfit)

    def _latest_key(self) -> Key | None:
        if self._stale or self.tracker is None:
            return None
        return self._run[-1].key if self._run else self.tracker.state.key

    def _correct_meter(self, number: int, event: Event) -> None:
        meter, entry = self.record.meter, Entry(event.reading or 0.0, number, event)
        doubt = meter.correct(number, event.fields["reading"], entry.hours)
        self.revise(self.array_log.retime(doubt, meter.offset_hours, entry), number)

    def _advance(self) -> None:
        run, self._run = self._run, []
        if run and self.tracker:
            for _ in self.tracker.advance(run):
                self._report(self.tracker, file=True)

    def _rebuild(self) -> None:
        state, record = self.array_log.rebuild(self._last_number), self.record
        self._rebuild_work += self.array_log.unsaved_work + 100
        self.tracker = self.tracker or Tracker(state, record.progress)
        self._stale = False
        if state.hours < record.meter.hours and record.meter.doubt:
            record.meter.doubt = None  # the doubted reading has been retracted
        record.meter.hours = state.hours
        if self._changed:
            for _ in self.tracker.reconsider(state):
                self._report(self.tracker, file=True)

    def _conclude(self) -> None:
        record = self.record
        self._changed |= self._stale and record.verdict is None
        self._advance()
        if self._stale:
            self._rebuild()
        assert self.tracker is not None
        state = self.tracker.state
        if self._changed:
            self._report(self.tracker, file=self._eventful)
            record.thinned_hours = self.array_log.thin(record.thinned_hours, state.hours)
        self.array_log.save_if_due(state)

    def _report(self, tracker: Tracker, *, file: bool) -> None:
        record, store, now = self.record, self.array_log.store, tracker.now
        if now is self._reported:
            return
        assessment, self._reported = assess(now), now
        # Heartbeats leave one assessment a day in the history.
        day_passed = abs(now.state.hours - record.filed_hours) >= 24
        if file or day_passed or assessment["verdict"] != record.verdict:
            store.decisions.save_assessment(assessment, self._clock())
            record.filed_hours = now.state.hours
        if tracker.progress and (
            revised := recommend(tracker.progress, now, assessment, record.recommendation)
        ):
            record.recommendation = revised
            store.decisions.save_recommendation(revised, self._clock())
            store.outbox.put("mqtt", revised)
            self._news.recommendations.append(revised)
        record.assessment, record.progress = assessment, tracker.progress
        self._news.assessments.append(assessment)

    def _guarded(self, step: Callable[[], None]) -> None:
        """A fault in this array's figures must neither stop the others nor leave an old verdict."""
        try:
            step()
        except StorageError:
            raise
        except Exception as error:
            name, record = self.array_log.name, self.record
            log.exception("assessment failed", array=name)
            self.tracker, self._run, self._stale, self._changed = None, [], True, True
            self._rebuild_work = _REBUILD_WORK
            message = f"{type(error).__name__}: {error}"[:300]
            record.assessment = failed_assessment(name, record.meter.hours, message)
            self._news.assessments.append(record.assessment)

    @cached_property
    def _configuration(self) -> str:
        name = self.array_log.name
        facts = (FORMAT, name, self._config, self.array_log.equipment.parts_of(name))
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
