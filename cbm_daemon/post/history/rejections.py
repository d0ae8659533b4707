"""Puts an array in doubt while its messages are being rejected, as one may have been a failure.

Intake calls `note_rejections`, which stores the counts. `Rejections` reads them, and watches the
array's later events for a reason to end the doubt.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.events.event import CLOCK_SOURCE, STAFF_SOURCE, SettlementEvent, SnapshotEvent
from cbm_daemon.post.ports import Store
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.periods import DAY_HOURS

ANY_ARRAY = ""
"""Stands for the array of a message that named no known array. It puts every array in doubt."""
_CALENDAR = "/calendar"  # Rejected windows are counted under this key, in place of an array.
_MEMORY = "rejections"
_LAPSE_SECONDS = 7 * 86_400


class _Run(NamedTuple):
    """A series of rejections with less than a day between them. It is stored as a JSON list."""

    rejected: int
    time: float
    """The Unix time of the latest rejection."""
    number: int
    """The number of the log's last event at that time."""


@dataclass
class _AcceptedSince:
    """Sums up the events that an array has accepted since its latest rejection."""

    rejected_at: int
    """The log's last number at the latest rejection. The summary covers the events after it."""
    number: int
    """The log's number of the last event that this summary includes."""
    reports: int = 0
    first_hours: float | None = None
    hours: float = 0.0
    snapshot: bool = False
    settled: bool = False


def array_named(equipment: Equipment, value: Any) -> str:
    """Returns the array that a rejected event was meant for, or else `ANY_ARRAY`.

    A rejected window cannot be a failure, so it is counted apart and puts no array in doubt.
    """
    if isinstance(value, dict) and value.get("type") == "window":
        return _CALENDAR
    name = value.get("array") if isinstance(value, dict) else None
    return equipment.current_names.get(name, ANY_ARRAY) if isinstance(name, str) else ANY_ARRAY


def note_rejections(
    store: Store, counts: Mapping[str, int], time: float, last_number: int | None = None
) -> None:
    """Stores new rejections, in the transaction that rejects them.

    The keys of `counts` come from `array_named`.
    """
    runs = _runs(store.memory.get(_MEMORY), time)
    number = store.events.last_number() if last_number is None else last_number
    for array, count in counts.items():
        before = runs.get(array)
        goes_on = before and abs(time - before.time) < 3600 * DAY_HOURS
        runs[array] = _Run(count + (before.rejected if before and goes_on else 0), time, number)
    store.memory.set(_MEMORY, json.dumps(runs))


class Rejections:
    """Keeps each array's doubt about rejected messages.

    The doubt ends when staff answer it, or when a snapshot of the whole array makes up for what was
    lost. It also ends a day after the last rejection if reports are being accepted, and otherwise
    after a week.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._runs: dict[str, _Run] = {}
        self._since: dict[str, _AcceptedSince] = {}
        self._now = 0.0

    def have_changed(self, now: float) -> bool:
        """Whether the doubts need refreshing, because rejections came or an hour has passed."""
        aged = bool(self._runs) and abs(now - self._now) > 3600
        return aged or self._runs != _runs(self._store.memory.get(_MEMORY), now)

    def refresh(self, now: float) -> None:
        self._runs, self._now = _runs(self._store.memory.get(_MEMORY), now), now

    def forget(self, array: str) -> None:
        self._since.pop(array, None)

    def follow(self, log: ArrayLog, last_number: int) -> None:
        """Reads the array's events up to this number, looking for the end of its doubt."""
        if (run := self._run(log.name)) is None:
            return
        since = self._since.get(log.name)
        if since is None or since.rejected_at != run.number:
            since = self._since[log.name] = _AcceptedSince(run.number, run.number)
        if self._is_over(run, since):
            return
        for stored, event in log.arrivals(since.number, last_number):
            hours = stored.hours or 0.0
            since.settled |= isinstance(event, SettlementEvent) and event.doubt == "rejected"
            if stored.source not in (STAFF_SOURCE, CLOCK_SOURCE):
                since.reports, since.hours = since.reports + 1, hours
                since.first_hours = hours if since.first_hours is None else since.first_hours
                since.snapshot |= isinstance(event, SnapshotEvent) and event.scope.position is None
            if self._is_over(run, since):
                break
        since.number = max(since.number, last_number)

    def doubts(self, array: str) -> Iterator[Sentence]:
        run, since = self._run(array), self._since.get(array)
        if run and not (since and self._is_over(run, since)):
            yield say("rejected", array=array, count=run.rejected)

    def calendar_warnings(self, last_window_number: int) -> Iterator[Sentence]:
        """Warns of a rejected window for a week, or until the calendar next changes."""
        if (run := self._runs.get(_CALENDAR)) and run.number >= last_window_number:
            yield say("window_rejected")

    def _run(self, array: str) -> _Run | None:
        found = [self._runs[name] for name in (array, ANY_ARRAY) if name in self._runs]
        if not found:
            return None
        counts, times, numbers = zip(*found, strict=True)
        return _Run(sum(counts), max(times), max(numbers))

    def _is_over(self, run: _Run, since: _AcceptedSince) -> bool:
        if since.rejected_at != run.number:
            return False
        if since.first_hours is None:
            return since.settled
        # Where rejections alternate with snapshots, the doubt must not come and go.
        repaired = since.snapshot and (run.rejected == 1 or since.reports > 2)
        hours = max(since.hours - since.first_hours, abs(self._now - run.time) / 3600)
        return since.settled or repaired or hours >= DAY_HOURS


def _runs(saved: str | None, now: float) -> dict[str, _Run]:
    runs = {array: _Run(*run) for array, run in json.loads(saved or "{}").items()}
    return {name: run for name, run in runs.items() if abs(now - run.time) < _LAPSE_SECONDS}
