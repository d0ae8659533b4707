"""When the present cycle began. Strategies 1 and 2 count the array's age from then.

The first cycle begins at commissioning, or when the watching does. Work begins another only if it
leaves the array safer, in one of two ways:

- it puts right a unit that had failed or was beyond a limit, and the array can use the new unit,
  because neither the unit's own node nor a node above that is lost after the work;
- it leaves nothing down or beyond a limit.

So while other units are down, no cycle begins with the replacement of a sound module, of a channel
in a subarray that stays lost, or of a channel under a dead power supply.

The work is judged when it is done. It counts only while the record of lives bears it out, so a
replacement begins no cycle for as long as BSKK still reports the unit.
"""

from bisect import insort
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cbm_daemon.events.event import Key, Unit
from cbm_daemon.reliability.structure.levels import Structure, lost_nodes
from cbm_daemon.reliability.values import Flags
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.spell import Moment
from cbm_daemon.state.units import Units
from cbm_daemon.state.wear_clock import WearClock

_FEWEST_TO_PRUNE = 16


class Cycle(NamedTuple):
    key: Key
    start_hours: float
    clock: WearClock


class Renewed(NamedTuple):
    """A position has a new unit."""

    part: str
    unit: int
    moment: Moment
    failure: Failure | None = None
    """The old unit's."""
    was_beyond_limit: bool = False

    @property
    def was_lost(self) -> bool:
        return self.failure is not None or self.was_beyond_limit


class Work(NamedTuple):
    """Replacements at one moment that left the array safer."""

    cycle: Cycle
    """The cycle that the work begins."""
    units: tuple[Unit, ...]
    """The work counts while the renewal of any of these units is uncontradicted."""
    is_preventive: bool
    """The work put nothing right. It counts only if no unit proves to have been down then."""

    def counts(self, parts: Mapping[str, Units]) -> bool:
        key = self.cycle.key
        if self.is_preventive and any(_is_down_since(units, key) for units in parts.values()):
            return False
        return any(parts[part].record.was_renewed(unit, key) for part, unit in self.units)

    def is_final(self, parts: Mapping[str, Units]) -> bool:
        """No spell is open by which a report could contradict the work."""
        if self.is_preventive:
            spells = (spell for units in parts.values() for spell in units.spells.values())
            return all(spell.failure.key > self.cycle.key for spell in spells)
        return not any(unit in parts[part].spells for part, unit in self.units)


class LatestWork(NamedTuple):
    """The latest work of each kind. None is earlier than the beginning of the cycle."""

    cycle: Cycle
    last_repair: Key
    """The replacement of a failed unit. An order may also list a working unit for its readings,
    so in a part type that has parameters every replacement is a repair."""
    last_replacement: Key


class Cycles(NamedTuple):
    irrevocable: Cycle
    """A cycle that no report can undo."""
    works: tuple[Work, ...] = ()
    """The work that has been done since, oldest first."""
    futile_repairs: tuple[Renewed, ...] = ()
    """The replacements of failed units, since the sure cycle, that the array could not use."""

    def latest_work(self, parts: Mapping[str, Units]) -> LatestWork:
        cycle = next(
            (work.cycle for work in reversed(self.works) if work.counts(parts)), self.irrevocable
        )
        repairs, replacements = [cycle.key], [cycle.key]
        for units in parts.values():
            of_failed, of_any = units.record.last_renewals()
            repairs.append(of_any if units.part.parameters else of_failed)
            replacements.append(of_any)
        return LatestWork(cycle, max(repairs), max(replacements))

    def repaired_within(self, cycle: Cycle, part: str, units: Units) -> dict[int, Failure]:
        """By unit, the failures of this cycle whose replacement has begun no new cycle."""
        renewals = units.record.renewals_after(cycle.key) if self.futile_repairs else set()
        return {
            new.unit: new.failure
            for new in self.futile_repairs
            if new.part == part and new.failure and new.failure.key > cycle.key
            if (new.unit, *new.moment.key) in renewals
        }

    def after_work(
        self, structure: Structure, parts: Mapping[str, Units], renewed: Sequence[Renewed]
    ) -> "Cycles":
        """`parts` is the array as the work has left it."""
        lost = {part: _lost_after_work(units) for part, units in parts.items()}
        has_no_losses = not any(flags.any() for flags in lost.values())
        # A BSKK that cannot see a dead supply blames its channels, until it finds them working.
        may_have_no_losses = has_no_losses or all(
            np.count_nonzero(units.lost) == len(units.unexplained) for units in parts.values()
        )
        usable = None if has_no_losses else _usable_nodes(structure, lost)
        works, futile_repairs = list(self.works), list(self.futile_repairs)
        for moment, group in groupby(sorted(renewed, key=_key_of), lambda new: new.moment):
            together, repaired = list(group), []
            for new in together:
                if new.was_lost and (usable is None or _is_usable(structure, usable, new)):
                    repaired.append(new)
                elif new.failure:
                    futile_repairs.append(new)
            if (repaired or may_have_no_losses) and moment.key > self.irrevocable.key:
                units = tuple((new.part, new.unit) for new in repaired or together)
                work = Work(Cycle(moment.key, moment.hours, moment.clock), units, not repaired)
                insort(works, work, key=lambda work: work.cycle.key)
        cycles = Cycles(self.irrevocable, tuple(works), tuple(futile_repairs))
        # Tidying reads all of the work, so it waits until the number has doubled.
        is_due = (
            len(works) >= _FEWEST_TO_PRUNE
            and len(works).bit_length() > len(self.works).bit_length()
        )
        return cycles._pruned(parts) if is_due else cycles

    def _pruned(self, parts: Mapping[str, Units]) -> "Cycles":
        """Without the work that can never again begin the present cycle."""
        for index, work in reversed(list(enumerate(self.works))):
            if work.is_final(parts) and work.counts(parts):
                futile_repairs = tuple(
                    new for new in self.futile_repairs if _key_of(new) > work.cycle.key
                )
                return Cycles(work.cycle, self.works[index + 1 :], futile_repairs)
        return self


def _key_of(new: Renewed) -> Key:
    return new.moment.key


def _is_down_since(units: Units, key: Key) -> bool:
    oldest = next(iter(units.open_failures.values()), None)
    return oldest is not None and oldest.key <= key


def _lost_after_work(units: Units) -> Flags:
    """BSKK needs time to report the channels under a new supply, so those are not yet lost."""
    lost = units.lost
    lost[[unit for unit in units.in_doubt if units.spells[unit].cause == "not_back"]] = False
    return lost


def _usable_nodes(structure: Structure, lost: Mapping[str, Flags]) -> list[Flags]:
    """For each level, the nodes that are neither lost themselves nor under a lost node."""
    usable = [~nodes for nodes in lost_nodes(structure, lost)]
    for depth, level in enumerate(structure.levels[1:], start=1):
        usable[depth] &= usable[depth - 1].repeat(level.count)
    return usable


def _is_usable(structure: Structure, usable: Sequence[Flags], new: Renewed) -> bool:
    place = structure.places[new.part]
    return bool(usable[place.depth][new.unit // place.per_node])
