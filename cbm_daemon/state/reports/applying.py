"""Applies one event to an array: time passes up to its hours, and then its report is taken."""

import heapq
from collections.abc import Iterable

from cbm_daemon.events.event import Entry, Event, Unit
from cbm_daemon.events.times import event_seconds
from cbm_daemon.state.facts import Changes, Facts
from cbm_daemon.state.periods import DAY_HOURS
from cbm_daemon.state.reports import causes, late_start, looks, spells
from cbm_daemon.state.reports.doubts import settle
from cbm_daemon.state.reports.replacements import apply_replacement
from cbm_daemon.state.spell import Spell
from cbm_daemon.state.units import Stock


def apply(facts: Facts, entry: Entry) -> Changes:
    """Entries must come in order of their keys."""
    event, facts.changes = entry.event, Changes()
    _pass_time(facts, max(facts.hours, entry.hours), event)
    facts.key = entry.key
    if event.misfit:
        facts.note_misfit(event.misfit)
    if event.type in ("failure", "replacement"):
        late_start.judge_without_snapshot(facts)
    elif event.type in ("heartbeat", "snapshot", "recovery", "measurement"):
        late_start.note_first_report(facts)
    _interpret(facts, event)
    if event.unread:
        looks.apply_no_reading(facts, event)
    _tidy_up(facts)
    return facts.changes


def _pass_time(facts: Facts, hours: float, event: Event) -> None:
    watched_hours = facts.config.watched_from_hours
    if watched_hours is not None and facts.hours < watched_hours <= hours:
        _pass_deadlines(facts, watched_hours, facts.idle_hours)
        late_start.begin_watching(facts, facts.now)
    _pass_deadlines(facts, hours, _idle_hours_at(facts, hours, event))


def _idle_hours_at(facts: Facts, hours: float, event: Event) -> float:
    """By BSKK's clock. Putting it back turns no time back, and putting it right adds none."""
    fields = event.fields
    is_dated = ("time" in fields or "arrived" in fields) and facts.config.clock == "meter"
    # Staff have another clock.
    seconds = event_seconds(fields, facts.zone) if is_dated and "by" not in fields else None
    if seconds is None:
        return facts.idle_hours
    before, facts.lag_hours = facts.lag_hours, seconds / 3600 - hours
    step = 0.0 if before is None else facts.lag_hours - before
    if abs(step) > DAY_HOURS:
        ahead = step - facts.put_back_hours
        step, facts.put_back_hours = max(ahead, 0.0), max(-ahead, 0.0)
    return facts.idle_hours + step


def _pass_deadlines(facts: Facts, hours: float, idle_hours: float) -> None:
    """Each at its own hours, so that the state does not depend on which heartbeats are kept."""
    while facts.deadlines and facts.deadlines[0][0] < hours + idle_hours:
        deadline_hours, part, unit = heapq.heappop(facts.deadlines)
        spell = facts.parts[part].spells.get(unit)
        if spell and spell.deadline_hours == deadline_hours:
            _set_hours(facts, min(max(deadline_hours - facts.idle_hours, facts.hours), hours))
            spells.reach_deadline(facts, part, unit)
    if facts.changes.touched:
        _tidy_up(facts)
    facts.idle_hours = idle_hours
    _set_hours(facts, hours)


def _tidy_up(facts: Facts) -> None:
    """What is done once for many spells."""
    changes = facts.changes
    if changes.eased:
        causes.release(facts)
    if changes.renewed:
        for part, units in facts.parts.items():
            if renewed := [unit for name, unit in changes.renewed if name == part]:
                units.calibration.forget(renewed)
        changes.renewed.clear()


def _set_hours(facts: Facts, hours: float) -> None:
    facts.hours = hours
    if hours >= facts.census_hours:
        facts.take_census()


def _interpret(facts: Facts, event: Event) -> None:
    fields = event.fields
    match event.type:
        case "failure" | "recovery":
            for part, unit in event.units or ():
                _take_report(facts, event, part, unit)
        case "heartbeat":
            facts.beats = (*facts.beats[-1:], facts.now)
            _switch_mode(facts, fields.get("mode"))
        case "snapshot":
            looks.apply_snapshot(facts, event)
        case "replacement":
            apply_replacement(facts, event)
        case "measurement" if event.readings is not None:
            looks.apply_measurement(facts, fields, event.readings)
        case "stock":
            units, time = facts.parts[fields["part"]], fields.get("time")
            time = time if isinstance(time, str) else None
            units.stock = Stock(facts.key, fields["count"], len(units.draws), time)
        case "settlement":
            settle(facts, event)


def _take_report(facts: Facts, event: Event, part: str, unit: int) -> None:
    is_failure = event.type == "failure"
    if not facts.parts[part].fitted[unit]:
        if is_failure:
            facts.note_misfit(f"position {facts.position(part, unit)} is not fitted")
    elif event.fields.get("by"):
        (spells.staff_say_down if is_failure else spells.staff_say_working)(facts, part, unit)
    elif is_failure:
        looks.apply_failure(facts, part, unit, event.fields)
    else:
        looks.apply_recovery(facts, part, unit)


def _switch_mode(facts: Facts, mode: str | None) -> None:
    if mode and (mode := mode.casefold()) != facts.clock.mode:
        facts.mode_hours = facts.hours_by_mode()
        parts = {name: units.part for name, units in facts.parts.items()}
        facts.clock = facts.clock.switched(mode, facts.hours, parts)
        causes.release(facts)


def suppose_working(facts: Facts, unsure: Iterable[Unit]) -> None:
    """Takes these unsure units to be working. It is meant for a copy of the state."""
    for part, unit in unsure:
        spell = facts.parts[part].spells[unit]
        ends = spells.end if spell.back else spells.staff_say_working
        ends(facts, part, unit)


def suppose_down(facts: Facts, unread: Iterable[Unit]) -> None:
    """Takes units that BSKK cannot read to be down. It is meant for a copy of the state."""
    for part, unit in unread:
        if unit not in facts.parts[part].open_failures:
            if unit in facts.parts[part].spells:
                facts.parts[part].forget(unit)
            facts.put(part, unit, Spell(facts.failure_now(part, unit), 0.0, "node"))
