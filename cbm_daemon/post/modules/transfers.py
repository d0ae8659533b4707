"""Corrects the arrays' records of a module that has gone from one array to another.

Each array knows only its own half of a transfer. The old array takes the module to be in place
until a replacement in that position is recorded. The new array counts the module's age from 0,
unless the replacement event gives an age. This file corrects both mistakes for readers, and leaves
the states as they are.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog
from cbm_daemon.events.event import BEGINNING, Key
from cbm_daemon.events.replacements import serial_in
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.spares.dating import EventDates
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.across_arrays import ArrayStay, is_earlier, stays_in_all_arrays
from cbm_daemon.state.lives.record import Move, Replacement
from cbm_daemon.state.lives.serials import Stay
from cbm_daemon.state.lives.unit_lives import UnitLife

_DECIMALS = 6  # so that the passing of time does not change a correction by a rounding error


class Correction(NamedTuple):
    """What the other arrays' records add to one array's record of a stay."""

    unseen_hours: float
    """The hours that the module has run elsewhere, and that this array has not counted."""
    left: Replacement | Move | None
    """The module's fitting in another array, if this array had recorded no removal by then."""
    left_age_hours: float
    """The module's age by this array's count when the module `left`, or 0 if `left` is None."""


Corrections = Mapping[tuple[int, Key], Correction]
"""One array's corrections, by the unit and the key at which the stay began."""


@dataclass(frozen=True)
class Transfers:
    """Follows the modules of one part type between the arrays whose states are given."""

    log: EventLog
    equipment: Equipment
    states: Mapping[str, ArrayState]
    part: str

    def array_stays(self, serial: str, lots: Mapping[str, str] | None = None) -> list[ArrayStay]:
        """Return the module's stays in all arrays, oldest first, with true ages and removals."""
        return [
            ArrayStay(array, stay._replace(age_hours=stay.age_hours + found.unseen_hours))
            for array, stay, found in self._corrected(serial, lots)
        ]

    def corrections(self, serial: str) -> dict[str, Corrections]:
        """Return the corrections for this module, by array. Arrays that need none are left out."""
        by_array: dict[str, dict[tuple[int, Key], Correction]] = {}
        for array, stay, found in self._corrected(serial, None):
            if found.unseen_hours or found.left:
                module = self.states[array].parts[self.part].module(stay.unit)
                by_array.setdefault(array, {}).update({(unit, stay.key): found for unit in module})
        return dict(by_array)

    def _corrected(
        self, serial: str, lots: Mapping[str, str] | None
    ) -> Iterator[tuple[str, Stay, Correction]]:
        """Yield the array, the stay and the correction for each of the module's stays.

        A stay ends when the module is fitted in another array, even if no removal was recorded.
        """
        array_stays = stays_in_all_arrays(self.states, self.part, serial, lots)
        is_transferred = len({array_stay.array for array_stay in array_stays}) > 1
        total_hours = unseen_hours = 0.0
        for (array, stay), following in zip_longest(array_stays, array_stays[1:]):
            left = following.stay.fitted if following and following.array != array else None
            if left and stay.removed and not is_earlier(left, stay.removed):
                left = None
            ended = self._cut_short(self.states[array], stay, left) if left else stay
            if is_transferred and isinstance(stay.fitted, Replacement):
                is_given = self._event_gives_age(stay.fitted, stay.serial)
                unseen_hours = 0.0 if is_given else total_hours - stay.fitted.age_hours
                unseen_hours = round(unseen_hours, _DECIMALS)
            total_hours = ended.age_hours + unseen_hours
            left_age_hours = round(ended.age_hours, _DECIMALS) if left else 0.0
            yield array, ended, Correction(unseen_hours, left, left_age_hours)

    def _event_gives_age(self, fitted: Replacement, serial: str) -> bool:
        """Tell whether the replacement event itself gave the module's age."""
        fields = json.loads(self.log.get(fitted.recorded_in or fitted.number).body)
        key = serial_key(serial)
        rows = (row for row in fields.get("units", ()) if serial_key(serial_in(row) or "") == key)
        return any(row.get("age_hours") is not None for row in (fields, *rows))

    def _cut_short(self, state: ArrayState, stay: Stay, elsewhere: Replacement | Move) -> Stay:
        """Return the stay as ended by the module's fitting `elsewhere`.

        The arrays' meters cannot be compared, so the stay ends at the last dated reading of its own
        array's meter before that fitting. A failure after the fitting belongs to another module,
        and is dropped.
        """
        dating = EventDates(self.log, self.equipment)
        when = dating.when(self.log.get(elsewhere.recorded_in or elsewhere.number))
        failed = stay.failed if stay.failed and is_earlier(stay.failed, elsewhere) else None
        last_hours = stay.removed.key[0] if stay.removed else state.hours
        known = [state.config.commissioned_hours, stay.key[0], failed.key[0] if failed else 0.0]
        hours = min(max(*known, dating.reading_before(state.name, when) or 0.0), last_hours)
        counted_hours = stay.failed.key[0] if stay.failed else last_hours
        extra_hours = 0.0 if failed or stay.came_down else max(counted_hours - hours, 0.0)
        removed = elsewhere._replace(key=(hours, elsewhere.key[1]))
        age_hours = max(stay.age_hours - extra_hours, 0.0)
        return stay._replace(failed=failed, removed=removed, age_hours=age_hours)


def corrected_lives(lives: Iterable[UnitLife], corrections: Corrections) -> Iterator[UnitLife]:
    """Yield one array's lives, with the ages and the removals that the other arrays reveal.

    A life is split where its module left. The rest of the life in that position belongs to an
    unknown module, so a failure there is not counted against the lot of the module that left.
    """
    for life in lives:
        found = corrections.get((life.unit, life.fitted.key if life.fitted else BEGINNING))
        if found is None or life.entry_age_hours is None:
            yield life
            continue
        own, entry_age = life, life.entry_age_hours
        if found.left and not (life.failed and is_earlier(life.failed, found.left)):
            age = min(max(found.left_age_hours, entry_age), life.age_hours)
            yield life._replace(entry_age_hours=age, serial=None, lot=None, reported_serial=None)
            worn_hours = life.worn_hours - (life.age_hours - age)
            own = life._replace(
                removed=found.left, worn_hours=worn_hours, age_hours=age, failed=None, back=None
            )
        hours = found.unseen_hours
        yield own._replace(age_hours=own.age_hours + hours, entry_age_hours=entry_age + hours)
