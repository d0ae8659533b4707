"""When the present cycle began. A replacement that proves not to have happened begins none."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from cbm_daemon.events.event import Key
from cbm_daemon.state.periods import PAUSE_HOURS
from cbm_daemon.state.spell import Moment
from cbm_daemon.state.wear_clock import WearClock


class Cycle(NamedTuple):
    """Begins at commissioning, or when watching does, and at each replacement."""

    key: Key
    start_hours: float
    clock: WearClock
    renewals: int = 1
    """The units whose replacement began it."""


@dataclass
class Cycles:
    recent: list[Cycle]
    """In order. The first stands for good, and the last is the present one."""

    def copy(self) -> "Cycles":
        return Cycles(self.recent[:])

    def add_renewal(self, moment: Moment) -> None:
        index = self._index(moment.key)
        if self._is_at(index, moment.key):
            self._count(index, 1)
        elif index:
            self.recent.insert(index, Cycle(moment.key, moment.hours, moment.clock))
            while self.recent[1].start_hours < moment.hours - PAUSE_HOURS:
                del self.recent[0]

    def undo_renewal(self, moment: Moment) -> None:
        index = self._index(moment.key)
        if index and self._is_at(index, moment.key):
            self._count(index, -1)
            if not self.recent[index].renewals:
                del self.recent[index]

    def _index(self, key: Key) -> int:
        return bisect_left(self.recent, (key,))

    def _is_at(self, index: int, key: Key) -> bool:
        return index < len(self.recent) and self.recent[index].key == key

    def _count(self, index: int, change: int) -> None:
        key, start_hours, clock, renewals = self.recent[index]
        self.recent[index] = Cycle(key, start_hours, clock, renewals + change)
