"""Spells that may not be the unit's own fault.

One that began with its supply's is excused. One that began with most of its node, or while the
part was off, counts as down but is no failure until more is known.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from cbm_daemon.state.facts import Facts
from cbm_daemon.state.periods import RUN_REPORTS, TOGETHER_HOURS
from cbm_daemon.state.spell import Cause, Spell
from cbm_daemon.state.units import Units


def weigh(
    facts: Facts, part: str, fresh: Sequence[int], *, timed: bool, off: bool
) -> dict[int, Cause]:
    """The causes of the spells that begin now, where they are not the units' own.

    The spells that began shortly before are judged again with them.
    """
    units, since_hours = facts.parts[part], facts.calendar_hours - TOGETHER_HOURS
    found: dict[int, Cause] = dict.fromkeys(fresh, "mode") if off else {}
    if _may_be_many(units, len(fresh), since_hours):
        for unit in _with_most(facts, part, fresh, since_hours, with_all=off):
            found[unit] = "excused" if off or dead_supply(facts, part, unit) else "node"
    for unit in fresh:
        if supply := dead_supply(facts, part, unit):
            with_supply = not timed or supply.began_hours >= since_hours
            if with_supply or _is_dark(facts, part, unit):
                found[unit] = "excused"
    for unit in found.keys() & units.spells.keys() if found else ():
        if (spell := units.spells[unit]).cause != found[unit] and _may_be_excused(spell):
            facts.put(part, unit, spell._replace(cause=found[unit]))
    return found


def confirm_own(facts: Facts, part: str, reported: Sequence[int]) -> None:
    """These are reported again while the part is on. If most around them work, they have failed."""
    units = facts.parts[part]
    waiting = [unit for unit in reported if units.spells[unit].cause in ("node", "mode")]
    in_company: set[int] = set()
    for node, members in _nodes(facts, part, waiting):
        if _is_mostly_down(units, node, 0):
            in_company.update(members)
    for unit in waiting:
        cause: Cause = "node" if unit in in_company else "own"
        if (spell := units.spells[unit]).cause != cause:
            facts.put(part, unit, spell._replace(cause=cause))


def excuse_below(facts: Facts, part: str, unit: int) -> None:
    """This unit has gone down, which explains the spells under it that began with it."""
    places, since_hours = facts.config.structure.places, facts.calendar_hours - TOGETHER_HOURS
    own = places[part]
    for name, units in facts.parts.items():
        if places[name].depth <= own.depth or not units.open_failures:
            continue
        size = units.down.size * own.per_node // own.units
        for member in _down_in(units, _node_of(unit // own.per_node * size, size)):
            spell = units.spells[member]
            with_supply = spell.cause != "own" or spell.began_hours >= since_hours
            if with_supply and _may_be_excused(spell):
                facts.put(name, member, spell._replace(cause="excused"))


def release(facts: Facts) -> None:
    """Once their supply is back and they are on, the excused units are taken to work."""
    for part, units in facts.parts.items():
        if part not in facts.clock.resting:
            for unit in [unit for unit in units.excused if not dead_supply(facts, part, unit)]:
                units.forget(unit)


def dead_supply(facts: Facts, part: str, unit: int) -> Spell | None:
    """The spell of a unit that is down in a node above this one."""
    places = facts.config.structure.places
    own = places[part]
    for name, units in facts.parts.items():
        above = places[name]
        if above.depth >= own.depth:
            break
        if units.open_failures:
            count = facts.parts[part].down.size
            first = unit * (units.down.size // above.per_node) // count * above.per_node
            for supply in range(first, first + above.per_node):
                if supply in units.open_failures:
                    return units.spells[supply]
    return None


def _may_be_many(units: Units, fresh: int, since_hours: float) -> bool:
    """Whether enough spells have begun since those hours to be most of any node."""
    count = fresh
    for spell in reversed(units.spells.values()):
        if count > RUN_REPORTS or spell.began_hours < since_hours:
            break
        if spell.cause == "node":
            return True
        count += 1
    return count > RUN_REPORTS


def _with_most(
    facts: Facts, part: str, fresh: Sequence[int], since_hours: float, *, with_all: bool
) -> Iterator[int]:
    """The units that have gone down since those hours with most, or all, that worked in a node."""
    units = facts.parts[part]
    latest = next(reversed(units.spells.items()), None)
    if latest and latest[1].began_hours < since_hours:
        latest = None
    for node, new in _nodes(facts, part, fresh):
        if not _is_mostly_down(units, node, len(new)):
            continue
        if latest and latest[0] in node and latest[1].cause == "node" and not with_all:
            yield from new  # the others are marked already
            continue
        fitted, down = np.count_nonzero(units.fitted[node.start : node.stop]), _down_in(units, node)
        working = int(fitted) - len(down) - len(new)
        if with_all and working:
            continue
        group = new + [unit for unit in down if units.spells[unit].began_hours >= since_hours]
        if len(group) > max(working, RUN_REPORTS):
            yield from group


def _nodes(facts: Facts, part: str, among: Sequence[int]) -> Iterator[tuple[range, list[int]]]:
    """The nodes that hold these units, at every level up to the array, each with its share."""
    shape = facts.config.structure.places[part].shape
    for depth in reversed(range(len(shape))):
        if (size := math.prod(shape[depth:])) > RUN_REPORTS:
            for number, members in groupby(among, key=size.__rfloordiv__):
                yield _node_of(number * size, size), list(members)


def _node_of(first: int, size: int) -> range:
    return range(first, first + size)


def _is_mostly_down(units: Units, node: range, more: int) -> bool:
    span = slice(node.start, node.stop)
    down = np.count_nonzero(units.down[span]) + more
    return bool(down > RUN_REPORTS and 2 * down > np.count_nonzero(units.fitted[span]))


def _down_in(units: Units, node: range) -> list[int]:
    down: list[int] = (np.flatnonzero(units.down[node.start : node.stop]) + node.start).tolist()
    return down


def _is_dark(facts: Facts, part: str, unit: int) -> bool:
    """Whether BSKK has already blamed other units of its node for the supply."""
    size = facts.config.structure.places[part].shape[-1]
    excused = facts.parts[part].excused
    return len(excused.intersection(_node_of(unit - unit % size, size))) > RUN_REPORTS


def _may_be_excused(spell: Spell) -> bool:
    return spell.work is None and not spell.failure.by_staff
