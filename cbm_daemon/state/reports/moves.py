"""Recognises the rows of a replacement that name a module which is already in the array.

Such a row is a swap: the named module comes into the row's position, and the module that was there
goes to the position that has fallen vacant. A further row, or a later replacement, says what really
went into the vacant position.

For example, the module in position 45 has failed, and the module GOOD works in position 1. The rows
"GOOD into 45" and "NEW into 1" first swap the two, and then replace the failed module, which is now
in position 1.
"""

from collections.abc import Mapping

from cbm_daemon.events.event import Spare
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives.record import Move
from cbm_daemon.state.lives.serials import Stay, present_stay, serial_at
from cbm_daemon.state.periods import DAY_HOURS
from cbm_daemon.state.reports.swaps import swap


def take_moves(facts: Facts, part: str, rows: Mapping[int, Spare]) -> dict[int, Spare]:
    """Carries out the moves among these rows, and returns the rows that fit a spare."""
    units, rest = facts.parts[part], dict(rows)
    by_module = {units.module(unit).start: spare for unit, spare in rows.items()}
    left_by_faulty: set[int] = set()
    for unit, spare in sorted(rows.items()):
        if not spare.serial or not (stay := _fitted(facts, part, spare)):
            continue
        source = units.module(stay.unit)
        if unit in source:
            if _needs_work(facts, part, unit) and not _has_just_come(facts, stay):
                continue  # The module has been repaired, and is back in its place.
        else:
            refill = by_module.get(source.start)
            if stay.is_faulty and refill is None and _needs_work(facts, part, unit):
                continue  # Nobody swaps two failed modules, so the named one has been repaired.
            is_refilled = refill is not None and not _fitted(facts, part, refill)
            swap(facts, part, unit, stay.unit, is_refilled=is_refilled and not stay.is_faulty)
            left_by_faulty.update(source if stay.is_faulty else ())
        units.record.add_lot(spare.serial, spare.lot)
        rest = {row: other for row, other in rest.items() if row not in units.module(unit)}
    for unit in sorted(left_by_faulty.intersection(rest)):
        # This row only tells the serial number of the working module that the swap brought here.
        if (serial := rest[unit].serial) and _works_and_has_no_serial(facts, part, unit):
            units.record.add_reported_serial(unit, facts.now.key, serial)
            del rest[unit]
    return rest


def _fitted(facts: Facts, part: str, spare: Spare) -> Stay | None:
    """Returns the spare's present stay, if its serial number is already in the array.

    A module whose age is given as 0 has been overhauled, and so comes in as a spare.
    """
    stay = present_stay(facts, part, spare.serial) if spare.serial else None
    return None if stay and spare.age_hours == 0 and stay.age_hours > 0 else stay


def _needs_work(facts: Facts, part: str, unit: int) -> bool:
    units = facts.parts[part]
    return any(
        units.calibration.out_of_limits[member]
        or (member in units.spells and units.spells[member].awaits_replacement)
        for member in units.module(unit)
    )


def _has_just_come(facts: Facts, stay: Stay) -> bool:
    """Whether a swap brought the module here within a day, so that the row repeats that swap."""
    if not isinstance(move := stay.fitted, Move) or stay.failed:
        return False
    return move.recorded_in == facts.number or facts.hours - move.key[0] <= DAY_HOURS


def _works_and_has_no_serial(facts: Facts, part: str, unit: int) -> bool:
    return serial_at(facts, part, unit) is None and not _needs_work(facts, part, unit)
