"""Takes modules out and puts spares in."""

from collections.abc import Mapping
from operator import attrgetter

from cbm_daemon.events.payloads import Document
from cbm_daemon.events.replacements import Spare
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.reports import spells, stays
from cbm_daemon.state.serials import Stay
from cbm_daemon.state.spell import Ended, Moment
from cbm_daemon.state.units import Stock

_NEW = Spare()


def record_replacement(
    facts: Facts, part: str, spares: Mapping[int, Spare], fields: Document
) -> None:
    units = facts.parts[part]
    drawn_before = len(units.draws)
    replace(facts, part, spares)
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
        if (spell := units.spells.get(unit)) and spell.awaits_work
    }
    moment = max(waiting.values(), key=attrgetter("key")) if waiting else now
    stays.end(facts, part, first)
    for unit in module:
        if unit in waiting:
            spells.record_work(facts, part, unit, moment)
        elif units.fitted[unit]:
            _renew_working(facts, part, unit, moment)
    return moment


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


def _corrects_work_before_count(facts: Facts, fields: Document, stock: Stock) -> bool:
    """A correction bears its original's time. The count has already missed those spares."""
    same_hours = stock.key[0] == facts.key[0]
    return "corrects" in fields and same_hours and str(fields.get("time")) < (stock.time or "")
