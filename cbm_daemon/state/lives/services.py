"""Follows each unit from its fitting to its removal, through every position that it has had."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from operator import itemgetter

from cbm_daemon.events.event import Key
from cbm_daemon.state.lives.record import Ending, Move, Replacement, or_none
from cbm_daemon.state.units import Units

# The steps that one event brings about are replayed in this order.
_MOVED, _NAMED, _ENDED, _REPLACED = range(4)
_Step = tuple[tuple[Key, int], int, Move | str | Ending | Replacement]
"""One row of the record: its place in time, its position, and what happened there.

A string is a serial number that a failure event gave.
"""


@dataclass(slots=True)
class Placement:
    """A unit's time in one position."""

    unit: int
    arrival: Replacement | Move | None = None
    order: int = -1
    """Sorts the placements of one position in time."""
    departure: Replacement | Move | None = None


@dataclass(slots=True)
class Service:
    """The time for which one unit was in the array without a break, in one position or several."""

    placements: list[Placement]
    ending: Ending | None = None
    failed_at: Placement | None = None
    reported_serial: str | None = None


def services_of(units: Units, chosen: Collection[int]) -> list[Service]:
    """Replays the record, and returns the service of every unit that was in the chosen positions.

    The result also holds the other units of their modules, and of positions that swaps link to
    them.
    """
    modules = _linked_modules(units, chosen)
    present = {
        unit: Service([Placement(unit)]) for first in modules for unit in units.module(first)
    }
    services = list(present.values())
    for order, (_, unit, what) in enumerate(sorted(_steps(units, present), key=itemgetter(0))):
        service = present[unit]
        if isinstance(what, Replacement):
            service.placements[-1].departure = what
            present[unit] = Service([Placement(unit, what, order)])
            services.append(present[unit])
        elif isinstance(what, Move):
            other = what.came_from + unit - what.unit
            present[unit], present[other] = present[other], service
            _move(present[unit], Placement(unit, what, order), what.reversed)
            _move(present[other], Placement(other, what.reversed, order), what)
        elif isinstance(what, str):
            service.reported_serial = what
        elif what.is_failure:
            service.ending, service.failed_at = what, service.placements[-1]
        elif service.failed_at is None:
            # A failure is never overwritten by a removal. Both can occur when a late record of a
            # module is dated to a moment at which one of its units had not yet come back.
            service.ending = what
    return services


def _move(service: Service, placement: Placement, successor: Move) -> None:
    service.placements[-1].departure = successor
    service.placements.append(placement)


def _linked_modules(units: Units, chosen: Iterable[int]) -> set[int]:
    """Finds the chosen modules and all that swaps link to them, each given by its first unit."""
    size, partners = units.part.units_per_module, defaultdict(set)
    for move in units.record.all_moves():
        partners[move.unit].add(move.came_from)
        partners[move.came_from].add(move.unit)
    found = {unit - unit % size for unit in chosen}
    waiting = list(found.intersection(partners))
    while waiting:
        waiting += (new := partners[waiting.pop()] - found)
        found |= new
    return found


def _steps(units: Units, among: Collection[int]) -> Iterator[_Step]:
    record = units.record
    for move in record.all_moves():
        for unit, _ in units.pairs(move.unit, move.came_from) if move.unit in among else ():
            yield (move.key, _MOVED), unit, move
    for unit, key, serial in record.reported_serials_at(among):
        yield from (((key, _NAMED), member, serial) for member in units.module(unit))
    for ending in record.endings_at(among):
        yield (ending.key, _ENDED), ending.ended_in, ending
        if assumed := _assumed_replacement(ending):
            yield (assumed.key, _REPLACED), assumed.unit, assumed
    for replacement in record.replacements_at(among):
        for unit in units.module(replacement.unit):
            yield (replacement.key, _REPLACED), unit, replacement


def _assumed_replacement(ending: Ending) -> Replacement | None:
    """Makes up the replacement of a unit that was repaired without a record, if this one was."""
    if ending.is_recorded or (key := ending.renewed_key) is None:
        return None
    time, number = or_none(ending.renewed_time), int(ending.renewed_number)
    return Replacement(int(ending.unit), key, ending.renewed_worn_hours, time, number)
