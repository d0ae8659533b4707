"""Where a serial number has been, as read from the lives."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cbm_daemon.events.serials import serial_key
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives.record import Replacement
from cbm_daemon.state.lives.unit_lives import UnitLife, lives_of


class Stay(NamedTuple):
    """The time that one serial number spent at one position."""

    serial: str
    part: str
    position: list[int]
    installed_hours: float
    """By the meter, as are `failed_hours` and `removed_hours`."""
    age_hours: float
    """Its own operating hours in all: now, or when it failed or was removed."""
    failed_hours: float | None = None
    removed_hours: float | None = None


def stays_of(facts: Facts, part: str, serial: str) -> list[Stay]:
    """Oldest first. A serial number belongs to a module, which may hold several units."""
    units, key = facts.parts[part], serial_key(serial)
    named = units.record.units_by_serial.get(key, ())
    if not named:
        return []
    members = {member for unit in named for member in units.module(unit)}
    by_fitting: dict[Replacement, list[UnitLife]] = defaultdict(list)
    for life in lives_of(units, facts.worn_hours(part), members):
        if life.fitted and life.serial and serial_key(life.serial) == key:
            by_fitting[life.fitted].append(life)
    fittings = sorted(by_fitting, key=lambda fitted: (fitted.key, fitted.unit))
    return [
        _stay(facts, part, fitted, by_fitting[fitted], moved)
        for fitted, moved in zip(fittings, [*fittings[1:], None], strict=False)
    ]


def serial_at(facts: Facts, part: str, unit: int) -> str | None:
    """None also if the serial number that was fitted here has since been fitted elsewhere."""
    lives = lives_of(facts.parts[part], facts.worn_hours(part), [unit])
    if not lives or (fitted := lives[-1].fitted) is None or fitted.serial is None:
        return None
    latest = stays_of(facts, part, fitted.serial)[-1]
    is_here = latest.position == facts.position(part, fitted.unit)
    return fitted.serial if is_here and latest.removed_hours is None else None


def _stay(
    facts: Facts,
    part: str,
    fitted: Replacement,
    lives: Sequence[UnitLife],
    moved: Replacement | None,
) -> Stay:
    """The module left with the first of its units, or when it was fitted again, if that was sooner.

    It failed with the first of its units that failed before it left.
    """
    removals = [found for found in (*(life.removed for life in lives), moved) if found]
    removed = min(removals, key=lambda found: found.key, default=None)
    failures = [life.failed for life in lives if life.failed]
    failures = [failed for failed in failures if removed is None or failed.key < removed.key]
    failed = min(failures, key=lambda found: found.key, default=None)
    end = failed or removed
    end_hours = end.worn_hours if end else min(life.worn_hours for life in lives)
    return Stay(
        str(fitted.serial),
        part,
        facts.position(part, fitted.unit),
        fitted.key[0],
        fitted.age_hours + max(end_hours - fitted.worn_hours, 0.0),
        failed.key[0] if failed else None,
        removed.key[0] if removed else None,
    )
