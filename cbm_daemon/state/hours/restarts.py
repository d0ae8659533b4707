"""Readings far behind the others: late events, or a meter that has started again."""

from dataclasses import replace

from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.mark import MONTH_HOURS, WEEK_HOURS
from cbm_daemon.state.hours.readings import LATE_HOURS, Clock, Reading
from cbm_daemon.state.hours.retiming import Retiming, Span
from cbm_daemon.state.hours.suspicions import Behind, Restart


def fall_behind(
    meter: HourMeter, reading: Reading, read: float, hours: float, clock: Clock
) -> float:
    """Places a reading that is over a day behind."""
    # Work is often recorded late, and must not clear what has failed since.
    recorded = reading.by_staff or reading.type in ("replacement", "stock", "settlement")
    dated_late = reading.file if clock.is_calendar else meter.mark.explains_as_late(reading, hours)
    if recorded or dated_late or not meter.started:
        return hours
    if not (meter.behind and meter.behind.is_followed_by(hours)):
        meter.note_stray()
    behind = meter.behind or Behind(reading.number, hours, hours)
    hidden = reading.type == "failure" and hours < meter.cleared_hours
    meter.behind = behind = behind.joined(reading, hours, meter.mark, hidden=hidden)
    # No late event is from before hour zero, so that proves as much as a later date does.
    dated = meter.mark.is_dated_before(reading) or hours < -LATE_HOURS
    another_file = reading.file not in ("", meter.file)
    counts_up = meter.is_orderly and behind.shows_reset(meter.mark) and not another_file
    if clock.is_calendar or not (dated or counts_up):
        # Zero is also what a register holds when it cannot be read.
        unread = read == 0 and not another_file and meter.mark.is_steady
        return meter.hours if unread else hours
    before, since, first = meter.mark, reading.number, read
    in_run = behind.rising and not behind.passed_over
    if in_run and (not dated or behind.last_hours - behind.first_hours <= LATE_HOURS):
        since, first = behind.since_number, behind.first_hours - before.offset_hours
        read_last = behind.last_hours - before.offset_hours
    else:
        read_last = read
    restart_hours(meter, reading, first, since, dated=dated)
    offset = meter.mark.offset_hours
    if since < reading.number:
        new = Span(offset, before.hours - LATE_HOURS, read_last + offset)
        old = Span(before.offset_hours, 0.0, before.hours)
        meter.retimings.append(Retiming(since, before, (new, old)))
    meter.advance(reading, read_last + offset)
    return read + offset


def restart_hours(
    meter: HourMeter, reading: Reading, read: float, since_number: int, *, dated: bool
) -> None:
    """The meter has run `read` hours since it was at zero, as far as the calendar allows."""
    before, usual = meter.mark, min(meter.mark.step_hours, LATE_HOURS)
    if before.is_dated_before(reading):
        gap = min(before.elapsed_hours(reading) or 0.0, read + usual)
    else:
        gap = read if read < min(MONTH_HOURS, before.hours - before.offset_hours) else 0.0
    meter.mark = replace(before, offset_hours=before.hours + gap - read)
    earlier = meter.restart and replace(meter.restart, earlier=None)
    lapses = meter.hours + gap + (WEEK_HOURS if reading.time else MONTH_HOURS)
    meter.restart = Restart(since_number, before, read, lapses, dated, earlier=earlier)
    meter.former, meter.jump, meter.behind = before, None, None


def weigh_restart(meter: HourMeter, reading: Reading, read: float) -> float | None:
    """The hours of a reading of the previous meter. None if the reading is yet to be placed."""
    if (restart := meter.restart) is None or restart.by_staff:
        return None
    earlier = restart.earlier
    two_wild = earlier and not (earlier.by_staff or earlier.agreeing or restart.agreeing)
    if earlier and two_wild and earlier.is_contrary(reading, restart.before):
        restart = earlier
    if not restart.is_contrary(reading, meter.mark):
        step = read + meter.mark.offset_hours - meter.hours
        goes_on = 0 < step <= WEEK_HOURS + max(meter.mark.elapsed_hours(reading) or 0.0, 0.0)
        meter.restart = replace(restart, agreeing=restart.agreeing + goes_on, contrary=0)
        return None
    before = restart.before
    hours = read + before.offset_hours
    if hours >= before.hours and not reading.by_staff:
        meter.restart = restart = replace(restart, contrary=restart.contrary + 1)
    if not restart.is_refuted:
        return min(hours, meter.hours)
    first_hours = before.hours - LATE_HOURS if restart.dated else 0.0
    span = Span(before.offset_hours, first_hours, hours + LATE_HOURS)
    meter.retimings.append(Retiming(restart.since_number, before, (span,)))
    meter.go_back(before)
    meter.restart, meter.jump = restart.earlier, None
    meter.former = restart.earlier.before if restart.earlier else None
    return None
