"""Reads the history out of the database, for the page and the command line."""

import asyncio
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Protocol, TypeVar

from cbm_adapters.storage.connection import Connection, connect_read_only, marks
from cbm_adapters.storage.entry_names import action_via, event_via
from cbm_adapters.storage.history_filter import EVERYTHING, Filter
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.events.event import (
    CLOCK_SOURCE,
    IMPORT_PREFIX,
    OLD_HISTORY_PREFIX,
    STAFF_SOURCE,
    event_ids,
)
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import event_seconds

T = TypeVar("T")

# There is only one thread, so that many searches at once slow the daemon no more than one does.
_READER = ThreadPoolExecutor(1, "reader")
_EVENTS = "select number, type, array, hours, received, source, void, body from events"
_NOT_ROUTINE = "type not in ('heartbeat', 'measurement')"
_LATEST = 1 << 62
_GIST_FIELDS = ("serial", "parameter", "mode", "count", "doubt", "answer", "event", "by", "note")
# A note is open until someone closes it, or until the recommendation that it was about closes.
_OPEN_NOTES = """
select a.number, a.body from actions a left join recommendations r on r.id = a.recommendation
where a.number < ? and json_extract(a.body, '$.note') != '' and a.action != 'close-note'
and (r.state = 'open' or (a.action in ('note', 'upgrade') and a.time >= coalesce(r.changed, 0)))
and a.number not in (select json_extract(body, '$.closes') from actions where action = 'close-note')
order by 1 desc
"""


class Listing(Protocol):
    def __call__(
        self, limit: int, before: int | None = None, wanted: Filter = EVERYTHING
    ) -> list[Document]: ...


@dataclass(frozen=True)
class Archive:
    """The history as lists of rows, newest first.

    Each list is read in pages. `limit` is the size of a page, and `before` is the number of the
    last row of the previous page.
    """

    db: Connection
    zone: tzinfo = UTC
    """The post's time zone. An event's time is read in it, unless the time names its own zone."""

    async def aside(self, read: Callable[["Archive"], T]) -> T:
        """Runs `read` on another thread and connection, so that a search holds up no event."""

        def job() -> T:
            with closing(connect_read_only(Path(self.db.name))) as db:
                db.run("begin")  # every query sees the same moment
                return read(Archive(db, self.zone))

        return await asyncio.get_running_loop().run_in_executor(_READER, job)

    @property
    def lists(self) -> dict[str, Listing]:
        return {
            "events": self.events,
            "log": partial(self.events, routine=True),
            "recommendations": self.recommendations,
            "actions": self.actions,
            "notes": self.open_notes,
            "rejects": self.rejects,
        }

    def last_heard(self) -> tuple[float | None, str]:
        """Returns when the last event about an array came over MQTT, and on which topic."""
        sql = "select received, source from events where source not in (?, ?) "
        sql += "and instr(source, ?) != 1 and instr(source, ?) != 1 and +array is not null "
        sql += "order by number desc limit 1"
        others = (STAFF_SOURCE, CLOCK_SOURCE, IMPORT_PREFIX, OLD_HISTORY_PREFIX)
        found: list[tuple[float, str]] = list(self.db.rows(sql, others))
        return found[0] if found else (None, "")

    def events(
        self,
        limit: int,
        before: int | None = None,
        wanted: Filter = EVERYTHING,
        *,
        routine: bool = False,
    ) -> list[Document]:
        """Lists the events. Heartbeats and measurements are left out unless `routine` is set."""
        sql = f"{_EVENTS} where number < ? and {'true' if routine else _NOT_ROUTINE}"
        sql += " and +type = coalesce(?, type) order by number desc"
        rows = self.db.rows(sql, (before or _LATEST, wanted.kind))
        return wanted.first(limit, (self._event(*row) for row in rows))

    def event(self, number: int) -> Document | None:
        rows = list(self.db.rows(f"{_EVENTS} where number = ?", (number,)))
        return self._event(*rows[0]) if rows else None

    def rejects(
        self, limit: int, before: int | None = None, wanted: Filter = EVERYTHING
    ) -> list[Document]:
        names = ("number", "received", "source", "reason", "repeats", "content")
        sql = f"select {', '.join(names)} from rejects where number < ? order by 1 desc"
        rows = (
            dict(zip(names, (*row[:-1], row[-1].decode(errors="backslashreplace")), strict=True))
            for row in self.db.rows(sql, (before or _LATEST,))
        )
        return wanted.first(limit, rows)

    def recommendations(
        self, limit: int, before: int | None = None, wanted: Filter = EVERYTHING
    ) -> list[Document]:
        """Lists the work orders, without their long lists of units."""
        short = "json_remove(body, '$.replace', '$.unrecorded', '$.listed_in')"
        sql = f"select rowid, opened, {short} from recommendations where rowid < ? order by 1 desc"
        rows = (
            json.loads(body) | {"number": number, "opened_time": time}
            for number, time, body in self.db.rows(sql, (before or _LATEST,))
        )
        return wanted.first(limit, rows)

    def actions(
        self, limit: int, before: int | None = None, wanted: Filter = EVERYTHING
    ) -> list[Document]:
        return wanted.first(limit, self.each_action(before))

    def open_notes(
        self, limit: int, before: int | None = None, wanted: Filter = EVERYTHING
    ) -> list[Document]:
        return wanted.first(limit, self.each_action(before, open_notes=True))

    def each_action(self, before: int | None, *, open_notes: bool = False) -> Iterator[Document]:
        sql = "select number, body from actions where number < ? order by 1 desc"
        for number, body in self.db.rows(_OPEN_NOTES if open_notes else sql, (before or _LATEST,)):
            action = json.loads(body)
            yield action | {"number": number, "via": action_via(action)}

    def corrections(self, number: int) -> list[Document]:
        """Returns a recorded replacement and each later version of it, oldest first.

        Staff correct a replacement by retracting it and storing an amended copy.
        """
        sql = "select json_extract(body, '$.event_number') from actions "
        sql += "where json_extract(body, '$.corrects') = ? order by number desc"
        entries: list[Document] = []
        while number and (entry := self.event(number)) and entry["type"] == "replacement":
            entries.append(entry)
            number = self.db.value(sql, (number,)) if entry["retracted"] else 0
        return entries

    def assessments(self, names: Sequence[str], since_hours: float, most: int) -> list[Assessment]:
        """Returns at most `most` stored assessments for a chart, evenly spaced and oldest first."""
        sql = f"select number from assessments where array in ({marks(names)}) and hours >= ?"
        numbers = sorted(number for (number,) in self.db.rows(sql, (*names, since_hours)))
        sample = numbers[:: -(len(numbers) // most + 1)]
        sql = f"select body from assessments where number in ({marks(sample)})"
        return [
            json.loads(body) for (body,) in self.db.rows(f"{sql} order by hours, number", sample)
        ]

    def replacement_hours(self, names: Sequence[str]) -> list[float]:
        sql = f"select distinct hours from events indexed by events_of_units where {_NOT_ROUTINE}"
        sql += f" and type = 'replacement' and not void and array in ({marks(names)}) order by 1"
        return [hours for (hours,) in self.db.rows(sql, names)]

    def events_about(
        self, numbers: Sequence[int], needle: str, before: int | None, *, routine: bool
    ) -> Iterator[Document]:
        """Yields every event that may be about some units, newest first.

        This is a quick first sieve, and the caller checks each row. It passes the events with these
        `numbers`, the events whose JSON holds the text `needle`, and all retractions and retracted
        events.
        """
        kinds = "type != 'heartbeat'" if routine else _NOT_ROUTINE
        sql = (
            f"{_EVENTS} where number < ? and number in (select value from json_each(?) union "
            f"select number from events where {kinds} and type != 'snapshot' and instr(body, ?) "
            f"union select number from events where (void or type = 'retraction') and {kinds}) "
            "order by number desc"
        )
        rows = self.db.rows(sql, (before or _LATEST, json.dumps(numbers), needle))
        return (self._event(*row) for row in rows)

    def target_of(self, retraction: int) -> Document | None:
        sql = "select target from events where number = ?"
        return self.event(self.db.value(sql, (retraction,)) or 0)

    def events_of_action(self, action: Document) -> list[Document]:
        """Returns the events that a staff action stored.

        The action holds only the number of the first. The others follow it in the log, with the
        same source and time.
        """
        if not (first := action.get("event_number")):
            return []
        sql = "select json_extract(body, '$.event_number') as event from actions "
        sql += "where number > ? and event order by number"
        end = self.db.value(sql, (action["number"],)) or _LATEST
        sql = f"{_EVENTS} where number >= ? and number < ? order by number"
        rows = (self._event(*row) for row in self.db.rows(sql, (first, end)))
        signature = STAFF_SOURCE, action["time"]
        return list(takewhile(lambda row: (row["source"], row["received"]) == signature, rows))

    def _event(
        self,
        number: int,
        kind: str,
        array: str | None,
        hours: float | None,
        received: float,
        source: str,
        void: int,
        body: str,
    ) -> Document:
        fields, ids = json.loads(body), event_ids(body)
        return {
            "number": number,
            "id": ids[0],
            "digest": ids[-1],
            "type": kind,
            "array": array,
            "hours": hours,
            "happened": event_seconds(fields, self.zone),
            "received": received,
            "source": source,
            "via": event_via(source, fields),
            "retracted": bool(void),
            "gist": _gist(fields),
            "event": fields,
        }


def _delivery_words(fields: Document) -> list[str | None]:
    """Returns what tells spares on order, or back from repair, from a plain delivery."""
    expected = f"expected {fields['expected']}" if "expected" in fields else None
    return [expected, "repaired" if fields.get("repaired") else None, fields.get("lot")]


def _window_words(fields: Document) -> list[str]:
    names = ("start", "work_hours", "every_days", "every_months", "instead_of", "cancelled")
    return [f"{name} {fields[name]}".removesuffix(" True") for name in names if fields.get(name)]


def _gist(fields: Document) -> str:
    """Sums an event up in a few words that need no translation, such as `channel · 12/7`."""
    listed = fields.get("failed" if fields["type"] == "snapshot" else "units")
    position = fields.get("position")
    words = [
        fields.get("part"),
        "/".join(map(str, position)) if isinstance(position, list) else None,
        "↔ " + "/".join(map(str, fields["with"])) if fields["type"] == "swap" else None,
        f"× {len(listed)}" if isinstance(listed, list) else None,
        *(_window_words(fields) if fields["type"] == "window" else ()),
        *(_delivery_words(fields) if fields["type"] == "delivery" else ()),
        *(fields.get(name) for name in _GIST_FIELDS),
    ]
    return " · ".join(str(word) for word in words if word is not None)
