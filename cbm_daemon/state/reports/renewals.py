"""Carries out a replacement: ends the lives of a module's units, and fits the spare."""

from collections.abc import Mapping
from operator import attrgetter

from cbm_daemon.events.event import ReplacementEvent, Spare
from cbm_daemon.state.calibration import Fitting
from cbm_daemon.state.cycles import Renewed
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives import serials
from cbm_daemon.state.periods import DAY_HOURS, MONTH_HOURS
from cbm_daemon.state.reports import spells
from cbm_daemon.state.spell import Moment

_NEW = Spare()


def record_replacement(
    facts: Facts, part: str, spares: Mapping[int, Spare], event: ReplacementEvent
) -> None:
    """Replaces the modules of these units, and drops their calibration readings."""
    units = facts.parts[part]
    members = sorted({member for unit in spares for member in units.module(unit)})
    if not members:
        return
    _close_outdated_spells(facts, part, members)
    replace(facts, part, spares)
    _end_readings(facts, part, members, event)


def _close_outdated_spells(facts: Facts, part: str, replaced: list[int]) -> None:
    """Closes the old spells of replaced units that work but are beyond a limit.

    A replacement is usually taken as the late record of a repair that BSKK has already seen. If the
    unit has drifted beyond a limit since that repair, the crew has come for the drift, and the
    replacement is a new one.
    """
    units = facts.parts[part]
    for unit in replaced:
        if unit in units.spells and units.calibration.out_of_limits[unit] and not units.down[unit]:
            spells.close(facts, part, unit)


def _end_readings(facts: Facts, part: str, replaced: list[int], event: ReplacementEvent) -> None:
    """Drops the old units' readings, and guards against more of them that are delivered late.

    A replacement without hours counts at the last reported hours, and a gateway may still hold
    readings of the old unit at later hours. Only their dates tell them from the new unit's. The
    dates are heeded for 720 operating hours, so that a wrong clock at BSKK cannot hide readings for
    ever.
    """
    calibration = facts.parts[part].calibration
    calibration.forget(replaced)
    if facts.time is not None:
        until_hours = facts.hours + (MONTH_HOURS if event.reading is None else 0.0)
        calibration.note_fitting(replaced, Fitting(facts.time, until_hours), facts.hours)


def replace(facts: Facts, part: str, spares: Mapping[int, Spare]) -> None:
    """Replaces the whole module of each of these units with its spare."""
    units, now, modules = facts.parts[part], facts.now, {}
    size = units.part.units_per_module
    for unit, spare in sorted(spares.items()):
        if (first := unit - unit % size) not in modules or spare != _NEW:
            modules[first] = (unit, spare)
    # All modules come out before any goes in, because one that comes out may go in elsewhere.
    moments = [_renew_module(facts, part, first, now) for first in modules]
    for (unit, spare), moment in zip(modules.values(), moments, strict=True):
        _put_in(facts, part, unit, spare, moment)


def _renew_module(facts: Facts, part: str, first: int, now: Moment) -> Moment:
    """Ends the lives of the module's units, and returns when the module was changed.

    That is now, unless BSKK had already reported the failed units working again. Then the crew's
    record is late, and the change is dated to the last of those reports.
    """
    units = facts.parts[part]
    module = units.module(first)
    waiting = {
        unit: now if spell.replaced_at else spell.working_since or now
        for unit in module
        if (spell := units.spells.get(unit)) and spell.awaits_replacement
    }
    moment = max(waiting.values(), key=attrgetter("key")) if waiting else now
    for unit in module:
        if unit in waiting:
            spells.record_work(facts, part, unit, moment)
        elif units.fitted[unit]:
            _renew_working(facts, part, unit, moment)
    return moment


def _renew_working(facts: Facts, part: str, unit: int, moment: Moment) -> None:
    units = facts.parts[part]
    if unit in units.spells:
        spells.close(facts, part, unit)
    is_beyond_limit = units.calibration.out_of_limits.item(unit)
    facts.renewed.append(Renewed(part, unit, moment, was_beyond_limit=is_beyond_limit))
    units.retire(unit, moment)
    units.install(unit, moment.worn_hours(part))


def _put_in(facts: Facts, part: str, unit: int, spare: Spare, moment: Moment) -> None:
    """Records the spare that goes into the unit's module, with its age.

    A spare that has been in the array before keeps its age, unless the replacement gives one. A
    module that was taken out working within the last day has come straight from its old position,
    and so takes nothing from the shelf.
    """
    units, age_hours = facts.parts[part], spare.age_hours
    stays = serials.stays_of(facts, part, spare.serial) if spare.serial else []
    if age_hours is None:
        age_hours = stays[-1].age_hours if stays else 0.0
    left = stays[-1].removed if stays and age_hours and not stays[-1].is_faulty else None
    took_spare = left is None or moment.hours - left.key[0] > DAY_HOURS
    fitted = spare._replace(age_hours=age_hours)
    units.record.add_replacement(unit, moment, facts.number, fitted, took_spare=took_spare)
    if age_hours:
        for member in units.module(unit):
            units.install(member, moment.worn_hours(part), age_hours)
