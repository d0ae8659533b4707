"""Units under a failed part of a higher level, their supply, fail their test: they are dark."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

import numpy as np

from cbm_daemon.events.event import Unit
from cbm_daemon.state.evidence import SOON_HOURS, TOGETHER_HOURS, Dark, within
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.reports import recoveries

_FEWEST_IN_CASCADE = 3


def note_if_dark(facts: Facts, part: str, unit: int, *, timed: bool) -> bool:
    """Sets the report aside if a supply of the unit is down."""
    supply = _dead_supply(facts, part, unit)
    if supply is None:
        return False
    dark = facts.parts[part].evidence.dark
    if unit not in dark:
        cause = facts.parts[supply[0]].open_failures.get(supply[1])
        with_supply = cause is None or within(TOGETHER_HOURS, cause.key[0], facts.hours)
        dark[unit] = Dark(facts.failure_now(part, unit, timed=timed), supply, with_supply)
    return True


def darken_below(facts: Facts, part: str, unit: int) -> None:
    """This unit has gone down. The failures under it that it explains are withdrawn."""
    places = facts.config.structure.places
    for name, units in facts.parts.items():
        if places[name].depth <= places[part].depth or not units.open_failures:
            continue
        below = _below(facts, (part, unit), name)
        down = (np.flatnonzero(units.down[below]) + below.start).tolist()
        failures = {member: units.open_failures[member] for member in down}
        fitted = int(np.count_nonzero(units.fitted[below]))
        since_hours = _cascade_start(list(failures.values()), fitted, facts.hours)
        for member, failure in failures.items():
            explained = failure.key[0] >= since_hours and not failure.by_staff
            if explained and member not in units.evidence.disputed:
                facts.withdraw_failure(name, member)
                units.evidence.forget(member)
                units.evidence.dark[member] = Dark(failure, (part, unit), with_supply=True)


def release(facts: Facts) -> None:
    """Once their supply is back, dark units are taken to work.

    But if BSKK reported only a few of them, and not with the supply, it can tell broken from
    dark. Those few have really failed.
    """
    for part, units in facts.parts.items():
        dark = units.evidence.dark
        reported = Counter(mark.supply for mark in dark.values())
        restored = {supply for supply in reported if not _is_dead(facts, *supply)}
        few = {
            supply
            for supply in restored
            if reported[supply] <= _working_below(facts, supply, part) / 2
        }
        for unit, mark in [item for item in dark.items() if item[1].supply in restored]:
            if other := _dead_supply(facts, part, unit):
                dark[unit] = mark._replace(supply=other)
            elif mark.supply in few and not mark.with_supply:
                recoveries.close_earlier_failure(facts, part, unit)
                facts.add_failure(part, unit, mark.failure._replace(key=facts.now.key))
                facts.changes.revised = True
            else:
                del dark[unit]


def _cascade_start(failures: list[Failure], fitted: int, hours: float) -> float:
    """The hours from which the failures under a supply are put down to it.

    The supply's own report may have been lost, and come only with a later snapshot. Then the
    cascade shows as most of the working units failing together.
    """
    times = sorted(failure.key[0] for failure in failures)
    for earlier, first in enumerate(times):
        together = bisect_right(times, first + TOGETHER_HOURS) - earlier
        most = together >= _FEWEST_IN_CASCADE and together > (fitted - earlier) / 2
        if most and within(SOON_HOURS, first, hours):
            return min(first, hours - TOGETHER_HOURS)
    return hours - TOGETHER_HOURS


def _dead_supply(facts: Facts, part: str, unit: int) -> Unit | None:
    return next((found for found in _supplies(facts, part, unit) if _is_dead(facts, *found)), None)


def _is_dead(facts: Facts, part: str, unit: int) -> bool:
    units = facts.parts[part]
    return unit in units.open_failures or unit in units.evidence.disputed


def _supplies(facts: Facts, part: str, unit: int) -> Iterator[Unit]:
    """The units of the nodes above this one, of the part types that have any down."""
    places = facts.config.structure.places
    for name, units in facts.parts.items():
        above = places[name]
        if above.depth >= places[part].depth:
            return
        if units.open_failures or units.evidence.disputed:
            nodes = units.down.size // above.per_node
            first = unit // (facts.parts[part].down.size // nodes) * above.per_node
            yield from ((name, number) for number in range(first, first + above.per_node))


def _below(facts: Facts, supply: Unit, part: str) -> slice:
    place = facts.config.structure.places[supply[0]]
    size = facts.parts[part].down.size // (place.units // place.per_node)
    node = supply[1] // place.per_node
    return slice(node * size, (node + 1) * size)


def _working_below(facts: Facts, supply: Unit, part: str) -> int:
    units, below = facts.parts[part], _below(facts, supply, part)
    return int(np.count_nonzero(units.fitted[below] & ~units.down[below]))
