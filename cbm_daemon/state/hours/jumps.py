"""Readings far ahead of the others: hours that passed unreported, or wild values."""

from dataclasses import replace

from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.mark import MONTH_HOURS, WEEK_HOURS, YEAR_HOURS
from cbm_daemon.state.hours.readings import LATE_HOURS, Clock, Reading
from cbm_daemon.state.hours.restarts import restart_hours
from cbm_daemon.state.hours.retiming import Retiming, Span
from cbm_daemon.state.hours.suspicions import Jump

# All ones in 15 or 16 bits: what a register holds when it cannot be read.
_SENTINELS = (32_767.0, 65_535.0)


def leap(meter: HourMeter, reading: Reading, read: float, hours: float, clock: Clock) -> float:
    """Places a reading that is over a day ahead."""
    mark, jump = meter.mark, meter.jump
    step, elapsed = hours - mark.hours, mark.elapsed_hours(reading)
    dated = elapsed is not None and elapsed >= 0
    gain = step - (elapsed or 0.0) if dated else step
    outruns = dated and gain > WEEK_HOURS and mark.paced_hours >= LATE_HOURS
    impossible = step > clock.max_jump_hours
    sentinel = read in _SENTINELS and gain > MONTH_HOURS and not clock.is_calendar
    if (outruns or impossible) and not (sentinel or clock.is_calendar or reading.by_staff):
        restart_hours(meter, reading, read, reading.number, dated=True)
        return meter.advance(reading, read + meter.mark.offset_hours)
    vouched = gain <= LATE_HOURS or reading.is_current or reading.type == "tick"
    if not (sentinel or impossible) and (vouched or not meter.started):
        return meter.advance(reading, hours)
    far = gain > YEAR_HOURS
    held = sentinel or impossible or (far and mark.is_steady)
    # A second wild reading in a row is no reason to believe the first.
    if jump and not (jump.agreeing or jump.twice) and (jump.doubted or jump.before.is_steady):
        meter.jump = Jump(
            jump.since_number, jump.before, hours, far or held or jump.doubted, held, twice=True
        )
    elif held or far or not (jump and jump.doubted):
        meter.jump = Jump(reading.number, mark, hours, far or held, held)
    return meter.hours if held else meter.advance(reading, hours)


def weigh_jump(meter: HourMeter, reading: Reading, hours: float, clock: Clock) -> None:
    """Each reading after a jump speaks for it or against it."""
    if (jump := meter.jump) is None or reading.type == "tick":
        return
    beyond = hours - jump.hours
    if jump.held:
        possible = jump.step_hours <= clock.max_jump_hours
        if 0 < beyond <= min(jump.step_hours / 4, YEAR_HOURS) and possible:
            _believe(meter, jump)
            meter.jump = replace(jump, held=False, agreeing=1)
        elif jump.before.hours <= hours and beyond < -LATE_HOURS:
            meter.jump = None
    elif beyond >= -LATE_HOURS:
        if 0 < beyond <= jump.step_hours / 4 or jump.agreeing:
            jump = replace(jump, agreeing=jump.agreeing + 1, contrary=0)
        lapse_hours = MONTH_HOURS if jump.doubted else max(jump.step_hours / 4, LATE_HOURS)
        over = beyond >= lapse_hours or (jump.agreeing > 9 and not jump.doubted)
        meter.jump = None if over and (jump.agreeing or beyond < YEAR_HOURS) else jump
    elif hours >= jump.before.hours and not meter.mark.explains_as_late(reading, hours):
        _contradict(meter, jump, reading, hours, clock)


def weigh_set_aside(meter: HourMeter, hours: float) -> None:
    """Readings that soon get to the same hours show that it only came early."""
    if (jump := meter.set_aside) is None or jump.before.offset_hours != meter.mark.offset_hours:
        meter.set_aside = None
        return
    reached = jump.step_hours <= MONTH_HOURS and hours >= jump.hours - LATE_HOURS
    leapt = jump.step_hours / 4 < hours - meter.hours and hours < jump.hours + jump.step_hours
    jumbled = (leapt and hours != jump.hours) or hours < meter.hours - LATE_HOURS
    if reached or (jumbled and not meter.mark.is_steady):
        _believe(meter, jump)
        meter.set_aside = None
    elif hours >= jump.hours or (meter.mark.is_steady and jump.doubted):
        meter.set_aside = None


def _contradict(meter: HourMeter, jump: Jump, reading: Reading, hours: float, clock: Clock) -> None:
    proof = reading.is_current or meter.mark.is_dated_before(reading)
    in_order = meter.is_orderly or (jump.before.is_steady and jump.doubted)
    if not (proof or (in_order and jump.is_contrary(hours))):
        # Late events are filling the gap.
        meter.jump = replace(jump, doubted=False, contrary=0)
        return
    if jump.doubted or (reading.is_routine and not clock.is_calendar):
        # One reading is enough if it follows on as if the jump had not been there.
        seamless = hours - jump.before.hours <= min(jump.step_hours / 100, LATE_HOURS)
        meter.jump = jump = replace(jump, contrary=jump.contrary + 1 + seamless)
    if proof or jump.is_refuted:
        if meter.behind and meter.behind.rising:
            hours = max(hours, meter.behind.last_hours)
        span = Span(jump.before.offset_hours, 0.0, hours + LATE_HOURS)
        meter.retimings.append(Retiming(jump.since_number, jump.before, (span,)))
        meter.go_back(jump.before)
        meter.jump, meter.set_aside = None, None if proof else jump


def _believe(meter: HourMeter, jump: Jump) -> None:
    span = Span(jump.before.offset_hours, 0.0, max(jump.hours, meter.hours))
    meter.retimings.append(Retiming(jump.since_number, jump.before, (span,)))
    meter.mark = replace(meter.mark, hours=span.last_hours, time=None, steady_readings=0)
