"""One array's stretch of the log: rebuilds its state, keeps checkpoints and thins the old part."""

import json
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Entry, Event, Key
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.post.ports import Store, Stored
from cbm_daemon.state import checkpoint
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.hours.ties import Ties, by_rank

KEPT_WHOLE_HOURS = 2160.0
THINNED_PERIOD_HOURS = 720.0
SNAPSHOT_CONTENT = ("type", "part", "position", "covers", "failed", "no_reading")
"""The fields of a snapshot that a repeat of it leaves out."""
_CHECKPOINT_WORK = 2000  # in plain events
_COPY_WORK = 25
_COPIES = 4
_KEPT_SNAPSHOTS = 8


@dataclass
class ArrayLog:
    store: Store
    equipment: Equipment
    name: str
    unsaved_work: int = 0
    """What a rebuild from the latest checkpoint would cost, in plain events."""
    rebuilt_work: int = 0
    """What the last rebuild did cost."""
    ties: Ties = field(init=False)
    """As the last reading of the entries has left them."""
    _has_late_events: bool = False
    _copies: deque[tuple[ArrayState, int]] = field(default_factory=lambda: deque(maxlen=_COPIES))
    """Recent states, each with its `unsaved_work`, so that the next late event costs little."""
    _snapshots: dict[str, Event] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.ties = self._new_ties()

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.equipment.arrays[self.name].former_names

    def rebuild(self, last_number: int) -> ArrayState:
        if self._copies:
            state, self.unsaved_work = self._copies[-1][0].copy(), self._copies[-1][1]
        else:
            saved = self.store.checkpoints.latest(self.name, self._fingerprint)
            restored = checkpoint.restore(self.equipment, self.name, saved) if saved else None
            state, self.unsaved_work = restored or ArrayState.new(self.equipment, self.name), 0
        self.rebuilt_work = 0
        for entry in self.entries(state.key, last_number):
            if self._has_late_events and self._is_copy_due(state):
                self._copies.append((state.copy(), self.unsaved_work))
            state.apply(entry)
            self.unsaved_work += work(entry.event)
            self.rebuilt_work += work(entry.event)
        return state

    def entries(self, after: Key, last_number: int) -> Iterator[Entry]:
        """The events that count, in the order in which they apply."""
        history = self.store.events.history(self.names, (after[0], 0), last_number)
        return (entry for entry in self.in_order(history) if entry.key > after)

    def in_order(self, history: Iterable[Stored]) -> Iterator[Entry]:
        self.ties = self._new_ties()
        for hours, group in groupby(history, key=lambda stored: stored.hours or 0.0):
            tie = []
            for stored in group:
                entry = Entry(hours, stored.number, self.expanded(self.parse(stored)))
                if entry.event.type != "retraction":
                    tie.append((entry, self.ties.rank(entry, stored.source)))
            yield from by_rank(tie)

    def parse(self, stored: Stored) -> Event:
        return parse_stored(self.equipment, self.name, json.loads(stored.body))

    def expanded(self, event: Event) -> Event:
        """A heartbeat that says a snapshot is `unchanged` stands for that snapshot again."""
        digest = event.fields.get("unchanged") if event.type == "heartbeat" else None
        if not isinstance(digest, str):
            return event
        if digest not in self._snapshots:
            stored = self.store.events.find(digest)
            if stored is None or stored.array not in self.names:
                return event
            if len(self._snapshots) >= _KEPT_SNAPSHOTS:
                self._snapshots.clear()
            self._snapshots[digest] = self.parse(stored)
        snapshot = self._snapshots[digest]
        if snapshot.type != "snapshot":
            return event
        content = {k: v for k, v in snapshot.fields.items() if k in SNAPSHOT_CONTENT}
        return snapshot._replace(reading=event.reading, fields=event.fields | content)

    def changed_at(self, hours: float) -> None:
        self.store.checkpoints.discard(self.name, (hours, 0))
        self._has_late_events = True
        while self._copies and self._copies[-1][0].key >= (hours, 0):
            self._copies.pop()

    def save_if_due(self, state: ArrayState) -> None:
        # A large state is dear to write, so it is written less often.
        if self.unsaved_work >= _CHECKPOINT_WORK + self._units // 8 + _ended_lives(state) // 200:
            saved = checkpoint.dump(state)
            self.store.checkpoints.save(self.name, self._fingerprint, state.key, saved)
            self.unsaved_work = 0
            self._copies.clear()

    def thin(self, thinned_hours: float, confirmed_hours: float) -> float:
        """Thin the periods that have grown old since `thinned_hours`. Returns the new mark."""
        end = (confirmed_hours - KEPT_WHOLE_HOURS) // THINNED_PERIOD_HOURS * THINNED_PERIOD_HOURS
        if end > thinned_hours:
            self.store.events.thin(self.names, thinned_hours, end)
        return max(end, 0.0)

    def _new_ties(self) -> Ties:
        has_meter = self.equipment.arrays[self.name].clock == "meter"
        return Ties(self.equipment.time_zone if has_meter else None)

    def _is_copy_due(self, state: ArrayState) -> bool:
        # A long history makes a state dear to copy, as many units do.
        size = self._units + _ended_lives(state)
        copied_work = self._copies[-1][1] if self._copies else 0
        return self.unsaved_work - copied_work >= _COPY_WORK + size // 200

    @cached_property
    def _units(self) -> int:
        places = self.equipment.arrays[self.name].structure.places
        return sum(place.units for place in places.values())

    @cached_property
    def _fingerprint(self) -> str:
        return checkpoint.fingerprint(self.equipment, self.name)


def _ended_lives(state: ArrayState) -> int:
    return sum(len(units.draws) for units in state.parts.values())


def work(event: Event) -> int:
    if event.readings is not None:
        return 5 + event.readings.units.size // 100
    return 1 + len(event.units or ()) // 3
