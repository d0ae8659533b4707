"""Turns readings into the array's hours, taking them in order of arrival.

The result depends on the readings alone, so after a retraction they are simply placed again.
"""

from bisect import bisect_left
from typing import NamedTuple

from cbm_daemon.state.hours.corrections import correct, settle
from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.jumps import leap, weigh_jump, weigh_set_aside
from cbm_daemon.state.hours.readings import LATE_HOURS, Clock, Reading
from cbm_daemon.state.hours.restarts import fall_behind, weigh_restart
from cbm_daemon.state.hours.retiming import Retiming


class Placement(NamedTuple):
    hours: float
    retimings: list[Retiming]
    """Of earlier events, to be applied in this order."""


def place(meter: HourMeter, reading: Reading, clock: Clock) -> Placement:
    """The hours at which the next event counts."""
    started = meter.started
    if reading.hours is None:
        hours = reading.hours_without_reading(meter.hours)
    elif reading.true_hours is not None:
        hours = correct(meter, reading, reading.hours, reading.true_hours)
    else:
        hours = _follow(meter, reading, reading.hours, clock)
    if reading.type in ("replacement", "recovery", "snapshot"):
        meter.cleared_hours = max(meter.cleared_hours, hours)
    if reading.lead_hours is not None:
        meter.last_current_hours = hours if reading.is_current else None
        meter.bad_time = reading.bad_time or reading.lead_hours > LATE_HOURS
    if reading.settles:
        settle(meter, reading.settles)
    if not started:
        _wait_for_hours(meter, reading)
    retimings, meter.retimings = meter.retimings, []
    return Placement(max(hours, 0.0), retimings)


def place_all(meter: HourMeter, readings: list[Reading], clock: Clock) -> dict[int, float]:
    """The final hours of readings that are all at hand, by their numbers."""
    hours: dict[int, float] = {}
    for index, reading in enumerate(readings):
        hours[reading.number], retimings = place(meter, reading, clock)
        for retiming in retimings:
            start = bisect_left(readings, retiming.since_number, key=lambda r: r.number)
            moved = readings[start:index]
            hours.update(zip((r.number for r in moved), retiming.placed(moved), strict=True))
    return hours


def _follow(meter: HourMeter, reading: Reading, read: float, clock: Clock) -> float:
    if meter.former and meter.former.explains_as_late(reading, read + meter.former.offset_hours):
        return max(read + meter.former.offset_hours, 0.0)
    if (hours := weigh_restart(meter, reading, read)) is not None:
        return hours
    hours = read + meter.mark.offset_hours  # below zero if the offset came from a wild reading
    if clock.is_calendar and reading.by_staff:
        hours = max(hours, meter.hours)  # they saw the state, whatever BSKK's calendar says
    weigh_jump(meter, reading, hours, clock)
    weigh_set_aside(meter, hours)
    if hours < meter.hours - LATE_HOURS:
        return fall_behind(meter, reading, read, hours, clock)
    if hours > meter.hours + LATE_HOURS:
        return leap(meter, reading, read, hours, clock)
    return meter.advance(reading, hours)


def _wait_for_hours(meter: HourMeter, reading: Reading) -> None:
    """States that BSKK reports before its first hours count at those hours."""
    if meter.started and meter.waiting_since is not None:
        meter.retimings.append(Retiming(meter.waiting_since, meter.mark, ()))
    elif meter.waiting_since is None and reading.awaits_hours:
        meter.waiting_since = reading.number
