"""Saved states, from which the engine starts when it has to go back.

An array's state is saved by hours, and its meter by order of arrival. Saved states only save time:
dropping them all changes no result.

They lie at growing distances behind the newest event, such as 300, 600 and 2000 events. So going
back costs a small multiple of what lies between the change and now, however long the log is.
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

# Work is counted in heartbeats: it is what reading one from the log and applying it costs.
_UNITS_PER_WORK = 30  # in a snapshot or a measurement
_BYTES_PER_WORK = 1000  # of a state that is saved
LEAST_WORK = 100
"""Between two saved states, beside the work of saving one."""

_State = TypeVar("_State")


@dataclass
class SavedStates(Generic[_State]):
    """One series of saved states. `start_from_newest` gives a state, whose events are then
    passed to `count` as they are applied."""

    store: SavedStateStore
    name: str
    fingerprint: str
    """Changes whenever the same events would give another state."""
    new: Callable[[], _State]
    dump: Callable[[_State], bytes]
    restore: Callable[[bytes], _State | None]
    """Gives None for damaged content."""
    _events: int = 0
    _unsaved_events: int = 0
    _unsaved_work: int = 0
    _saving_work: int = 0

    def start_from_newest(self, before: Key = END_OF_LOG) -> tuple[Key, _State]:
        """The state, with the key of its last event. It is a new one if none has been saved."""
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
        self._unsaved_work += work_of(event)

    def is_due(self, events_to_come: int) -> bool:
        """A long import or rebuild saves after half of its events, after three quarters, and so
        on, because more saved states than that would not be kept."""
        is_worth_it = self._unsaved_work >= LEAST_WORK + self._saving_work
        return is_worth_it and self._unsaved_events >= events_to_come

    def save(self, key: Key, state: _State) -> None:
        saved = Saved(key, self._events, self.dump(state))
        self.store.save(self.name, self.fingerprint, saved)
        self._note_saved(saved)
        self._drop_crowded()

    def discard(self, first: Key, last: Key = END_OF_LOG) -> None:
        self.store.discard(self.name, first, last)

    def _note_saved(self, saved: Saved) -> None:
        self._events, self._saving_work = saved.events, len(saved.content) // _BYTES_PER_WORK
        self._unsaved_events = self._unsaved_work = 0

    def _drop_crowded(self) -> None:
        """A state goes if the gap that it leaves is no wider than the way from there to now."""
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


def work_of(event: Event) -> int:
    if isinstance(event, SnapshotEvent):
        return 1 + sum(units.size for units in event.failed.values()) // _UNITS_PER_WORK
    if isinstance(event, MeasurementEvent):
        return 1 + event.readings.units.size // _UNITS_PER_WORK
    return 1
