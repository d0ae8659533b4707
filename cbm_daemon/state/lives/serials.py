"""Finds where the module with a given serial number has been in one array."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cbm_daemon.events.event import BEGINNING, Key
from cbm_daemon.events.serials import serial_key
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives.record import Move, Replacement
from cbm_daemon.state.lives.unit_lives import Failed, UnitLife, lives_of


class Stay(NamedTuple):
    """The time that one module spent in one position. It joins the lives of the module's units."""

    serial: str
    part: str
    unit: int
    """The position: the unit that the replacement named, or else the module's first unit."""
    lot: str | None
    fitted: Replacement | Move | None
    """What brought the module here. It is None if the module was here when the record began."""
    failed: Failed | None
    removed: Replacement | Move | None
    age_hours: float
    """The module's age when it failed or was removed, or else its age now."""
    came_down: bool
    """Whether the module had already failed when it was moved here."""

    @property
    def key(self) -> Key:
        return self.fitted.key if self.fitted else BEGINNING

    @property
    def is_faulty(self) -> bool:
        return self.came_down or self.failed is not None


def stays_of(
    facts: Facts, part: str, serial: str, lots: Mapping[str, str] | None = None
) -> list[Stay]:
    """Lists the stays of the module with this serial number in this array, oldest first."""
    units, key = facts.parts[part], serial_key(serial)
    if not (named := units.first_places(key)):
        return []
    moved = {unit for move in units.record.all_moves() for unit in (move.unit, move.came_from)}
    members = {member for unit in (*named, *moved) for member in units.module(unit)}
    by_arrival: dict[tuple[int, Replacement | Move | None], list[UnitLife]] = defaultdict(list)
    for life in lives_of(units, facts.worn_hours(part), members, lots):
        if key in map(serial_key, filter(None, (life.serial, life.reported_serial))):
            by_arrival[units.module(life.unit).start, life.fitted].append(life)
    stays: list[Stay] = []
    for first, arrival in sorted(by_arrival, key=lambda at: at[1].key if at[1] else BEGINNING):
        if stays and arrival:
            removed = stays[-1].removed
            if isinstance(arrival, Move) and not (removed and removed.key == arrival.key):
                continue  # The swap moved an unknown module that had taken this one's place.
            lives = by_arrival[units.module(stays[-1].unit).start, stays[-1].fitted]
            stays[-1] = _stay(part, key, lives, arrival)
        stays.append(_stay(part, key, by_arrival[first, arrival], None))
    return stays


def present_stay(facts: Facts, part: str, serial: str) -> Stay | None:
    """Returns the stay of the module with this serial number, if the module is in the array now."""
    stays = stays_of(facts, part, serial)
    return stays[-1] if stays and stays[-1].removed is None else None


def serial_at(facts: Facts, part: str, unit: int) -> str | None:
    """Returns the serial number of the module in this position, if it is known.

    It is unknown if the serial number that was fitted here has since been fitted elsewhere.
    """
    units = facts.parts[part]
    lives = lives_of(units, facts.worn_hours(part), [unit])
    if not lives or (serial := lives[-1].serial) is None:
        return None
    stay = present_stay(facts, part, serial)
    return serial if stay and stay.unit in units.module(unit) else None


def _stay(
    part: str, key: str, lives: Sequence[UnitLife], fitted_again: Replacement | Move | None
) -> Stay:
    """Joins the lives of a module's units in one position into the module's stay.

    The module left when the first of its units was removed, or when it was fitted elsewhere, if
    that was sooner. It failed when the first of its units failed, provided that it had not left by
    then.
    """
    removals = [found for found in (*(life.removed for life in lives), fitted_again) if found]
    removed = min(removals, key=lambda found: found.key, default=None)
    failures = [life.failed for life in lives if life.failed]
    failures = [failed for failed in failures if removed is None or failed.key <= removed.key]
    failed = min(failures, key=lambda found: found.key, default=None)
    faulty = [life for life in lives if life.came_down or (failed and life.failed == failed)]
    ended = min(faulty or lives, key=lambda life: life.worn_hours)
    late_hours = max(ended.worn_hours - removed.worn_hours, 0.0) if removed else 0.0
    age, came_down = max(ended.age_hours - late_hours, 0.0), any(i.came_down for i in lives)
    life = lives[0]
    serial = life.serial if serial_key(str(life.serial)) == key else life.reported_serial
    unit = life.fitted.unit if life.fitted else life.unit
    return Stay(str(serial), part, unit, life.lot, life.fitted, failed, removed, age, came_down)
