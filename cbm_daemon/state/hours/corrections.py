"""What staff say about the hour meter."""

from dataclasses import replace

from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.mark import MONTH_HOURS, WEEK_HOURS, Mark
from cbm_daemon.state.hours.readings import LATE_HOURS, Reading
from cbm_daemon.state.hours.retiming import Retiming, Span
from cbm_daemon.state.hours.suspicions import Restart


def correct(meter: HourMeter, reading: Reading, read: float, hours: float) -> float:
    """Staff say that `read` stands for `hours`. That holds since the meter was doubted."""
    offset, since, before = hours - read, reading.number, meter.mark
    suspects: list[tuple[int, Mark]] = []
    if meter.restart and not (meter.restart.by_staff and _is_another_meter(meter, read)):
        suspects.append((meter.restart.since_number, meter.restart.before))
        if (earlier := meter.restart.earlier) and not (earlier.by_staff or earlier.agreeing > 1):
            suspects.append((earlier.since_number, earlier.before))
    if meter.jump and (meter.jump.doubted or meter.jump.hours > hours + LATE_HOURS):
        suspects.append((meter.jump.since_number, meter.jump.before))
    if meter.behind and meter.behind.rising:
        suspects.append((meter.behind.since_number, meter.mark))
    if suspects:
        since, before = min(suspects, key=lambda suspect: suspect[0])
        new = Span(offset, min(before.hours, hours) - LATE_HOURS, hours + LATE_HOURS)
        dated = meter.restart is not None and meter.restart.dated
        old = Span(before.offset_hours, before.hours - WEEK_HOURS if dated else 0, before.hours)
        meter.retimings.append(Retiming(since, before, (new, old)))
    meter.go_back(
        Mark(max(hours, before.hours), offset, None, before.step_hours, before.steady_readings)
    )
    meter.restart = Restart(since, before, read, hours + MONTH_HOURS, False, by_staff=True)
    meter.former, meter.jump, meter.started = before, None, True
    return hours


def _is_another_meter(meter: HourMeter, read: float) -> bool:
    """Otherwise a second correction replaces the first."""
    step = read + meter.mark.offset_hours - meter.hours
    return meter.behind is not None or not -LATE_HOURS <= step <= MONTH_HOURS


def settle(meter: HourMeter, doubt: str) -> None:
    """Staff accept the hours as they are counted."""
    if doubt in ("meter_behind", "clock_wrong"):
        meter.behind, meter.bad_time = None, False
    if doubt in ("meter_jumped", "meter_held", "clock_wrong") and meter.jump:
        meter.jump = None if meter.jump.held else replace(meter.jump, doubted=False, agreeing=1)
    if doubt == "meter_held" and meter.restart:
        meter.restart = replace(meter.restart, by_staff=True)
    if doubt == "meter_fast":
        meter.mark = replace(meter.mark, gained_hours=0.0, fast_until_hours=-1.0)
