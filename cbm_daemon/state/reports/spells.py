"""What each report, replacement or answer does to a unit's spell. `spell.py` has the phases."""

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
    """Takes BSKK's report that these units, given in ascending order, are down.

    A unit without a spell begins one. A unit that had been reported working relapses into its old
    spell, unless that spell is over (`_begins_new_spell`).

    The report is `timed` if it is a failure event, which tells when the unit went down. A snapshot
    does not tell that. The report is `off` if it was taken while the part was switched off.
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
        elif spells[unit].replaced_at and unit in with_node:
            # The new unit has gone down in a mass failure, which is a spell of its own.
            close(facts, part, unit)
            _begin(facts, part, unit, "node", timed=timed)
        else:
            _relapse(facts, part, unit)
    if with_spell and not off:
        causes.reconsider_causes(facts, part, with_spell)


def take_working_report(
    facts: Facts, part: str, unit: int, trigger: Trigger, *, credible: bool = True
) -> None:
    """Takes BSKK's report that the unit works, from a recovery event or from a snapshot.

    A unit that was only unpowered counts as working at once, and its spell is dismissed. A unit
    that had failed goes on counting as down until it has been reported working for a day.

    If the cause is in doubt, as after a mass failure, a `credible` report is believed at once. An
    empty snapshot is not credible, because a BSKK that restarts sends one too.
    """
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
    """Takes BSKK's report that it has no reading for the unit.

    An earlier report that the unit works must then be confirmed by a test, and not by waiting.
    """
    spell = facts.parts[part].spells.get(unit)
    if spell and (unread := spell.after("no_reading", facts.now)) is not spell:
        facts.set_spell(part, unit, unread)


def _begins_new_spell(facts: Facts, part: str, unit: int, *, timed: bool, off: bool) -> bool:
    """Whether a report that the unit is down ends its present spell and begins another.

    The main case is a failure event that comes a day or more after a recovery, or more than an hour
    after a recorded replacement.
    """
    spell = facts.parts[part].spells[unit]
    if spell.phase in ("mended", "cleared", "presumed_working"):
        return True
    if spell.phase == "switched_off":
        return False
    if spell.working_since is None and spell.cause not in ("excused", "not_back"):
        return False
    is_explained = off or causes.down_supply(facts, part, unit) is not None
    if spell.working_since is None:  # The unit was unpowered. With power, it begins a new spell.
        return not is_explained
    if spell.replaced_at and is_explained:  # The new unit has lost its power.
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
    """Puts a unit that had been reported working back to down, within the same spell.

    For eight days after staff have confirmed a replacement, BSKK's contrary reports are ignored.
    """
    spell, hours = facts.parts[part].spells[unit], facts.calendar_hours
    if spell.overruled_hours is not None and hours - spell.overruled_hours < PAUSE_HOURS:
        return
    relapses = spell.relapses + 1 if hours - spell.relapsed_hours <= PAUSE_HOURS / 2 else 1
    again = spell.after("reported_down", facts.now)
    facts.set_spell(part, unit, again._replace(relapses=relapses, relapsed_hours=hours))
    causes.explain_spells_below(facts, part, unit)


# Recorded replacements, and the staff's reports and answers


def record_work(facts: Facts, part: str, unit: int, moment: Moment) -> None:
    """Notes that the unit was replaced at `moment`, which makes the spell a failure."""
    units = facts.parts[part]
    spell = units.spells[unit]
    phase = spell.after("record_to_test" if units.hearing.sources else "record", moment).phase
    facts.set_spell(
        part, unit, Spell(spell.failure, spell.began_hours, "own", phase, moment, moment)
    )


def staff_say_down(facts: Facts, part: str, unit: int) -> None:
    """Takes the staff's report that the unit is faulty.

    Staff may see a fault that BSKK cannot, so only staff or a replacement can then clear the unit.
    """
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
    """Takes the staff's report that the unit works, and so had not failed.

    If a replacement is on record and BSKK contradicts it, the report upholds the replacement
    instead.
    """
    spell = facts.parts[part].spells.get(unit)
    if spell is None or (spell.replaced_at and spell.working_since):
        return
    if spell.replaced_at:
        upheld = spell.after("record_to_test", spell.replaced_at)
        facts.set_spell(part, unit, upheld._replace(overruled_hours=facts.calendar_hours))
    else:
        dismiss(facts, part, unit)


def staff_say_off(facts: Facts, part: str, unit: int) -> None:
    """Takes the staff's answer that the unit has no power.

    The unit counts as working, and its failed tests are ignored, until it passes one or a day ends.
    """
    spell = facts.parts[part].spells.get(unit)
    if spell is None:
        return
    dismiss(facts, part, unit)
    if spell.working_since is None:
        facts.set_spell(
            part, unit, Spell(spell.failure, facts.calendar_hours, "excused", "switched_off")
        )


def staff_confirm(facts: Facts, part: str, unit: int) -> None:
    """Takes the staff's answer that BSKK is right and the unit has failed.

    The answer overrules the mode and any recorded replacement. BSKK can still clear the unit later.
    """
    units = facts.parts[part]
    spell = units.spells[unit]
    units.hearing.untested_passes.pop(unit, None)
    facts.set_spell(part, unit, Spell(spell.failure._replace(by_staff=False), spell.began_hours))


def staff_say_failed_again(facts: Facts, part: str, unit: int) -> None:
    """Takes the staff's answer that the unit was replaced, and that the new unit has failed too."""
    staff_say_working(facts, part, unit)
    close(facts, part, unit)
    _begin(facts, part, unit, "own", timed=True)


# How a spell ends


def reach_deadline(facts: Facts, part: str, unit: int) -> None:
    """Ends the wait of the spell's phase: confirms a recovery, or forgets a spell that is over."""
    spell = facts.parts[part].spells[unit]
    if spell.phase == "switched_off":  # From now on, only a mode or a supply can explain it.
        facts.set_spell(part, unit, spell._replace(phase="dark"))
        causes.release_units(facts, part, [unit])
    else:
        (confirm_recovery if spell.is_down else close)(facts, part, unit)


def confirm_recovery(facts: Facts, part: str, unit: int) -> None:
    """Believes that the unit works, and decides whether its spell was a failure.

    The spell becomes `mended` if the unit must have been repaired, and `cleared` if not. The spell
    is then kept for a while, because the crew may yet record a replacement. A spell whose
    replacement is already recorded is forgotten instead.
    """
    units = facts.parts[part]
    spell = units.spells[unit]
    if spell.replaced_at:
        units.forget(unit)
    else:
        trigger: Trigger = "confirmed_repair" if _was_repaired(facts, part, unit) else "confirmed"
        facts.set_spell(part, unit, spell.after(trigger, facts.now))


def close(facts: Facts, part: str, unit: int) -> None:
    """Ends the spell now, so that no later report can change it.

    A recovery that still awaits confirmation is confirmed. A unit that is still reported down is
    taken not to have failed.
    """
    units = facts.parts[part]
    if units.spells[unit].is_down:
        if units.spells[unit].working_since is None:
            dismiss(facts, part, unit)
            return
        confirm_recovery(facts, part, unit)
    units.forget(unit)


def dismiss(facts: Facts, part: str, unit: int) -> None:
    """Ends the spell as a mistake: the unit had not failed, and its life goes on unbroken."""
    units = facts.parts[part]
    if (spell := units.spells[unit]).phase not in ("dark", "switched_off"):
        facts.set_spell(part, unit, spell._replace(cause="excused", phase="cleared"))
    units.forget(unit)


def _was_repaired(facts: Facts, part: str, unit: int) -> bool:
    """Whether a recovered unit must have been repaired, and did not come back by itself.

    That is so if the unit was down for a day or more. It is also so if the unit came back within an
    hour of a crew's visit, unless it went down only because the crew pulled its module.
    """
    spell = facts.parts[part].spells[unit]
    if spell.cause != "own" or spell.working_since is None:
        return False
    if spell.was_down_for_a_day:
        return True
    is_during_visit = _was_visit(facts, spell.working_since.calendar_hours)
    return is_during_visit and not causes.was_pulled(facts, part, unit)


def _was_visit(facts: Facts, hours: float) -> bool:
    """Whether any spell shows a crew at the array within an hour of these calendar hours."""
    for units in facts.parts.values():
        index = bisect_left(units.visits, hours - TOGETHER_HOURS)
        if index < len(units.visits) and units.visits[index] <= hours + TOGETHER_HOURS:
            return True
    return False
