"""The record of a replacement. It may come before BSKK sees the new unit, or long after."""

from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from cbm_daemon.events.event import Event
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.replacements import Spare, spare_of
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.periods import PAUSE_HOURS
from cbm_daemon.state.reports import spells, stays
from cbm_daemon.state.serials import Stay
from cbm_daemon.state.spell import Ended, Moment, Spell
from cbm_daemon.state.units import Stock, Units

_NEW = Spare()


def apply_replacement(facts: Facts, event: Event) -> None:
    fields = event.fields
    named: dict[str, dict[int, Spare]] = {part: {} for part in facts.parts}
    for (part, unit), item in zip(event.units or (), fields.get("units", [fields]), strict=False):
        if facts.parts[part].fitted[unit]:
            named[part][unit] = spare_of(item, fields)
        else:
            facts.note_misfit(f"position {facts.position(part, unit)} is not fitted")
    visit = _unrecorded_visit(facts) if event.units is None else None
    for part, units in facts.parts.items():
        if event.units is None and (fields.get("part") or part) == part:
            named[part] = dict.fromkeys(_all_failed(facts, units, visit), spare_of({}, fields))
        drawn_before = len(units.draws)
        replace(facts, part, named[part])
        if units.stock and _corrects_work_before_count(facts, fields, units.stock):
            counted = units.stock.drawn_before + len(units.draws) - drawn_before
            units.stock = units.stock._replace(drawn_before=counted)


def replace(facts: Facts, part: str, spares: Mapping[int, Spare]) -> None:
    """Each of these units is replaced with its whole module."""
    units, now, modules = facts.parts[part], facts.now, {}
    size = units.part.units_per_module
    for unit, spare in sorted(spares.items()):
        if (first := unit - unit % size) not in modules or spare != _NEW:
            modules[first] = (unit, spare)
    # All come out before any goes in, as two may have changed places.
    moments = [_renew_module(facts, part, first, now) for first in modules]
    for (unit, spare), moment in zip(modules.values(), moments, strict=True):
        if spare != _NEW:
            _put_in_known(facts, part, unit, spare, moment)
    units.draws.extend([facts.key[1]] * len(modules))


def _renew_module(facts: Facts, part: str, first: int, now: Moment) -> Moment:
    """Returns when it was changed: now, or when BSKK saw it working again."""
    units = facts.parts[part]
    module = units.module(first)
    waiting = {
        unit: now if spell.work else spell.back or now
        for unit in module
        if (spell := units.spells.get(unit)) and _awaits_work(spell)
    }
    moment = max(waiting.values(), key=attrgetter("key")) if waiting else now
    stays.end(facts, part, first)
    for unit in module:
        if unit in waiting:
            spells.record_work(facts, part, unit, moment)
        elif units.fitted[unit]:
            _renew_working(facts, part, unit, moment)
    return moment


def _awaits_work(spell: Spell) -> bool:
    return spell.is_down or (spell.is_over and spell.cause != "excused")


def _renew_working(facts: Facts, part: str, unit: int, moment: Moment) -> None:
    units, worn_hours = facts.parts[part], moment.worn_hours(part)
    if unit in units.spells:
        spells.close(facts, part, unit)
    ages = units.age(unit, worn_hours), float(units.entry_ages[unit])
    outcome = {"is_failure": False, "renewed": True, "recorded": True}
    facts.changes.ended.append(Ended(part, unit, None, moment.key, worn_hours, *ages, **outcome))
    facts.changes.renewed.append((part, unit))
    units.retire(unit, worn_hours)
    units.install(unit, worn_hours)
    facts.cycles.add_renewal(moment)


def _put_in_known(facts: Facts, part: str, unit: int, spare: Spare, moment: Moment) -> None:
    """The spare has a serial number, or has been used."""
    units, age_hours = facts.parts[part], 0.0
    module = units.module(unit)
    if spare.serial is not None:
        age_hours = stays.take(facts, part, spare.serial)
    if spare.age_hours is not None:
        age_hours = spare.age_hours
    if spare.serial is not None:
        stay = Stay(spare.serial, part, facts.position(part, unit), moment.hours, age_hours)
        units.serials.begin(module.start, stay)
    for member in module:
        units.install(member, moment.worn_hours(part), age_hours)
    facts.changes.revised |= age_hours > 0 and not units.part.datasheet.law.memoryless


def _unrecorded_visit(facts: Facts) -> Moment | None:
    """If most of what was down has lately come back, a record of "all" is of that visit."""
    returns, still_down = [], 0
    for units in facts.parts.values():
        for spell in units.spells.values():
            if _has_just_returned(facts, spell) and spell.back:
                returns.append(spell.back)
            else:
                still_down += spell.is_down
    return max(returns, key=lambda then: then.key) if len(returns) > still_down else None


def _has_just_returned(facts: Facts, spell: Spell) -> bool:
    if spell.back is None or spell.work or spell.cause != "own":
        return False
    return facts.calendar_hours - spell.back.calendar_hours <= PAUSE_HOURS


def _all_failed(facts: Facts, units: Units, visit: Moment | None) -> list[int]:
    """A late record spares what has failed since the visit. Nobody replaces what is only off."""
    may_be_off = units.unexplained if units.part.modes else set()
    found: list[int] = np.flatnonzero(units.calibration.out_of_limits & ~units.down).tolist()
    for unit, spell in units.spells.items():
        if spell.is_down:
            belongs = visit is None or spell.failure.key <= visit.key
        else:
            claimed = visit is not None and _has_just_returned(facts, spell)
            belongs = claimed or spell.doubt == "unrecorded_work"
        if belongs and unit not in may_be_off:
            found.append(unit)
    return found


def _corrects_work_before_count(facts: Facts, fields: Document, stock: Stock) -> bool:
    """A correction bears its original's time. The count has already missed those spares."""
    same_hours = stock.key[0] == facts.key[0]
    return "corrects" in fields and same_hours and str(fields.get("time")) < (stock.time or "")
