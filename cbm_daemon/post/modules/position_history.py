"""Which units each event of the log has changed, and which modules they were at the time.

An event's own text cannot tell that. A snapshot lists units that were down already and omits those
that have recovered, a replacement may say only "all", and a failure names no serial number. So the
answers are read from the records of lives.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from cbm_daemon.events.event import Key, Unit
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.lots.watch import lots_from
from cbm_daemon.post.modules.lots import deliveries_of, states_of
from cbm_daemon.post.post import Post
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.unit_lives import UnitLife
from cbm_daemon.state.units import Units

Change = Literal["failure", "recovery", "replacement", "swap"]


class PositionHistory:
    """The history of one array's positions. A position's lives are read when first asked for."""

    def __init__(self, state: ArrayState, lots: Mapping[str, Mapping[str, str]]) -> None:
        self.state, self._lots = state, lots
        self._lives: dict[Unit, list[UnitLife]] = {}

    @cached_property
    def changes(self) -> dict[int, dict[Unit, Change]]:
        """What happened to which units, by the number of each event that has changed a unit."""
        found: dict[int, dict[Unit, Change]] = defaultdict(dict)
        for part, units in self.state.parts.items():
            for number, unit, change in _changes(units):
                found[number][part, unit] = change
        return dict(found)

    def lives(self, units: Collection[Unit]) -> dict[Unit, list[UnitLife]]:
        """Return the lives in each of these positions, and remember them for the next call."""
        for part in self.state.parts:
            missing = [unit for unit in units if unit[0] == part and unit not in self._lives]
            self._lives |= {unit: [] for unit in missing}
            numbers = [number for _, number in missing]
            for life in self.lives_of(part, numbers) if missing else ():
                self._lives[part, life.unit].append(life)
        return {unit: self._lives[unit] for unit in units}

    def lives_of(self, part: str, numbers: Collection[int] | None = None) -> Iterator[UnitLife]:
        """Yield the lives of the part type in the positions with these numbers, or in all.

        A module whose serial number is known only from a failure event is given its lot here. The
        statistics leave that lot out, because a lot of failed units alone would look bad.
        """
        lots, config = self._lots[part], self.state.parts[part].part
        for life in self.state.lives(part, numbers, lots):
            if life.serial and not life.lot:
                lot = lots.get(serial_key(life.serial)) or config.lot_by_pattern(life.serial)
                yield life._replace(lot=lot)
            else:
                yield life

    def down_before(self, key: Key) -> set[Unit]:
        """Return the units that were down with a failure just before the event with this key."""
        failed = {unit for changed in self.changes.values() for unit in changed}
        return {
            unit
            for unit, lives in self.lives(failed).items()
            for life in lives
            if life.down_since and life.down_since < key and not (life.back and life.back < key)
        }


@dataclass(frozen=True)
class PositionHistories:
    """The position histories of the post's arrays."""

    by_array: Mapping[str, PositionHistory]
    lots: Mapping[str, Mapping[str, str]]
    """For each part type, the lot of each serial number, as `known_lots` gives them."""

    @classmethod
    def of(cls, post: Post, only: str | None = None) -> "PositionHistories":
        """Build the histories of all arrays, or `only` of the array with that name.

        The histories hold copies of the states, so another thread may read them.
        """
        states, parts = states_of(post), post.equipment.parts
        lots = {part: lots_from(states, part, deliveries_of(post, part)) for part in parts}
        chosen = (name for name in states if only in (None, name))
        return cls({name: PositionHistory(states[name].copy(), lots) for name in chosen}, lots)


def lives_touched(lives: Iterable[UnitLife], number: int, key: Key) -> list[UnitLife]:
    """Return the lives of one position that the event with this number began or ended.

    If the event did neither, return the life that was in the position at the event's `key`.
    """
    present, found = [], []
    for life in lives:
        ends = (life.fitted, life.removed)
        is_recorded = any(end and end.recorded_in == number for end in ends)
        if is_recorded or (life.failed and life.failed.number == number):
            found.append(life)
        if life.fitted is None or life.fitted.key <= key:
            present = [life]
    return found or present


def _changes(units: Units) -> Iterator[tuple[int, int, Change]]:
    """Yield the event number, the unit and the kind of each change in a part type's record.

    If one event did two things to a unit, the change that is yielded last is the one to show.
    """
    record = units.record
    for unit, number, is_back in record.turns.columns().T.astype(int).tolist():
        yield number, unit, "recovery" if is_back else "failure"
    yield from ((alarm.number, alarm.unit, "failure") for alarm in record.false_alarms_at())
    for unit, failure in units.open_failures.items():
        if failure.happened_in is None:
            yield failure.number, unit, "failure"
    for number, place in record.columns("failed_number", "failed_unit").T.tolist():
        if number >= 0:  # NaN stands for a unit that was taken out working.
            yield int(number), int(place), "failure"
    for move in record.all_moves():
        for pair in units.pairs(move.unit, move.came_from):
            yield from ((move.recorded_in, unit, "swap") for unit in pair)
    for number, named in record.replacements.columns("recorded_in", "unit").T.astype(int).tolist():
        module = units.module(named)
        yield from ((number, unit, "replacement") for unit in module if units.fitted[unit])
