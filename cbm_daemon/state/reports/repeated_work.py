"""Recognises the second record of one replacement, as when two people or BSKK and a person write.

A record repeats the last record of its module if all of this holds:

- it comes within eight days, by the meter and by the calendar;
- the new module has not failed since, and has not read beyond a limit;
- it names no other serial number, lot or age.

Such a record takes no spare and ends no life. It may add the serial number that the first lacked.

BSKK may list a unit as down right after the first record. Either the spare was faulty, or the
record was written before the work. If staff wrote one record and BSKK the other within a day, both
are taken to be of one replacement. Otherwise the second record is of a second spare.
"""

from collections.abc import Mapping

from cbm_daemon.events.event import Spare
from cbm_daemon.events.serials import serial_key
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives import serials
from cbm_daemon.state.lives.record import RecentWork, Replacement
from cbm_daemon.state.lives.unit_lives import lives_of
from cbm_daemon.state.periods import DAY_HOURS, PAUSE_HOURS
from cbm_daemon.state.reports import spells


def take_repeats(
    facts: Facts, part: str, rows: Mapping[int, Spare], *, by_staff: bool
) -> dict[int, Spare]:
    """Takes in the rows that repeat an earlier record, and returns the others."""
    rest = dict(rows)
    for unit, spare in rows.items():
        if fitted := first_record(facts, part, unit, spare, by_staff=by_staff):
            _complete(facts, part, fitted, spare)
            del rest[unit]
    return rest


def first_record(
    facts: Facts, part: str, unit: int, spare: Spare, *, by_staff: bool
) -> Replacement | None:
    """Returns the earlier replacement that a record of this spare would repeat, if there is one."""
    units = facts.parts[part]
    module = units.module(unit)
    work = units.record.recent_work.get(module.start)
    if work is None or not _is_recent(facts, work):
        return None
    fitted = _unfailed_spare(facts, part, module, work, by_staff=by_staff)
    return fitted if fitted and _may_be_the_same(fitted, spare) else None


def note_work(facts: Facts, part: str, rows: Mapping[int, Spare], *, by_staff: bool) -> None:
    """Remembers that these rows have just been recorded, and forgets the work that is long past."""
    if rows:
        units, work = facts.parts[part], RecentWork(facts.calendar_hours, facts.time, by_staff)
        earlier = units.record.recent_work.items()
        kept = {first: then for first, then in earlier if _hours_since(facts, then) <= PAUSE_HOURS}
        units.record.recent_work = kept | {units.module(unit).start: work for unit in rows}


def _hours_since(facts: Facts, work: RecentWork) -> float:
    return facts.calendar_hours - work.calendar_hours


def _is_recent(facts: Facts, work: RecentWork) -> bool:
    """Whether the work was recorded within eight days, by the meter and by the dates.

    The dates matter at a post where nobody reads the meter, as all records there have equal hours.
    """
    seconds = abs(facts.time - work.time) if facts.time and work.time else 0.0
    return max(_hours_since(facts, work), seconds / 3600) <= PAUSE_HOURS


def _unfailed_spare(
    facts: Facts, part: str, module: range, work: RecentWork, *, by_staff: bool
) -> Replacement | None:
    """Returns the recorded replacement that fitted this module, unless it needs work again."""
    units = facts.parts[part]
    may_be_early = by_staff != work.by_staff and _hours_since(facts, work) <= DAY_HOURS
    for unit in module:
        spell = units.spells.get(unit)
        is_down = spell and spell.awaits_replacement and not (may_be_early and spell.replaced_at)
        if is_down or units.calibration.out_of_limits[unit]:
            return None
    latest = {life.unit: life.fitted for life in lives_of(units, facts.worn_hours(part), module)}
    fitted, *others = set(latest.values())
    return fitted if isinstance(fitted, Replacement) and fitted.recorded_in and not others else None


def _may_be_the_same(fitted: Replacement, spare: Spare) -> bool:
    """Whether the two records agree in every serial number, lot and age that both of them give."""
    pairs = (
        (serial_key(fitted.serial or ""), serial_key(spare.serial or "")),
        (fitted.lot, spare.lot),
    )
    is_other_age = fitted.age_hours and spare.age_hours not in (None, fitted.age_hours)
    return not is_other_age and not any(old and new and old != new for old, new in pairs)


def _complete(facts: Facts, part: str, fitted: Replacement, spare: Spare) -> None:
    """Adds to the first record whatever more the second record says about the spare."""
    units, age_hours = facts.parts[part], fitted.age_hours or spare.age_hours
    if age_hours is None and spare.serial and not fitted.serial:
        stays = serials.stays_of(facts, part, spare.serial)
        age_hours = stays[-1].age_hours if stays else None
    known = Spare(fitted.serial or spare.serial, age_hours, fitted.lot or spare.lot)
    units.record.complete_replacement(fitted, known)
    for unit in units.module(fitted.unit):
        if (spell := units.spells.get(unit)) and spell.awaits_replacement and spell.replaced_at:
            spells.record_work(facts, part, unit, spell.replaced_at)
        if age_hours:
            units.install(unit, fitted.worn_hours, age_hours)
