"""Decides whether a unit that fails its test is itself to blame.

A unit that goes down with its supply, or with its whole node in standby, is *unpowered*. It counts
as working, and its spell has the cause `excused` and the phase `dark`. A *supply* here is any part
on a level above the unit.

That explanation lasts only as long as its cause. When the power is back, a unit that BSKK has not
reported working is down and unsure (`not_back`). So is a unit that goes down with most of its node
for no known reason (`node`). None of these spells counts as a failure until BSKK, a recorded
replacement or the staff confirm it.

For example, a supply fails, and BSKK reports it and its 16 channels down. That is one failure, and
not 17. The supply is replaced, and BSKK reports 11 channels working. The other 5 now count as down,
and staff are asked about them.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, islice

import numpy as np

from cbm_daemon.reliability.structure.levels import Place
from cbm_daemon.reliability.values import Flags
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.periods import DAY_HOURS, PAUSE_HOURS, TOGETHER_HOURS
from cbm_daemon.state.reports import modes
from cbm_daemon.state.spell import Cause, Spell, Trigger
from cbm_daemon.state.units import Units

_FEW_UNITS = 3
"""Up to this many units may fail together by chance. More suggest a common cause."""

# Why a spell begins


def causes_of_new_spells(
    facts: Facts, part: str, newly_down: Sequence[int], *, timed: bool, off: bool
) -> dict[int, Cause]:
    """Returns the cause for each newly down unit that is not itself to blame.

    BSKK may report a mass failure one unit at a time. So recent spells that prove to belong with
    the new ones have their causes changed too. For `timed` and `off`, see
    `spells.take_down_report`.
    """
    units, since_hours = facts.parts[part], facts.calendar_hours - TOGETHER_HOURS
    found: dict[int, Cause] = {}
    if off:
        found = dict.fromkeys(newly_down, "mode" if timed else "excused")
        found |= dict.fromkeys(_switched_off(facts, part, newly_down, since_hours), "excused")
    else:
        for unit in _in_mass_failure(facts, part, newly_down, since_hours):
            found[unit] = "excused" if down_supply(facts, part, unit) else "node"
    for unit in newly_down:
        if supply := down_supply(facts, part, unit):
            with_supply = not timed or max(supply.began_hours, supply.relapsed_hours) >= since_hours
            if with_supply or _has_unpowered_neighbours(facts, part, unit):
                found[unit] = "excused"
    for unit, cause in found.items():
        if unit in units.spells:
            _set_cause(facts, part, unit, cause)
    return found


def reconsider_causes(facts: Facts, part: str, reported: Sequence[int]) -> None:
    """Blames the units that are reported down again while most of their node works.

    It concerns the units whose cause was in doubt (`node` or `mode`). Call it only if the part is
    on.
    """
    units = facts.parts[part]
    waiting = [unit for unit in reported if units.spells[unit].cause in ("node", "mode")]
    with_node = in_mostly_down_nodes(facts, part, waiting)
    for unit in waiting:
        cause: Cause = "node" if unit in with_node else "own"
        if (spell := units.spells[unit]).cause != cause:
            facts.set_spell(part, unit, spell._replace(cause=cause))


def in_mostly_down_nodes(facts: Facts, part: str, among: Sequence[int]) -> set[int]:
    """Picks the units that lie in a node of which most units, and at least four, are down."""
    found: set[int] = set()
    for node, members in _nodes(facts, part, among):
        down, fitted = _count(facts.parts[part], node)
        if down > _FEW_UNITS and 2 * down > fitted:
            found.update(members)
    return found


def explain_spells_below(facts: Facts, part: str, unit: int) -> None:
    """Marks as unpowered the units that went down together with this supply.

    BSKK may report the channels before their supply. The spell of a single channel is explained if
    it began within the last hour. A mass failure is explained if it began within the last day, or
    since the supply was last seen working, or at any time if staff had to find the supply's fault.
    A supply for which a reserve stands in explains nothing.
    """
    place = facts.config.structure.places[part]
    if place.reserve and not _breaking_spell(facts.parts[part], place, unit // place.per_node):
        return
    for name, node in fed_by(facts, part, unit):
        units, failure = facts.parts[name], facts.parts[part].spells[unit].failure
        unseen_hours = math.inf if failure.by_staff else _unseen_hours(failure)
        for member in _down_in(units, node):
            spell = units.spells[member]
            allowed_hours = DAY_HOURS if spell.cause in ("node", "mode") else TOGETHER_HOURS
            if spell.cause != "own":
                allowed_hours = max(allowed_hours, unseen_hours - TOGETHER_HOURS)
            if spell.began_hours >= facts.calendar_hours - allowed_hours:
                _set_cause(facts, name, member, "excused")


def _unseen_hours(failure: Failure) -> float:
    """For how long the unit may have been down before a snapshot showed it."""
    return 0.0 if failure.seen_hours is None else failure.worn_hours - failure.seen_hours


def _set_cause(facts: Facts, part: str, unit: int, cause: Cause) -> None:
    """Changes the spell's cause, unless a recorded replacement or the staff have settled it."""
    spell = facts.parts[part].spells[unit]
    if spell.cause == cause or spell.replaced_at or spell.failure.by_staff:
        return
    if cause == "excused":
        spell = spell.after("explained", facts.now)
        if spell.phase != "dark":
            return
    facts.set_spell(part, unit, spell._replace(cause=cause))


def _switched_off(
    facts: Facts, part: str, newly_down: Sequence[int], since_hours: float
) -> Iterator[int]:
    """Yields the units of each node whose working units have all been reported down in this mode.

    Such units are taken to be switched off. A unit that failed while it was on is not among them,
    however shortly before the switch it failed.
    """
    units = facts.parts[part]
    for node, new in _nodes(facts, part, newly_down):
        down, fitted = _count(units, node)
        unpowered = len(units.excused) if len(node) == units.down.size else 0
        if down + unpowered + len(new) < fitted:
            continue
        group = new + [
            unit
            for unit in _down_in(units, node)
            if (spell := units.spells[unit]).cause == "mode"
            and spell.began_hours >= since_hours
            and spell.failure.clock.since_hours == facts.clock.since_hours
        ]
        if len(group) + unpowered > _FEW_UNITS:
            yield from group


def _in_mass_failure(
    facts: Facts, part: str, newly_down: Sequence[int], since_hours: float
) -> Iterator[int]:
    """Yields the units that have gone down since `since_hours` with most of their node.

    They must be at least four, and must outnumber the units that still work in the node.
    """
    units = facts.parts[part]
    latest, spell = next(reversed(units.spells.items()), (-1, None))
    is_spreading = spell is not None and spell.cause == "node" and spell.began_hours >= since_hours
    if not (is_spreading or _have_begun(units, _FEW_UNITS + 1 - len(newly_down), since_hours)):
        return
    for node, new in _nodes(facts, part, newly_down):
        down, fitted = _count(units, node)
        working = fitted - down - len(new)
        needed = max(working, _FEW_UNITS) + 1
        if down + len(new) < needed:
            continue
        if is_spreading and latest in node:
            yield from new  # The earlier units of this node are marked already.
        elif _have_begun(units, needed - len(new), since_hours):
            group = new + [
                unit
                for unit in _down_in(units, node)
                if (other := units.spells[unit]).began_hours >= since_hours
                and other.cause != "not_back"
            ]
            if len(group) >= needed:
                yield from group


def _have_begun(units: Units, count: int, since_hours: float) -> bool:
    """Whether at least `count` spells have begun since `since_hours`."""
    if count <= 0:
        return True
    earliest = next(islice(reversed(units.spells.values()), count - 1, None), None)
    return earliest is not None and earliest.began_hours >= since_hours


def _has_unpowered_neighbours(facts: Facts, part: str, unit: int) -> bool:
    """Whether at least four units of the unit's node already count as unpowered."""
    size = facts.config.structure.places[part].shape[-1]
    return len(facts.parts[part].excused.intersection(_node(unit // size, size))) > _FEW_UNITS


def was_pulled(facts: Facts, part: str, unit: int) -> bool:
    """Whether the unit had not failed, and went down only while the crew changed its module.

    When the crew pulls a module to replace one faulty unit, all of its working units go down
    together. If there are several, they may be down for up to a day. A single one may just as well
    have failed, so it is allowed only an hour.
    """
    units = facts.parts[part]
    spell, out_of_limits = units.spells[unit], units.calibration.out_of_limits
    if units.part.units_per_module == 1 or spell.replaced_at or spell.failure.by_staff:
        return False
    faulty, pulled = [], []
    for member in units.module(unit):
        other = units.spells.get(member)
        is_together = other and abs(other.began_hours - spell.began_hours) <= TOGETHER_HOURS
        if out_of_limits[member] or (other and not is_together and other.is_failure):
            faulty.append(member)
        elif is_together:
            pulled.append(member)
        elif units.fitted[member]:
            return False
    until_hours = (
        spell.working_since.calendar_hours if spell.working_since else facts.calendar_hours
    )
    down_hours = until_hours - spell.began_hours + _unseen_hours(spell.failure)
    allowed_hours = DAY_HOURS if len(pulled) > 1 else TOGETHER_HOURS
    return bool(faulty) and unit in pulled and down_hours < allowed_hours


# When an explanation ends


def release(facts: Facts) -> None:
    """Ends the explanation of every unpowered unit whose power is back."""
    for part, units in facts.parts.items():
        release_units(facts, part, units.excused)


def release_below(facts: Facts, part: str, unit: int) -> None:
    """Ends the explanation of the unpowered units below this supply, if their power is back."""
    for name, node in fed_by(facts, part, unit):
        release_units(facts, name, facts.parts[name].excused.intersection(node))


def release_units(facts: Facts, part: str, unpowered: Collection[int]) -> None:
    """Ends the explanation of these unpowered units, if their power is back.

    Each then counts as down and unsure until BSKK reports on it. If this BSKK has never reported
    any recovery, it may be unable to, and the units are presumed to work.
    """
    if not unpowered or modes.is_off(facts, part):
        return
    units, lacks_supply, now = facts.parts[part], without_supply(facts, part), facts.now
    reports_recoveries = facts.bskk.reports_recoveries
    trigger: Trigger = "explanation_ended" if reports_recoveries else "explanation_ended_unheard"
    fed = [(units.spells[unit].failure.key, unit) for unit in unpowered if not lacks_supply[unit]]
    for _, unit in sorted(fed):  # Oldest first, as the open failures are kept.
        if units.spells[unit].phase == "switched_off":  # The staff's answer still explains it.
            continue
        spell = units.spells[unit].after(trigger, now)
        units.forget(unit)  # The spell begins anew, and so moves to the end of the spells.
        facts.set_spell(
            part, unit, spell._replace(cause="not_back", began_hours=now.calendar_hours)
        )


def note_recovery(facts: Facts) -> None:
    """Notes that BSKK can report recoveries. Units that were presumed to work become unsure."""
    if facts.bskk.reports_recoveries:
        return
    facts.bskk = facts.bskk._replace(reports_recoveries=True)
    for part, units in facts.parts.items():
        for unit, spell in list(units.spells.items()):
            if spell.phase == "presumed_working":
                facts.set_spell(part, unit, spell.after("explanation_ended", facts.now))


def awaits_report(facts: Facts, part: str, spell: Spell) -> bool:
    """Whether the unit's power came back so recently that BSKK may not have reported it yet.

    BSKK is allowed eight days if it sends snapshots, and otherwise an hour.
    """
    if spell.cause != "not_back":
        return False
    sends_snapshots = bool(facts.parts[part].hearing.sources)
    wait_hours = PAUSE_HOURS if sends_snapshots else TOGETHER_HOURS
    return facts.calendar_hours - spell.began_hours <= wait_hours


# Supplies and nodes


def down_supply(facts: Facts, part: str, unit: int) -> Spell | None:
    """Returns the spell of a supply whose failure leaves this unit without power, if there is one.

    A supply gives power again as soon as its recovery event comes. If only a snapshot has passed
    it, it must first be confirmed, because a BSKK that restarts may list some of the unpowered
    units and leave their supply out.
    """
    places = facts.config.structure.places
    own = places[part]
    for name, units in facts.parts.items():
        above = places[name]
        if above.depth >= own.depth:
            break
        if units.open_failures:
            count = facts.parts[part].down.size
            node = unit * (units.down.size // above.per_node) // count
            if spell := _breaking_spell(units, above, node):
                return spell
    return None


def _breaking_spell(supplies: Units, place: Place, node: int) -> Spell | None:
    """Returns the spell of the supply whose failure left the node with too few working ones.

    If a node needs two of its three supplies, that is the second supply that went down.
    """
    down = [
        supplies.spells[supply]
        for supply in _node(node, place.per_node)
        if supply in supplies.open_failures and supplies.spells[supply].phase != "recovered"
    ]
    if place.reserve:
        down.sort(key=lambda spell: max(spell.began_hours, spell.relapsed_hours))
    return down[place.reserve] if len(down) > place.reserve else None


def without_supply(facts: Facts, part: str) -> Flags:
    """Marks each unit of this part type that has a `down_supply`."""
    places, count = facts.config.structure.places, facts.parts[part].down.size
    found = np.zeros(count, dtype=bool)
    for name, units in facts.parts.items():
        if places[name].depth < places[part].depth and units.open_failures:
            is_down = units.down.copy()
            is_down[[u for u in units.in_doubt if units.spells[u].phase == "recovered"]] = False
            is_node_broken = places[name].broken_nodes(is_down)
            found |= is_node_broken.repeat(count // is_node_broken.size)
    return found


def is_supply(facts: Facts, part: str) -> bool:
    """Whether any other part type lies on a level below this one."""
    places = facts.config.structure.places
    return places[part].depth < places[next(reversed(facts.parts))].depth


def fed_by(facts: Facts, part: str, unit: int) -> Iterator[tuple[str, range]]:
    """Yields each part type below this supply, with the units that the supply feeds."""
    places = facts.config.structure.places
    own = places[part]
    for name, units in facts.parts.items():
        if places[name].depth > own.depth:
            yield name, _node(unit // own.per_node, units.down.size * own.per_node // own.units)


def _nodes(facts: Facts, part: str, among: Sequence[int]) -> Iterator[tuple[range, list[int]]]:
    """Yields each node that holds any of these units, at every level up to the whole array.

    A node is given as the range of its units, and comes with those of `among` that it holds. Nodes
    of up to three units are left out, as so few may well fail together by chance.
    """
    size = 1
    for count in reversed(facts.config.structure.places[part].shape):
        size *= count
        if size > _FEW_UNITS:
            for number, members in groupby(among, key=size.__rfloordiv__):
                yield _node(number, size), list(members)


def _node(number: int, size: int) -> range:
    return range(number * size, (number + 1) * size)


def _count(units: Units, node: range) -> tuple[int, int]:
    """Counts the node's units that are down, and those that are fitted."""
    if len(node) == units.down.size:
        return len(units.open_failures), units.fitted_count
    span = slice(node.start, node.stop)
    return int(np.count_nonzero(units.down[span])), int(np.count_nonzero(units.fitted[span]))


def _down_in(units: Units, node: range) -> list[int]:
    down: list[int] = (np.flatnonzero(units.down[node.start : node.stop]) + node.start).tolist()
    return down
