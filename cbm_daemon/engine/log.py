"""The one reader of an array's log. It gives typed events, and writes nothing."""

from collections.abc import Container, Iterator
from functools import lru_cache
from heapq import heappop, heappush
from itertools import groupby
from operator import itemgetter

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.engine.ties import Dating, Tie, in_order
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

# Each late event makes the engine read the recent log again, so what is dear to parse is kept.
_FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS = 64, 4096  # beyond the fewest, only those of the last week
_KEPT_DATINGS = 20_000


class ArrayLog:
    """Each read stops at the event `last_number`, as later ones have not been given their hours."""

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
        """The events that count, in the order in which they apply.

        Tied events that change places also swap the numbers in their keys, so keys always rise.
        With `among`, only the events that have those stored numbers are read.
        """
        for hours, numbers in self._ties(after[0], last_number):
            for number, stored_number in zip(numbers, self._in_order(numbers), strict=True):
                if (hours, number) > after and (among is None or stored_number in among):
                    event = self.expanded(self._event(stored_number))
                    yield Entry(hours, number, event, stored_number)

    def arrivals(self, after: int, last_number: int) -> Iterator[tuple[Stored, Event]]:
        """The events that count, in order of arrival and as they were sent."""
        for stored in self.events.arrivals(self.names, after, last_number):
            yield stored, self._parse(stored)

    def read(self, number: int) -> tuple[Stored, Event]:
        """One event, as it was sent."""
        stored = self.events.get(number)
        return stored, self._parse(stored)

    def keys(self, after: Key, last_number: int) -> Iterator[Key]:
        """The hours and the stored numbers of the events that count. Ties are not reordered."""
        return self.events.keys(self.names, after, last_number)

    def count(self, after: Key, last_number: int) -> int:
        return sum(1 for _ in self.keys(after, last_number))

    def first_key_changed(self, hours: float, since_number: int, last_number: int) -> Key:
        """The first key at these hours that is taken by an event from `since_number` on.

        With a `since_number` of 0, it lies before all events of these hours.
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

    def dating(self, event: Event, source: str) -> Dating:
        return Dating.of(event, source, self._zone)

    def expanded(self, event: Event) -> Event:
        """A heartbeat that says a snapshot is `unchanged` stands for that snapshot again."""
        if not isinstance(event, HeartbeatEvent) or event.unchanged is None:
            return event
        stored = self.events.find(event.unchanged)
        original = self._parse(stored) if stored and stored.array in self.names else None
        return repeated_snapshot(event, original) if isinstance(original, SnapshotEvent) else event

    def _ties(self, from_hours: float, last_number: int) -> Iterator[tuple[float, list[int]]]:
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

    def _read_dating(self, number: int) -> Dating:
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
        """The earliest snapshots make room."""
        keys, hours = self._snapshot_keys, stored.hours or 0.0
        while len(keys) >= _FEWEST_SNAPSHOTS:
            if len(keys) < _MOST_SNAPSHOTS and keys[0][0] > hours - PAUSE_HOURS:
                break
            del self._snapshots[heappop(keys)[1]]
        heappush(keys, (hours, stored.number))
        self._snapshots[stored.number] = snapshot
