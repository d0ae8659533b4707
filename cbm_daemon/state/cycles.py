"""Decides when the present cycle began. Strategies 1 and 2 count the array's age from then.

The first cycle begins at commissioning, or at the start of a record that starts late. Work begins
another cycle only if it leaves the array safer, in one of two ways:

- It replaces a unit that had failed or was beyond a limit, and the array can use the new unit,
  because neither the unit's own node nor a node above that is lost after the work.
- It leaves no unit down or beyond a limit.

So while other units are down, no cycle begins with the replacement of a working module, of a
channel in a subarray that stays lost, or of a channel whose power supply is down.

Whether work made the array safer is decided once, when the work is done. Later reports can still
contradict the work: BSKK may go on reporting the replaced unit as down. The previous cycle then
goes on, which is why `Cycles` keeps several pieces of work and not only the latest.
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
    """The start of a cycle."""

    key: Key
    start_hours: float
    clock: WearClock


class Renewed(NamedTuple):
    """A position has received a new unit, by a recorded or an assumed replacement."""

    part: str
    unit: int
    moment: Moment
    failure: Failure | None = None
    """The failure of the old unit. It is None if the old unit had not failed."""
    was_beyond_limit: bool = False

    @property
    def was_lost(self) -> bool:
        return self.failure is not None or self.was_beyond_limit


class Work(NamedTuple):
    """Replacements at one moment that left the array safer."""

    cycle: Cycle
    """The cycle that the work begins."""
    units: tuple[Unit, ...]
    """The new units. The work counts as long as no report contradicts at least one of them."""
    is_preventive: bool
    """The work repaired nothing. Such work counts only if no unit proves to have been down then."""

    def counts(self, parts: Mapping[str, Units]) -> bool:
        """Whether the reports so far bear the work out, so that it begins a cycle."""
        key = self.cycle.key
        if self.is_preventive and any(_is_down_since(units, key) for units in parts.values()):
            return False
        return any(parts[part].record.was_renewed(unit, key) for part, unit in self.units)

    def is_final(self, parts: Mapping[str, Units]) -> bool:
        """Whether every spell through which a report could contradict the work is over."""
        if self.is_preventive:
            spells = (spell for units in parts.values() for spell in units.spells.values())
            return all(spell.failure.key > self.cycle.key for spell in spells)
        return not any(unit in parts[part].spells for part, unit in self.units)


class LatestWork(NamedTuple):
    """The present cycle and the latest work. Without work in the cycle, both keys are its start."""

    cycle: Cycle
    last_repair: Key
    """When a failed unit was last replaced.

    An order may also list a working unit because of its drift. So in a part type that has
    calibration parameters, every replacement counts as a repair.
    """
    last_replacement: Key
    """When any unit was last replaced, whether it had failed or not."""


class Cycles(NamedTuple):
    """The candidates for the start of the present cycle. `latest_work` picks the one that holds."""

    irrevocable: Cycle
    """A cycle whose start no report can contradict any more. It holds if none of the `works`
    counts.
    """
    works: tuple[Work, ...] = ()
    """The work since the irrevocable cycle began that left the array safer, oldest first."""
    futile_repairs: tuple[Renewed, ...] = ()
    """The replacements of failed units that the array could not use, as in a lost subarray."""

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
        """Returns by unit the failures of this cycle whose repair began no new cycle."""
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
        """Returns the cycles with the `renewed` units added as work or as futile repairs.

        `parts` is the array as the work has left it.
        """
        lost = {part: _lost_after_work(units) for part, units in parts.items()}
        has_no_losses = not any(flags.any() for flags in lost.values())
        # A BSKK that cannot test a supply reports its channels instead. They may work again now.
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
        # Pruning reads all of the work, so it is done only each time that the list has doubled.
        is_due = (
            len(works) >= _FEWEST_TO_PRUNE
            and len(works).bit_length() > len(self.works).bit_length()
        )
        return cycles._pruned(parts) if is_due else cycles

    def _pruned(self, parts: Mapping[str, Units]) -> "Cycles":
        """Makes the latest final work the irrevocable cycle, and drops all work before it."""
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
    """Marks the lost units, except those not yet reported since their power came back."""
    lost = units.lost
    lost[[unit for unit in units.in_doubt if units.spells[unit].cause == "not_back"]] = False
    return lost


def _usable_nodes(structure: Structure, lost: Mapping[str, Flags]) -> list[Flags]:
    """Marks on each level the nodes that are neither lost themselves nor under a lost node."""
    usable = [~nodes for nodes in lost_nodes(structure, lost)]
    for depth, level in enumerate(structure.levels[1:], start=1):
        usable[depth] &= usable[depth - 1].repeat(level.count)
    return usable


def _is_usable(structure: Structure, usable: Sequence[Flags], new: Renewed) -> bool:
    place = structure.places[new.part]
    return bool(usable[place.depth][new.unit // place.per_node])
