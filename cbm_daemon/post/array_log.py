"""One array's stretch of the log: rebuilds its state, keeps checkpoints and thins the old part."""

import json
from dataclasses import dataclass
from functools import cached_property

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Entry, Event, Key
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.post.ports import Store, Stored
from cbm_daemon.state import checkpoint
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.hour_meter import LATE_HOURS, MeterDoubt

KEPT_WHOLE_HOURS = 2160.0
THINNED_PERIOD_HOURS = 720.0
_CHECKPOINT_WORK = 2000  # in plain events


@dataclass
class ArrayLog:
    store: Store
    equipment: Equipment
    name: str
    unsaved_work: int = 0
    """What a rebuild from the latest checkpoint would cost, in plain events."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.equipment.arrays[self.name].former_names

    def rebuild(self, last_number: int) -> ArrayState:
        saved = self.store.checkpoints.latest(self.name, self._fingerprint)
        state = checkpoint.restore(self.equipment, self.name, saved) if saved else None
        state, self.unsaved_work = state or ArrayState.new(self.equipment, self.name), 0
        for stored in self.store.events.history(self.names, state.key, last_number):
            event = self.parse(stored)
            state.apply(Entry(stored.hours or 0.0, stored.number, event))
            self.unsaved_work += work(event)
        return state

    def parse(self, stored: Stored) -> Event:
        return parse_stored(self.equipment, self.name, json.loads(stored.body))

    def changed_at(self, key: Key) -> None:
        self.store.checkpoints.discard(self.name, key)

    def save_if_due(self, state: ArrayState) -> None:
        # A large state is dear to write, so it is written less often.
        units = sum(units.down.size for units in state.parts.values())
        if self.unsaved_work >= _CHECKPOINT_WORK + units // 50:
            saved = checkpoint.dump(state)
            self.store.checkpoints.save(self.name, self._fingerprint, state.key, saved)
            self.unsaved_work = 0

    def retime(self, doubt: MeterDoubt, offset_hours: float, correction: Entry) -> Key:
        """Move the events read off a doubted meter. Returns the earliest key that this touches."""
        earliest, previous = correction.key, min(doubt.before_hours, correction.hours)
        cursor = doubt.since_number - 1
        while cursor < correction.number:
            batch = self.store.events.after(cursor, min(correction.number - cursor, 1000))
            cursor = batch[-1].number if batch else correction.number
            for stored in batch:
                ours = stored.array in self.names and stored.number < correction.number
                if not ours or stored.hours is None:
                    continue
                fields = json.loads(stored.body)
                reading = fields.get("reading" if fields["type"] == "meter" else "hours")
                hours = previous if reading is None else reading + offset_hours
                if not 0 <= hours <= correction.hours + LATE_HOURS:
                    hours = previous
                previous = max(previous, hours)
                self.store.events.move(stored.number, hours)
                earliest = min(earliest, (min(hours, stored.hours), stored.number))
        return earliest

    def thin(self, thinned_hours: float, hours: float) -> float:
        """Thin the periods that have grown old since `thinned_hours`. Returns the new mark."""
        end = (hours - KEPT_WHOLE_HOURS) // THINNED_PERIOD_HOURS * THINNED_PERIOD_HOURS
        if end > thinned_hours:
            self.store.events.thin(self.names, thinned_hours, end)
        return max(end, 0.0)

    @cached_property
    def _fingerprint(self) -> str:
        return checkpoint.fingerprint(self.equipment, self.name)


def work(event: Event) -> int:
    if event.readings is not None:
        return 5 + event.readings.units.size // 100
    return 1 + len(event.units or ()) // 3
