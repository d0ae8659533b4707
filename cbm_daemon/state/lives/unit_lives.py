"""Derives the lives of the units from the record. A life is one unit's time in one position."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cbm_daemon.config.as_built import Marking
from cbm_daemon.events.event import Key
from cbm_daemon.events.serials import serial_key
from cbm_daemon.state.failure import seen_age
from cbm_daemon.state.lives.record import Ending, Move, Replacement, or_none
from cbm_daemon.state.lives.services import Placement, Service, services_of
from cbm_daemon.state.units import Units


class Failed(NamedTuple):
    """When a unit's failure was reported."""

    key: Key
    worn_hours: float
    time: float | None
    """The date of the report in Unix seconds, if the report gave one."""
    number: int
    """The report's number in the log."""
    seen_worn_hours: float | None
    """When the unit was last seen working, if a snapshot revealed the failure."""


class UnitLife(NamedTuple):
    """One unit's time in one position, from its fitting until its failure or removal.

    A unit that is moved has a life for each position. For example, a unit that is moved at the age
    of 500 h has one life that ends at that age, and another that is watched from that age.
    """

    unit: int
    """The position, as the unit's number among those of its part type."""
    fitted: Replacement | Move | None
    """What brought the unit here. It is None if the unit was here when the record began."""
    removed: Replacement | Move | None
    """What put the next unit into the position. None while the unit is in place."""
    worn_hours: float
    """The worn hours at the end of the life: the failure, or else the removal, or else the present.
    """
    age_hours: float
    """The unit's age at `worn_hours`."""
    entry_age_hours: float | None = None
    """The age from which the unit was watched. It is None if the statistics leave the life out.

    They leave out a unit that was already down when the watching began or when it was moved here,
    and a spare that BSKK never showed working.
    """
    failed: Failed | None = None
    """The failure, if it happened in this position."""
    back: Key | None = None
    """Since when the position works again after the failure. None while it is down."""
    came_down: bool = False
    """The unit had failed in another position, and was moved here with its fault."""
    serial: str | None = None
    """The serial number from the unit's replacement or `positions_file`, or else `reported_serial`.
    """
    lot: str | None = None
    """The lot that was given at the fitting, or else the lot that follows from the serial number.

    A serial number that is known only from a failure event gives no lot. Otherwise such a lot would
    consist of failed units alone, and would look far worse than it is.
    """
    reported_serial: str | None = None
    """The serial number that a failure event gave for the unit."""

    @property
    def down_since(self) -> Key | None:
        """When the position went down with this unit in it, if it did."""
        if self.came_down and self.fitted:
            return self.fitted.key
        return self.failed.key if self.failed else None

    @property
    def seen_age_hours(self) -> float | None:
        """The age at which the unit was last seen working, if a snapshot revealed its failure."""
        if self.failed is None or (entry_age := self.entry_age_hours) is None:
            return None
        return seen_age(self.age_hours, entry_age, self.worn_hours, self.failed.seen_worn_hours)


class _End(NamedTuple):
    """The end of a unit's service: its failure, or else its removal, or else the present."""

    worn_hours: float
    age_hours: float
    entry_age_hours: float | None

    def age_at(self, worn_hours: float) -> float:
        return max(self.age_hours - max(self.worn_hours - worn_hours, 0.0), 0.0)


def lives_of(
    units: Units,
    worn_hours: float,
    chosen: Collection[int] | None = None,
    lots: Mapping[str, str] | None = None,
) -> list[UnitLife]:
    """Lists the lives in the `chosen` positions, or in all, position by position and oldest first.

    Each replacement, recorded or assumed, and each move ends one life in a position and begins the
    next. `worn_hours` is the present. `lots` gives the lot of each `serial_key` that deliveries and
    the post's other arrays know.
    """
    wanted = np.flatnonzero(units.fitted).tolist() if chosen is None else sorted(chosen)
    found: dict[int, list[tuple[int, UnitLife]]] = {u: [] for u in wanted if units.fitted[u]}
    surviving = units.surviving()
    for service in services_of(units, found.keys()):
        end = _end_of(
            service, units, worn_hours, is_surviving=surviving[service.placements[-1].unit]
        )
        marking = _marking_of(service, units, lots or {})
        for placement, has_failed in _lasting_placements(service):
            if placement.unit in found:
                life = _life_at(service, placement, end, marking, has_failed=has_failed)
                found[placement.unit].append((placement.order, life))
    return [life for lives in found.values() for _, life in sorted(lives)]


def _end_of(service: Service, units: Units, now_hours: float, *, is_surviving: bool) -> _End:
    ending, last, fitted = service.ending, service.placements[-1], service.placements[0].arrival
    if ending:
        return _End(ending.worn_hours, ending.age_hours, or_none(ending.entry_age_hours))
    if last.departure is None and is_surviving:
        age = units.age(last.unit, now_hours)
        return _End(now_hours, age, units.entry_age(last.unit, age))
    end_hours = last.departure.worn_hours if last.departure else now_hours
    if isinstance(fitted, Replacement):
        return _End(end_hours, fitted.age_hours + end_hours - fitted.worn_hours, None)
    return _End(end_hours, end_hours, None)


def _marking_of(service: Service, units: Units, lots: Mapping[str, str]) -> Marking:
    """Finds the serial number and the lot with which the unit came into the array."""
    first = service.placements[0]
    if isinstance(first.arrival, Replacement):
        serial, lot = first.arrival.serial, first.arrival.lot
    else:
        serial, lot = units.built.markings.get(units.module(first.unit).start, Marking())
    if serial and not lot:
        key = serial_key(serial)
        lot = units.lot_given(key) or lots.get(key) or units.part.lot_by_pattern(serial)
    return Marking(serial, lot)


def _lasting_placements(service: Service) -> Iterator[tuple[Placement, bool]]:
    """Yields the unit's placements, each with whether the unit had failed by its end.

    One event may move several modules, by one swap after another. A position through which a module
    only passes on that way is left out.
    """
    has_failed = False
    for placement in service.placements:
        has_failed |= placement is service.failed_at
        arrival, departure = placement.arrival, placement.departure
        is_passing = isinstance(arrival, Move) and departure and departure.key == arrival.key
        if not is_passing or placement is service.failed_at:
            yield placement, has_failed


def _life_at(
    service: Service, placement: Placement, end: _End, marking: Marking, *, has_failed: bool
) -> UnitLife:
    arrival, departure, ending = placement.arrival, placement.departure, service.ending
    (worn_hours, age, entry_age), failed, back = end, None, None
    if isinstance(arrival, Move) and entry_age is not None:
        entry_age = max(entry_age, end.age_at(arrival.worn_hours))
    if ending and has_failed:
        back = departure.key if isinstance(departure, Move) else ending.renewed_key
        if placement is service.failed_at:
            failed = _failed(ending)
        elif arrival:
            worn_hours, entry_age = arrival.worn_hours, None
    elif isinstance(departure, Move):
        worn_hours, age = departure.worn_hours, end.age_at(departure.worn_hours)
        entry_age = entry_age if entry_age is not None and entry_age <= age else None
    fate = failed, back, has_failed and not failed
    names = marking.serial or service.reported_serial, marking.lot, service.reported_serial
    return UnitLife(placement.unit, arrival, departure, worn_hours, age, entry_age, *fate, *names)


def _failed(ending: Ending) -> Failed:
    time, seen_hours = or_none(ending.failed_time), or_none(ending.seen_worn_hours)
    return Failed(ending.key, ending.failed_worn_hours, time, int(ending.failed_number), seen_hours)
