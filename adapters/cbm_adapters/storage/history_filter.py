"""Narrows a list of the history down to an array, a kind, some days or a word."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import islice

from cbm_daemon.config import Equipment
from cbm_daemon.errors import CbmError, quote
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import unix_seconds

_SEARCHED = (
    *("id", "part", "serial", "by", "note", "mode", "parameter"),
    *("recommendation", "reason", "source", "content"),
)


@dataclass(frozen=True)
class Filter:
    arrays: tuple[str, ...] = ()
    """An array's name with its former ones."""
    kind: str | None = None
    """An event's type, or an action."""
    part: str | None = None
    start_time: float = -math.inf
    end_time: float = math.inf
    text: str = ""
    """A position such as 12/7, or some of a serial number, a name or a note."""

    def first(self, limit: int, rows: Iterable[Document]) -> list[Document]:
        return list(islice(rows if self == EVERYTHING else filter(self.admits, rows), limit))

    def admits(self, row: Document) -> bool:
        """A row that has no array, kind or part at all, such as a reject, passes on those."""
        return (
            (not self.arrays or "array" not in row or row["array"] in self.arrays)
            and self.kind in (None, row.get("type", row.get("action", self.kind)))
            and self.start_time <= time_of(row) < self.end_time
            and any(map(self._matches, _records(row)))
        )

    def _matches(self, record: Document) -> bool:
        if self.part is not None and record.get("part") != self.part:
            return False
        position = record.get("position")
        path = "/".join(map(str, position)) if isinstance(position, list) else ""
        words = (str(record[name]).casefold() for name in _SEARCHED if record.get(name))
        if self.text.replace("/", "").isdecimal():
            # A bare number would be found in every other id and serial number.
            return f"{path}/".startswith(f"{self.text}/") or self.text in words
        return not self.text or any(self.text in word for word in words)


EVERYTHING = Filter()


def history_filter(
    equipment: Equipment,
    *,
    array: str | None = None,
    kind: str | None = None,
    part: str | None = None,
    first_day: str | None = None,
    last_day: str | None = None,
    text: str | None = None,
) -> Filter:
    """The days are the post's own, and both are included."""
    names, zone = equipment.current_names, equipment.time_zone
    aliases = tuple(alias for alias in names if names[alias] == names.get(array or ""))
    return Filter(
        aliases or ((array,) if array else ()),
        kind or None,
        part or None,
        _midnight(_day(first_day, zone), zone) if first_day else -math.inf,
        _midnight(_day(last_day, zone) + timedelta(days=1), zone) if last_day else math.inf,
        (text or "").strip().casefold(),
    )


def time_of(row: Document) -> float:
    """When it happened, or failing that when it arrived."""
    times = (row.get(name) for name in ("happened", "time", "opened_time", "received"))
    return next(float(found) for found in times if found is not None)


def _records(row: Document) -> Iterator[Document]:
    """The row, its event, and each unit that the event lists."""
    event = row.get("event")
    if not isinstance(event, dict):
        yield row
        return
    yield row | event
    listed = event.get("failed" if event["type"] == "snapshot" else "units")
    if isinstance(listed, list):
        yield from (event | unit for unit in listed if isinstance(unit, dict))


def _day(text: str, zone: tzinfo) -> date:
    if (seconds := unix_seconds(text, zone)) is None:
        raise CbmError(f"{quote(text)} is not a day such as 2026-03-31 or 31.03.2026")
    return datetime.fromtimestamp(seconds, zone).date()


def _midnight(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()
