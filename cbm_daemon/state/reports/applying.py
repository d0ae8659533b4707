"""Applies one event to an array: time passes up to the event's hours, and then the event acts."""

import heapq
from collections.abc import Iterable

from cbm_daemon.events.event import (
    Entry,
    Event,
    FailureEvent,
    HeartbeatEvent,
    MeasurementEvent,
    RecoveryEvent,
    ReplacementEvent,
    Report,
    SettlementEvent,
    SnapshotEvent,
    SwapEvent,
    Unit,
)
from cbm_daemon.events.serials import serial_key
from cbm_daemon.state.facts import Facts
from cbm_daemon.state.periods import DAY_HOURS
from cbm_daemon.state.reports import bskk_reports, late_start, modes, spells, swaps
from cbm_daemon.state.reports.doubts import settle
from cbm_daemon.state.reports.replacements import apply_replacement
from cbm_daemon.state.spell import Spell


def apply(facts: Facts, entry: Entry) -> None:
    """Applies the next event. The entry's key must be higher than those of all earlier entries."""
    event, facts.spell_changed = entry.event, False
    facts.time, facts.number = event.seconds(facts.zone), entry.stored_number or entry.number
    _pass_time(facts, max(facts.hours, entry.hours), event)
    facts.key = entry.key
    if event.misfit:
        facts.note_misfit(event.misfit)
    if isinstance(event, FailureEvent | ReplacementEvent | SwapEvent):
        late_start.decide_without_snapshot(facts)
    elif isinstance(event, Report):
        late_start.note_first_report(facts)
    _interpret(facts, event)
    facts.finish_work()


def _pass_time(facts: Facts, hours: float, event: Event) -> None:
    """Moves the state on to `hours`. If `watched_from_hours` lies on the way, watching begins
    there.
    """
    watched_hours = facts.config.watched_from_hours
    if watched_hours is not None and facts.hours < watched_hours <= hours:
        _pass_deadlines(facts, watched_hours, facts.idle_hours)
        late_start.begin_watching(facts, facts.now)
    _pass_deadlines(facts, hours, _idle_hours_at(facts, hours, event))


def _idle_hours_at(facts: Facts, hours: float, event: Event) -> float:
    """Returns the hours for which the meter has stood still up to this event, by BSKK's dates.

    For example, two reports are dated 30 h apart, and the meter has run for 8 h between them. That
    adds 22 idle hours. If BSKK's clock is put back by more than a day, no time is taken off, and
    none is added when the clock is put right again.
    """
    is_bskk_clock = facts.config.clock == "meter" and not event.by_staff
    if (seconds := facts.time) is None or not is_bskk_clock:
        return facts.idle_hours
    before, facts.lag_hours = facts.lag_hours, seconds / 3600 - hours
    step = 0.0 if before is None else facts.lag_hours - before
    if abs(step) > DAY_HOURS:
        ahead = step - facts.put_back_hours
        step, facts.put_back_hours = max(ahead, 0.0), max(-ahead, 0.0)
    return facts.idle_hours + step


def _pass_deadlines(facts: Facts, hours: float, idle_hours: float) -> None:
    """Ends every spell's wait that runs out before `hours`, and then moves on to `hours`.

    Each wait ends at its own deadline, and not at the hours of the event that follows. So the state
    is the same after old heartbeats have been deleted from the log.
    """
    while facts.deadlines and facts.deadlines[0][0] < hours + idle_hours:
        deadline_hours, part, unit = heapq.heappop(facts.deadlines)
        spell = facts.parts[part].spells.get(unit)
        if spell and spell.deadline_hours == deadline_hours:
            _set_hours(facts, min(max(deadline_hours - facts.idle_hours, facts.hours), hours))
            spells.reach_deadline(facts, part, unit)
    facts.finish_work()
    facts.idle_hours = idle_hours
    _set_hours(facts, hours)


def _set_hours(facts: Facts, hours: float) -> None:
    if hours != facts.hours:
        facts.finish_work()
    facts.hours = hours
    if hours >= facts.census_hours:
        facts.take_census()


def _interpret(facts: Facts, event: Event) -> None:
    """Hands the event to the rule for its type, after noting the mode that it names."""
    if isinstance(event, HeartbeatEvent):
        facts.beats = (*facts.beats[-1:], facts.now)
    if isinstance(event, Report) and event.mode:
        _take_mode(facts, event, event.mode.casefold())
    match event:
        case FailureEvent() | RecoveryEvent():
            _take_report(facts, event)
        case SnapshotEvent():
            bskk_reports.apply_snapshot(facts, event)
        case ReplacementEvent():
            apply_replacement(facts, event)
        case SwapEvent():
            swaps.apply_swap(facts, event)
        case MeasurementEvent():
            bskk_reports.apply_measurement(facts, event)
        case SettlementEvent():
            settle(facts, event)
    if isinstance(event, SnapshotEvent | ReplacementEvent | SwapEvent | SettlementEvent):
        bskk_reports.end_explanations(facts)  # Each of these may have brought a supply back.
    if isinstance(event, HeartbeatEvent | SnapshotEvent) and event.unread:
        bskk_reports.apply_no_reading(facts, event.unread)


def _take_mode(facts: Facts, report: Report, mode: str) -> None:
    if isinstance(report, HeartbeatEvent):
        modes.switch_clock(facts, mode)
    if mode != facts.bskk.mode:
        facts.bskk = facts.bskk._replace(mode=mode)
        bskk_reports.end_explanations(facts)


def _take_report(facts: Facts, event: FailureEvent | RecoveryEvent) -> None:
    """Takes a failure or a recovery of one unit, from BSKK or from staff."""
    part, unit = event.part, event.unit
    if not facts.parts[part].fitted[unit]:
        if isinstance(event, FailureEvent):
            facts.note_misfit(f"position {facts.position(part, unit)} is not fitted")
    elif isinstance(event, FailureEvent):
        if event.by_staff:
            spells.staff_say_down(facts, part, unit)
        else:
            bskk_reports.apply_failure(facts, event)
        if event.serial:
            _take_serial(facts, event, event.serial)
    elif event.by_staff:
        spells.staff_say_working(facts, part, unit)
        bskk_reports.end_explanations(facts)
    else:
        bskk_reports.apply_recovery(facts, event)


def _take_serial(facts: Facts, event: FailureEvent, serial: str) -> None:
    """Records the serial number that a failure event gives, unless the event is a mere repeat.

    BSKK may repeat one failure for months, and each repeat would otherwise add a row.
    """
    units = facts.parts[event.part]
    if facts.spell_changed or event.unit not in units.first_places(serial_key(serial)):
        units.record.add_reported_serial(event.unit, facts.now.key, serial)


def suppose_working(facts: Facts, part: str, unsure: set[int]) -> None:
    """Takes these unsure units to be working. It is meant for a copy of the state."""
    units = facts.parts[part]
    # Unexplained spells can be dropped in bulk, unless the record must list them as false alarms.
    traceless = set() if units.record.is_whole else unsure & units.unexplained
    for unit in sorted(unsure - traceless):
        ends = (
            spells.confirm_recovery
            if units.spells[unit].working_since
            else spells.staff_say_working
        )
        ends(facts, part, unit)
    if traceless:
        units.forget_unexplained(traceless)
        facts.cached_latest_work = None


def suppose_down(facts: Facts, unread: Iterable[Unit]) -> None:
    """Takes units that BSKK cannot read to be down. It is meant for a copy of the state."""
    for part, unit in unread:
        if unit not in facts.parts[part].open_failures:
            if unit in facts.parts[part].spells:
                facts.parts[part].forget(unit)
            facts.set_spell(part, unit, Spell(facts.failure_now(part, unit), 0.0, "node"))
