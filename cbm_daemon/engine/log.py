"""Reads one array's events from the log, and parses them. It writes nothing."""

from collections.abc import Container, Iterator
from functools import lru_cache
from heapq import heappop, heappush
from itertools import groupby
from operator import itemgetter

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.engine.ties import Tie, TieFacts, in_order
from cbm_daemon.events.event import (
    Entry,
    Event,
    HeartbeatEvent,
    Key,
    SnapshotEvent,
    repeated_snapshot,
)
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.state.periods import PAUSE_HOURS

# Each late event makes the engine read the recent log again, so parsed snapshots are cached.
_FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS = 64, 4096  # Above 64, only the last eight days' are kept.
_KEPT_DATINGS = 20_000


class ArrayLog:
    """One array's view of the log, under its present and former names.

    Retracted events, and the retractions themselves, are left out. Each read stops at the event
    `last_number`, because the meter has not yet given the later events their hours.
    """

    def __init__(self, events: EventLog, equipment: Equipment, name: str) -> None:
        config = equipment.arrays[name]
        self.events, self.equipment, self.name = events, equipment, name
        self.names = (name, *config.former_names)
        self._zone = equipment.time_zone if config.clock == "meter" else None
        self._snapshots: dict[int, SnapshotEvent] = {}
        self._snapshot_keys: list[Key] = []
        """A heap of the hours and the number of each snapshot that is kept."""
        self._dating_of = lru_cache(_KEPT_DATINGS)(self._read_dating)

    def entries(
        self, after: Key, last_number: int, among: Container[int] | None = None
    ) -> Iterator[Entry]:
        """Yields the events after the key `after`, in the order in which they apply.

        Events of equal hours may apply in another order than they arrived (`ties.py`). They then
        trade the numbers in their keys, so that the keys always rise. For example, if event 8
        applies before event 7, it gets the key's number 7, and keeps 8 as its `stored_number`.

        With `among`, only the events that have those stored numbers are read.
        """
        for hours, numbers in self._ties(after[0], last_number):
            for number, stored_number in zip(numbers, self._in_order(numbers), strict=True):
                if (hours, number) > after and (among is None or stored_number in among):
                    event = self.expanded(self._event(stored_number))
                    yield Entry(hours, number, event, stored_number)

    def arrivals(self, after: int, last_number: int) -> Iterator[tuple[Stored, Event]]:
        """Yields the events after the number `after`, in order of arrival and as they were sent."""
        for stored in self.events.arrivals(self.names, after, last_number):
            yield stored, self._parse(stored)

    def read(self, number: int) -> tuple[Stored, Event]:
        """Returns the event with this number, as it was sent."""
        stored = self.events.get(number)
        return stored, self._parse(stored)

    def keys(self, after: Key, last_number: int) -> Iterator[Key]:
        """Yields the hours and the stored number of each event. Ties stay in order of arrival."""
        return self.events.keys(self.names, after, last_number)

    def count(self, after: Key, last_number: int) -> int:
        return sum(1 for _ in self.keys(after, last_number))

    def first_key_changed(self, hours: float, since_number: int, last_number: int) -> Key:
        """Finds the first key at these hours that belongs to an event from `since_number` on.

        A late event may apply in the middle of a tie, and saved states from before that key stay
        valid. With a `since_number` of 0, the key lies before all events of these hours.
        """
        if not since_number:
            return hours, 0
        numbers = self._numbers_at(hours, last_number)
        places = zip(numbers, self._in_order(numbers), strict=True)
        return hours, next((number for number, stored in places if stored >= since_number), 0)

    def tie_at(self, hours: float, last_number: int) -> Tie:
        tie = Tie(hours)
        for number in self._numbers_at(hours, last_number):
            tie.add(self._dating_of(number))
        return tie

    def dating(self, event: Event, source: str) -> TieFacts:
        return TieFacts.of(event, source, self._zone)

    def expanded(self, event: Event) -> Event:
        """Turns a heartbeat that says a snapshot is `unchanged` into a repeat of that snapshot."""
        if not isinstance(event, HeartbeatEvent) or event.unchanged is None:
            return event
        stored = self.events.find(event.unchanged)
        original = self._parse(stored) if stored and stored.array in self.names else None
        return repeated_snapshot(event, original) if isinstance(original, SnapshotEvent) else event

    def _ties(self, from_hours: float, last_number: int) -> Iterator[tuple[float, list[int]]]:
        """Yields each value of the hours from `from_hours` on, with the numbers of its events."""
        keys = self.keys((from_hours, 0), last_number)
        for hours, tied in groupby(keys, itemgetter(0)):
            yield hours, [number for _, number in tied]

    def _numbers_at(self, hours: float, last_number: int) -> list[int]:
        found_hours, numbers = next(self._ties(hours, last_number), (hours, []))
        return numbers if found_hours == hours else []

    def _in_order(self, numbers: list[int]) -> list[int]:
        if len(numbers) == 1:
            return numbers
        return in_order(numbers, [self._dating_of(number) for number in numbers])

    def _read_dating(self, number: int) -> TieFacts:
        stored, event = self.read(number)
        return self.dating(self.expanded(event), stored.source)

    def _event(self, number: int) -> Event:
        return self._snapshots.get(number) or self.read(number)[1]

    def _parse(self, stored: Stored) -> Event:
        if known := self._snapshots.get(stored.number):
            return known
        event = parse_stored(self.equipment, self.name, stored.body)
        if isinstance(event, SnapshotEvent):
            self._keep(stored, event)
        return event

    def _keep(self, stored: Stored, snapshot: SnapshotEvent) -> None:
        """Caches a parsed snapshot, and drops the earliest ones if the cache is full."""
        keys, hours = self._snapshot_keys, stored.hours or 0.0
        while len(keys) >= _FEWEST_SNAPSHOTS:
            if len(keys) < _MOST_SNAPSHOTS and keys[0][0] > hours - PAUSE_HOURS:
                break
            del self._snapshots[heappop(keys)[1]]
        heappush(keys, (hours, stored.number))
        self._snapshots[stored.number] = snapshot
