"""Two modules change places. Each takes its age, its readings and its fault along.

A swap repairs nothing, so it counts no failure, uses no spare and begins no cycle. A failure stays
on record at the position in which it happened.
"""

from collections.abc import Mapping

from cbm_daemon.events.event import SwapEvent
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives.unit_lives import lives_of
from cbm_daemon.state.periods import DAY_HOURS, TOGETHER_HOURS
from cbm_daemon.state.reports import causes, spells
from cbm_daemon.state.spell import Moment, Spell


def apply_swap(facts: Facts, event: SwapEvent) -> None:
    part = event.part
    if empty := [unit for unit in (event.unit, event.other) if not facts.parts[part].fitted[unit]]:
        facts.note_misfit(f"position {facts.position(part, empty[0])} is not fitted")
    else:
        swap(facts, part, event.unit, event.other)


def swap(facts: Facts, part: str, unit: int, other: int, *, is_refilled: bool = False) -> None:
    """Swaps the modules of these two units.

    A failed unit takes its spell along. A spell that belongs to the position, such as a lack of
    power, stays there. `is_refilled` says that the same event puts a spare into the position of
    `other`.
    """
    units = facts.parts[part]
    pairs = units.pairs(unit, other)
    partners = dict(pairs) | {second: first for first, second in pairs}
    moment = _follow_reports(facts, part, partners, is_refilled=is_refilled)
    staying = {}
    for member in partners:
        if spell := units.spells.get(member):
            if spell.cause != "own" or spell.failure.key >= moment.key:
                staying[member] = units.lift(member)
            elif spell.is_down:
                facts.set_spell(part, member, _moving_spell(spell, member, moment))
            else:
                spells.close(facts, part, member)
    units.exchange(partners)
    units.record.add_swap(units.module(unit).start, units.module(other).start, moment, facts.number)
    facts.cached_latest_work = None
    for member in partners:
        if spell := units.spells.get(member):
            facts.schedule_deadline(part, member, spell)
            causes.explain_spells_below(facts, part, member)
        elif member in staying:
            facts.set_spell(
                part, member, _of_new_unit(facts, part, member, staying[member], moment)
            )


def _follow_reports(
    facts: Facts, part: str, partners: Mapping[int, int], *, is_refilled: bool
) -> Moment:
    """Returns when the swap was made, and takes back the reports that the swap itself caused.

    BSKK often sees a swap before the crew records it. BSKK then reports the failed unit's position
    working, and the other position down. Those reports tell of one fault that has moved, and not of
    a repair and a new failure.
    """
    units, seen = facts.parts[part], []
    for unit, other in partners.items():
        spell, mirror = units.spells.get(unit), units.spells.get(other)
        if not spell or not spell.working_since or spell.replaced_at or spell.cause != "own":
            continue
        if mirror and _is_same_fault(spell, mirror):
            spells.dismiss(facts, part, other)
        elif not (is_refilled and spell.was_down_for_a_day and spell.is_failure):
            continue
        facts.set_spell(part, unit, spell._replace(phase="down", working_since=None))
        seen.append(spell.working_since)
    if not seen:
        return facts.now
    moment = min(seen, key=lambda back: back.key)
    lives = lives_of(units, facts.worn_hours(part), partners)
    is_overtaken = any(life.fitted and life.fitted.key >= moment.key for life in lives)
    return facts.now if is_overtaken else moment


def _is_same_fault(spell: Spell, mirror: Spell) -> bool:
    """Whether the second unit went down at about the time at which the first came back."""
    if (
        spell.working_since is None
        or mirror.working_since
        or mirror.replaced_at
        or mirror.failure.by_staff
    ):
        return False
    allowed_hours = DAY_HOURS if spell.was_down_for_a_day else TOGETHER_HOURS
    is_close = abs(mirror.began_hours - spell.working_since.calendar_hours) <= allowed_hours
    return is_close and mirror.cause == "own" and mirror.failure.key > spell.failure.key


def _moving_spell(spell: Spell, unit: int, moment: Moment) -> Spell:
    """Returns the spell of a failed unit as it goes along to another position.

    The failure stays on record at the old position. If the unit's unconfirmed recovery proves to be
    a repair, that repair is dated no earlier than the swap.
    """
    failure, back = spell.failure, spell.working_since
    if failure.happened_in is None:
        failure = failure._replace(happened_in=unit)
    if back and back.key < moment.key:
        back = moment._replace(calendar_hours=back.calendar_hours)
    return spell._replace(failure=failure, working_since=back)


def _of_new_unit(facts: Facts, part: str, unit: int, spell: Spell, moment: Moment) -> Spell:
    """Returns a spell that stays with its position, changed to describe the unit that came in.

    The spell stays if the position is unpowered, or if it went down only after the swap.
    """
    units, failure = facts.parts[part], spell.failure
    if failure.key < moment.key:
        return spell._replace(failure=facts.failure_now(part, unit, timed=False))
    age = units.age(unit, failure.worn_hours)
    return spell._replace(
        failure=failure._replace(age_hours=age, entry_age_hours=units.entry_age(unit, age))
    )
