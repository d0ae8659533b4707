"""Keeps the saved states from which the engine starts when it has to go back.

An array's state is saved by operating hours, and its meter by order of arrival. Saved states only
save time: dropping them all changes no result.

They lie at growing distances behind the newest event, such as 300, 600 and 2000 events. So the time
for going back is a small multiple of the time for the events between the change and now, however
long the log is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import END_OF_LOG, Saved, SavedStateStore
from cbm_daemon.events.event import BEGINNING, Event, Key, MeasurementEvent, SnapshotEvent
from cbm_daemon.state import checkpoint
from cbm_daemon.state.array_state import ArrayState

# Computing time is estimated as a cost, in which reading and applying one heartbeat costs 1.
_UNITS_PER_COST = 30  # Each 30 units in a snapshot or a measurement cost 1 more.
_BYTES_PER_COST = 1000  # Saving a state costs 1 for each 1000 bytes.
LEAST_COST = 100
"""A state is saved only when the events since the last save cost this much more than saving does.
"""

_State = TypeVar("_State")


@dataclass
class SavedStates(Generic[_State]):
    """One series of saved states, of an array or of its meter.

    Get a state from `start_from_newest`. Pass each event to `count` as you apply it, and call
    `save` whenever `is_due` says so.
    """

    store: SavedStateStore
    name: str
    fingerprint: str
    """A digest of the format and the settings. States with another fingerprint are ignored."""
    new: Callable[[], _State]
    dump: Callable[[_State], bytes]
    restore: Callable[[bytes], _State | None]
    """Rebuilds a state from its bytes, or returns None if they are damaged."""
    _events: int = 0
    _unsaved_events: int = 0
    _unsaved_cost: int = 0
    _saving_cost: int = 0

    def start_from_newest(self, before: Key = END_OF_LOG) -> tuple[Key, _State]:
        """Returns the newest usable state from before `before`, and the key of its last event.

        Damaged states are skipped. If none is left, the state is a new one and the key is
        `BEGINNING`.
        """
        while saved := self.store.newest(self.name, self.fingerprint, before):
            if (state := self.restore(saved.content)) is not None:
                self._note_saved(saved)
                return saved.key, state
            before = saved.key
        self._note_saved(Saved(BEGINNING, 0, b""))
        return BEGINNING, self.new()

    def count(self, event: Event) -> None:
        self._events += 1
        self._unsaved_events += 1
        self._unsaved_cost += cost_of(event)

    def is_due(self, events_to_come: int) -> bool:
        """Whether it is worth saving the state now.

        A long import or rebuild saves after half of its events, after three quarters, and so on,
        because more saved states than that would not be kept.
        """
        is_worth_it = self._unsaved_cost >= LEAST_COST + self._saving_cost
        return is_worth_it and self._unsaved_events >= events_to_come

    def save(self, key: Key, state: _State) -> None:
        saved = Saved(key, self._events, self.dump(state))
        self.store.save(self.name, self.fingerprint, saved)
        self._note_saved(saved)
        self._drop_crowded()

    def discard(self, first: Key, last: Key = END_OF_LOG) -> None:
        self.store.discard(self.name, first, last)

    def _note_saved(self, saved: Saved) -> None:
        self._events, self._saving_cost = saved.events, len(saved.content) // _BYTES_PER_COST
        self._unsaved_events = self._unsaved_cost = 0

    def _drop_crowded(self) -> None:
        """Thins out the older saved states.

        A state is dropped if its two neighbours are no more events apart than the later neighbour
        is from the present. The oldest and the newest state always stay.
        """
        listed, later = self.store.listed(self.name), self._events
        for index in reversed(range(1, len(listed) - 1)):
            (key, events), (_, earlier) = listed[index], listed[index - 1]
            if later - earlier <= self._events - later:
                self.discard(key, key)
            else:
                later = events


def saved_array_states(
    store: SavedStateStore, equipment: Equipment, name: str
) -> SavedStates[ArrayState]:
    return SavedStates(
        store,
        name,
        checkpoint.fingerprint(equipment, name),
        partial(ArrayState.new, equipment, name),
        checkpoint.dump,
        partial(checkpoint.restore, equipment, name),
    )


def cost_of(event: Event) -> int:
    """Estimates the computing time to read and apply the event, where a heartbeat costs 1."""
    if isinstance(event, SnapshotEvent):
        return 1 + sum(units.size for units in event.failed.values()) // _UNITS_PER_COST
    if isinstance(event, MeasurementEvent):
        return 1 + event.readings.units.size // _UNITS_PER_COST
    return 1
