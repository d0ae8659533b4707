"""Takes the staff's corrections of the hour meter, and their answers to doubts about it."""

from cbm_daemon.state.hours.hour_meter import HourMeter, Leap, Restart, Run
from cbm_daemon.state.hours.readings import Reading
from cbm_daemon.state.hours.retiming import Retiming, Span
from cbm_daemon.state.periods import DAY_HOURS, MONTH_HOURS, PAUSE_HOURS


def correct(meter: HourMeter, reading: Reading, read: float, hours: float) -> list[Retiming]:
    """Takes the staff's correction that the meter's reading `read` stands for `hours`.

    For example, a new meter shows 12 when the array has run for 40,512 h, so 40,500 is added to
    later readings. If the meter was in doubt, the events since the doubt began are moved too.
    """
    since, before, retimings = reading.number, meter.mark, []
    if doubted := _doubted(meter, read, hours):
        since, before = min(doubted, key=lambda found: found.since_number)[:2]
        new = Span(hours - read, min(before.hours, hours) - DAY_HOURS, hours + DAY_HOURS)
        retimings.append(Retiming(since, before, (new, Span(before.offset_hours, 0, before.hours))))
    meter.restarts = [restart for restart in meter.restarts if restart.since_number < since]
    meter.restarts.append(Restart(since, before, read, hours, is_noted=True))
    mark = before._replace(hours=max(hours, before.hours), offset_hours=hours - read)
    meter.set_mark(mark._replace(time=None, file=reading.file, gained_hours=0.0))
    return retimings


def settle(meter: HourMeter, doubt: str) -> list[Retiming]:
    """Ends a doubt about the meter, and takes the readings to be right as they stand.

    Low readings were then late events, and a jump was real. Low readings that had been held at the
    latest hours are moved back to their own hours.
    """
    retimings = []
    if doubt in ("meter_behind", "clock_wrong") and (run := meter.behind):
        if run.is_held:
            span = Span(meter.mark.offset_hours, 0.0, meter.hours)
            retimings.append(Retiming(run.since_number, run.before, (span,)))
        meter.behind = None
    if doubt in ("meter_jumped", "clock_wrong") and meter.leap:
        meter.leap = meter.leap._replace(is_vouched=True)
    if doubt in ("meter_held", "clock_wrong"):
        meter.wild = None
        meter.restarts = [restart._replace(is_noted=True) for restart in meter.restarts]
    if doubt in ("meter_fast", "clock_wrong"):
        meter.mark = meter.mark._replace(gained_hours=0.0)
    return retimings


def _doubted(meter: HourMeter, read: float, hours: float) -> list[Run | Leap | Restart]:
    """Lists the open suspicions about the meter that this correction may be the answer to."""
    runs = [meter.wild] if meter.wild else []
    if (run := meter.behind) and (run.is_long or run.hides_failure or not run.file):
        runs.append(run)
    found: list[Run | Leap | Restart] = [
        run._replace(since_number=run.rising_since or run.since_number) for run in runs
    ]
    if meter.leap and meter.leap.hours > hours + DAY_HOURS:
        found.append(meter.leap)
    # A second correction of the same meter replaces the first.
    if meter.restarts and abs(read + meter.mark.offset_hours - meter.hours) <= PAUSE_HOURS:
        restart = meter.restarts[-1]
        if meter.hours - restart.hours < MONTH_HOURS or meter.hours > hours + DAY_HOURS:
            found.append(restart)
    return found
