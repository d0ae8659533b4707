"""What each report, record or answer does to a unit's spell. `spell.py` explains the phases."""

from bisect import bisect_left
from collections.abc import Sequence

from cbm_daemon.state.facts import Facts
from cbm_daemon.state.periods import DAY_HOURS, PAUSE_HOURS, TOGETHER_HOURS
from cbm_daemon.state.reports import causes, late_start
from cbm_daemon.state.spell import Cause, Moment, Spell, Trigger

# BSKK's reports


def take_down_report(
    facts: Facts, part: str, reported: Sequence[int], *, timed: bool, off: bool = False
) -> None:
    """BSKK reports these units down, given in ascending order.

    The report is `timed` if it is a failure event, which tells when the unit went down. A
    snapshot does not. It is `off` if it was taken while the part was switched off.
    """
    spells = facts.parts[part].spells
    with_spell: list[int] = []
    without_spell: list[int] = []
    for unit in reported:
        if unit in spells and _begins_new_spell(facts, part, unit, timed=timed, off=off):
            close(facts, part, unit)
        (with_spell if unit in spells else without_spell).append(unit)
    new_causes = (
        causes.causes_of_new_spells(facts, part, without_spell, timed=timed, off=off)
        if without_spell
        else {}
    )
    for unit in without_spell:
        _begin(facts, part, unit, new_causes.get(unit, "own"), timed=timed)
    were_back = [unit for unit in with_spell if spells[unit].working_since]
    with_node = causes.in_mostly_down_nodes(facts, part, were_back) if new_causes else set()
    for unit in were_back:
        if off or (timed and causes.down_supply(facts, part, unit)):
            take_no_reading(facts, part, unit)
        elif (
            spells[unit].replaced_at and unit in with_node
        ):  # The new unit went out with the others.
            close(facts, part, unit)
            _begin(facts, part, unit, "node", timed=timed)
        else:
            _relapse(facts, part, unit)
    if with_spell and not off:
        causes.reconsider_causes(facts, part, with_spell)


def take_working_report(
    facts: Facts, part: str, unit: int, trigger: Trigger, *, credible: bool = True
) -> None:
    """BSKK passes the unit. A report that a restart of BSKK would also give is not `credible`."""
    spell = facts.parts[part].spells.get(unit)
    if spell is None or spell.ignores_passed_tests:
        return
    now = facts.now
    facts.last_return = now.key
    is_explained = spell.phase in ("dark", "switched_off", "presumed_working")
    if is_explained or causes.awaits_report(facts, part, spell):
        dismiss(facts, part, unit)
        return
    seen = spell.after(trigger, now)._replace(overruled_hours=None)
    if seen != spell:
        facts.set_spell(part, unit, seen)
    has_stood = (
        seen.working_since is not None
        and now.calendar_hours - seen.working_since.calendar_hours >= DAY_HOURS
    )
    if has_stood or (credible and spell.cause != "own"):
        confirm_recovery(facts, part, unit)


def take_no_reading(facts: Facts, part: str, unit: int) -> None:
    """BSKK says that it has no reading for the unit.

    An earlier report that the unit works must then be confirmed by a test, and not by waiting.
    """
    spell = facts.parts[part].spells.get(unit)
    if spell and (unread := spell.after("no_reading", facts.now)) is not spell:
        facts.set_spell(part, unit, unread)


def _begins_new_spell(facts: Facts, part: str, unit: int, *, timed: bool, off: bool) -> bool:
    """Whether a report that the unit is down ends its spell and begins the next."""
    spell = facts.parts[part].spells[unit]
    if spell.phase in ("mended", "cleared", "presumed_working"):
        return True
    if spell.phase == "switched_off":
        return False
    if spell.working_since is None and spell.cause not in ("excused", "not_back"):
        return False
    is_explained = off or causes.down_supply(facts, part, unit) is not None
    if spell.working_since is None:  # The unit was dark. It is judged afresh once it is on and fed.
        return not is_explained
    if spell.replaced_at and is_explained:  # The new unit has gone dark.
        return True
    # A failure event tells of a change, so the unit had worked until then.
    worked_hours = facts.calendar_hours - spell.working_since.calendar_hours
    has_stood = worked_hours > TOGETHER_HOURS if spell.replaced_at else worked_hours >= DAY_HOURS
    return timed and has_stood and spell.overruled_hours is None


def _begin(facts: Facts, part: str, unit: int, cause: Cause, *, timed: bool) -> None:
    failure = late_start.as_found(facts, part, unit, facts.failure_now(part, unit, timed=timed))
    if cause == "excused":
        facts.set_spell(part, unit, Spell(failure, facts.calendar_hours, cause, "dark"))
    else:
        facts.set_spell(part, unit, Spell(failure, facts.calendar_hours, cause))
        causes.explain_spells_below(facts, part, unit)


def _relapse(facts: Facts, part: str, unit: int) -> None:
    spell, hours = facts.parts[part].spells[unit], facts.calendar_hours
    if spell.overruled_hours is not None and hours - spell.overruled_hours < PAUSE_HOURS:
        return
    relapses = spell.relapses + 1 if hours - spell.relapsed_hours <= PAUSE_HOURS / 2 else 1
    again = spell.after("reported_down", facts.now)
    facts.set_spell(part, unit, again._replace(relapses=relapses, relapsed_hours=hours))
    causes.explain_spells_below(facts, part, unit)


# The crew's records, and the word of staff


def record_work(facts: Facts, part: str, unit: int, moment: Moment) -> None:
    """The unit of a spell that awaits its record was replaced at that moment."""
    units = facts.parts[part]
    spell = units.spells[unit]
    phase = spell.after("record_to_test" if units.hearing.sources else "record", moment).phase
    facts.set_spell(
        part, unit, Spell(spell.failure, spell.began_hours, "own", phase, moment, moment)
    )


def staff_say_down(facts: Facts, part: str, unit: int) -> None:
    """Staff may see what BSKK cannot, so only staff or a replacement can clear the unit."""
    spells = facts.parts[part].spells
    if unit in spells and not spells[unit].is_down:
        close(facts, part, unit)
    is_new_spell = unit not in spells
    if is_new_spell:
        _begin(facts, part, unit, "own", timed=True)
    spell = spells[unit]
    facts.set_spell(part, unit, Spell(spell.failure._replace(by_staff=True), spell.began_hours))
    if is_new_spell:
        causes.explain_spells_below(facts, part, unit)


def staff_say_working(facts: Facts, part: str, unit: int) -> None:
    """The unit had not failed. Or, if its replacement is on record, that record is right."""
    spell = facts.parts[part].spells.get(unit)
    if spell is None or (spell.replaced_at and spell.working_since):
        return
    if spell.replaced_at:
        upheld = spell.after("record_to_test", spell.replaced_at)
        facts.set_spell(part, unit, upheld._replace(overruled_hours=facts.calendar_hours))
    else:
        dismiss(facts, part, unit)


def staff_say_off(facts: Facts, part: str, unit: int) -> None:
    """The unit has no power, so its failed tests mean nothing until it passes one or a day ends."""
    spell = facts.parts[part].spells.get(unit)
    if spell is None:
        return
    dismiss(facts, part, unit)
    if spell.working_since is None:
        facts.set_spell(
            part, unit, Spell(spell.failure, facts.calendar_hours, "excused", "switched_off")
        )


def staff_confirm(facts: Facts, part: str, unit: int) -> None:
    """BSKK is right that the unit has failed, whatever the mode or the record said."""
    units = facts.parts[part]
    spell = units.spells[unit]
    units.hearing.untested_passes.pop(unit, None)
    facts.set_spell(part, unit, Spell(spell.failure._replace(by_staff=False), spell.began_hours))


def staff_say_failed_again(facts: Facts, part: str, unit: int) -> None:
    staff_say_working(facts, part, unit)
    close(facts, part, unit)
    _begin(facts, part, unit, "own", timed=True)


# How a spell ends


def reach_deadline(facts: Facts, part: str, unit: int) -> None:
    spell = facts.parts[part].spells[unit]
    if spell.phase == "switched_off":  # Only a mode or a dead supply can explain it any longer.
        facts.set_spell(part, unit, spell._replace(phase="dark"))
        causes.release_units(facts, part, [unit])
    else:
        (confirm_recovery if spell.is_down else close)(facts, part, unit)


def confirm_recovery(facts: Facts, part: str, unit: int) -> None:
    """The unit has worked for long enough. A spell without a record is kept to await one."""
    units = facts.parts[part]
    spell = units.spells[unit]
    if spell.replaced_at:
        units.forget(unit)
    else:
        trigger: Trigger = "confirmed_repair" if _was_repaired(facts, part, unit) else "confirmed"
        facts.set_spell(part, unit, spell.after(trigger, facts.now))


def close(facts: Facts, part: str, unit: int) -> None:
    """The spell stands as it is, and no later report can change it."""
    units = facts.parts[part]
    if units.spells[unit].is_down:
        if units.spells[unit].working_since is None:
            dismiss(facts, part, unit)
            return
        confirm_recovery(facts, part, unit)
    units.forget(unit)


def dismiss(facts: Facts, part: str, unit: int) -> None:
    """The unit was sound all along, and its spell leaves no trace."""
    units = facts.parts[part]
    if (spell := units.spells[unit]).phase not in ("dark", "switched_off"):
        facts.set_spell(part, unit, spell._replace(cause="excused", phase="cleared"))
    units.forget(unit)


def _was_repaired(facts: Facts, part: str, unit: int) -> bool:
    """Whether the unit was down for a day, or came back during a visit that mended another."""
    spell = facts.parts[part].spells[unit]
    if spell.cause != "own" or spell.working_since is None:
        return False
    if spell.was_down_for_a_day:
        return True
    return _was_visit(facts, spell.working_since.calendar_hours) and not causes.was_pulled(
        facts, part, unit
    )


def _was_visit(facts: Facts, hours: float) -> bool:
    """Whether some unit was replaced within an hour of then, or came back after long."""
    for units in facts.parts.values():
        index = bisect_left(units.visits, hours - TOGETHER_HOURS)
        if index < len(units.visits) and units.visits[index] <= hours + TOGETHER_HOURS:
            return True
    return False
