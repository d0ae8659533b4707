"""Turns each reading into the operating hours at which its event counts, in order of arrival.

Suppose that the last believed reading, the *mark*, is 5000 h.

1. A reading that the meter and the calendar allow, such as 5010, is believed.
2. A reading that is behind and is not dated later than the mark, such as 4900, is a late event. It
   keeps its own hours, and the engine applies it there.
3. Any other reading cannot be right: it is far ahead, such as 65,535, or it is behind but dated
   later. Its event counts at 5000 h. If two more readings go on from it, the meter is taken to be a
   new one or to have really jumped, and those events are moved.
4. Without dates, a reset meter looks just like a late backlog, so no reset is guessed. Staff are
   asked. Meanwhile, low readings count at 5000 h if a failure might otherwise be hidden.

An event without a reading counts at the latest hours. The result depends on the readings alone, so
after a retraction they are simply placed again.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, field

from cbm_daemon.state.hours.corrections import correct, settle
from cbm_daemon.state.hours.hour_meter import HourMeter, Leap, Mark, Restart, Run
from cbm_daemon.state.hours.readings import Clock, Reading
from cbm_daemon.state.hours.retiming import Retiming, Span
from cbm_daemon.state.periods import DAY_HOURS, MONTH_HOURS, PAUSE_HOURS, RUN_REPORTS, YEAR_HOURS

# A register that cannot be read often holds all ones, in 15 or 16 bits.
_SENTINELS = (32_767.0, 65_535.0)


def place(meter: HourMeter, reading: Reading, clock: Clock) -> tuple[float, list[Retiming]]:
    """Takes the next reading, and updates the meter in place.

    Returns the hours at which the event counts, and the retimings of earlier events, to be carried
    out in order.
    """
    was_started, step = meter.started, _Step(meter, reading, clock)
    if reading.hours is None:
        hours = _without_reading(meter, reading, clock)
    elif reading.true_hours is not None:
        hours = reading.true_hours
        step.retimings += correct(meter, reading, reading.hours, hours)
    else:
        hours = max(step.follow(reading.hours), 0.0)
        if reading.file:
            highest = meter.file[1] if meter.file[0] == reading.file else 0.0
            meter.file = reading.file, max(highest, hours)
    if reading.type in ("replacement", "swap", "recovery", "snapshot"):
        meter.cleared_hours = max(meter.cleared_hours, hours)
    if reading.ahead_of_arrival_hours is not None:
        meter.is_dated_ahead = reading.ahead_of_arrival_hours > DAY_HOURS
        is_current = abs(reading.ahead_of_arrival_hours) <= DAY_HOURS or math.isinf(
            reading.ahead_of_arrival_hours
        )
        meter.last_current_hours = hours if is_current else None
    if reading.settles:
        step.retimings += settle(meter, reading.settles)
    if not was_started:
        step.wait_for_hours()
    return hours, step.retimings


def place_all(meter: HourMeter, readings: list[Reading], clock: Clock) -> dict[int, float]:
    """Places a list of readings, retimings included, and returns the hours by event number."""
    hours: dict[int, float] = {}
    for index, reading in enumerate(readings):
        hours[reading.number], retimings = place(meter, reading, clock)
        for retiming in retimings:
            start = bisect_left(readings, retiming.since_number, key=lambda r: r.number)
            moved = readings[start:index]
            hours.update(zip((r.number for r in moved), retiming.placed(moved), strict=True))
    return hours


def _without_reading(meter: HourMeter, reading: Reading, clock: Clock) -> float:
    """Places an event that gives no hours. It usually counts at the latest hours.

    A row of an older imported file counts with the rows before it in that file. If there are none,
    a dated replacement or swap counts as early as its date allows.
    """
    latest = reading.hours_without_reading(meter.hours)
    if reading.at_hours is not None or reading.file in ("", meter.mark.file):
        return latest
    if reading.file == meter.file[0]:
        return meter.file[1]
    if reading.type not in ("replacement", "swap") or reading.time is None:
        return latest
    hours_ago = (min(meter.mark.time or reading.received, reading.received) - reading.time) / 3600
    return max(latest - hours_ago, clock.commissioned_hours) if hours_ago > DAY_HOURS else latest


@dataclass(slots=True)
class _Step:
    """The placing of one reading.

    In the methods, `read` is what the meter showed, and `hours` is that plus the meter's offset.
    """

    meter: HourMeter
    reading: Reading
    clock: Clock
    retimings: list[Retiming] = field(default_factory=list)

    def follow(self, read: float) -> float:
        """Returns the hours at which the event counts, by the rules at the top of this file."""
        meter, reading = self.meter, self.reading
        hours = read + self._offset_hours(read)
        if self.clock.is_calendar and (reading.by_staff or reading.type == "tick"):
            # The daemon's own clock moves the hours on, but says nothing about BSKK's clock.
            if hours > meter.hours:
                meter.mark = meter.mark._replace(hours=hours, time=reading.received)
            meter.first = meter.first or meter.mark
            return meter.hours
        if self._is_unreadable(read, hours):
            return self._distrust(hours)
        if hours < meter.hours - DAY_HOURS and meter.started:
            self._test_leap(hours)
        if hours < meter.hours and meter.started:
            return self._fall_behind(hours)
        return self._distrust(hours) if self._is_too_far(hours) else self._believe(hours)

    def wait_for_hours(self) -> None:
        """Moves the reports that BSKK sent before its first reading to that reading's hours."""
        meter = self.meter
        if meter.started and meter.waiting_since is not None:
            self.retimings.append(Retiming(meter.waiting_since, meter.mark, ()))
        elif meter.waiting_since is None and self.reading.awaits_hours:
            meter.waiting_since = self.reading.number

    def _offset_hours(self, read: float) -> float:
        """Returns the offset of the meter from which the reading was taken.

        That is a former meter if the reading is dated before that meter's restart. Without dates,
        it is a former meter if the restart was recent, and the reading fits that meter but not the
        present one.
        """
        mark, reading = self.meter.mark, self.reading
        fits_present = abs(read + mark.offset_hours - mark.hours) <= DAY_HOURS
        for restart in self.meter.restarts if reading.file or not fits_present else ():
            former = restart.before
            ahead, elapsed = (
                read + former.offset_hours - former.hours,
                former.elapsed_hours(reading),
            )
            if elapsed is None:
                since_hours = mark.hours - former.hours
                is_then = not fits_present and max(since_hours, -ahead) <= PAUSE_HOURS
            else:
                is_then = elapsed <= 0
            if is_then and ahead <= DAY_HOURS:
                return former.offset_hours
        return mark.offset_hours

    def _is_unreadable(self, read: float, hours: float) -> bool:
        """Whether the reading is far from the mark, and is a value that a faulty register gives."""
        mark = self.meter.mark
        if self.clock.is_calendar or abs(hours - mark.hours) <= PAUSE_HOURS:
            return False
        return read in _SENTINELS or (read == 0 and mark.is_steady and not self._is_older_file)

    def _is_too_far(self, hours: float) -> bool:
        """Whether the reading is too far ahead to be believed. A step of up to a day never is.

        - No step may exceed `max_jump_hours`.
        - With dates, a step may exceed the elapsed time by a day at most. That rule applies if the
          meter has kept pace with the dates for a day, or if the step is over a year.
        - Without dates, a meter that has reported regularly may not jump by over a year.
        """
        mark = self.meter.mark
        step, elapsed = hours - mark.hours, mark.elapsed_hours(self.reading)
        if step <= DAY_HOURS:
            return False
        if step > self.clock.max_jump_hours:
            return True
        if elapsed is not None and elapsed >= 0 and not self.reading.is_record:
            return step > elapsed + DAY_HOURS and (
                mark.paced_hours >= DAY_HOURS or step > YEAR_HOURS
            )
        return step > YEAR_HOURS and mark.is_steady

    @property
    def _is_older_file(self) -> bool:
        """Whether the reading comes from an imported file other than the one that gave the mark."""
        return self.reading.file not in ("", self.meter.mark.file)

    def _believe(self, hours: float) -> float:
        """Moves the mark to the reading, and notes a jump if the step is over a day."""
        meter, reading, before = self.meter, self.reading, self.meter.mark
        if not meter.started:
            hours_from = max(hours, before.hours)
            meter.set_mark(Mark(hours_from, 0.0, reading.time, reading.file, confirmed_hours=hours))
            return hours
        if not reading.is_record:
            self._release()
            meter.wild = None
        meter.mark, step = before.advanced(reading, hours), hours - before.hours
        if meter.leap and step > 0:
            meter.leap = meter.leap.borne_out()
        # A small jump must not displace a far larger one that may still be refuted.
        if step > DAY_HOURS and not (meter.leap and step < meter.leap.step_hours / 10):
            elapsed = None if reading.is_record else before.elapsed_hours(reading)
            vouched = elapsed is not None and step <= elapsed + DAY_HOURS
            meter.leap = Leap(reading.number, before, hours, vouched)
        return hours

    def _test_leap(self, hours: float) -> None:
        """Tests the latest jump against a reading that is over a day behind the mark.

        Readings that go on from before the jump refute it, and the mark goes back. Readings from
        within the jump are a late backlog, and confirm it.
        """
        meter, leap = self.meter, self.meter.leap
        if leap is None or self.reading.is_record or hours < leap.before.hours:
            return
        is_proof = (meter.mark.elapsed_hours(self.reading) or 0.0) > 0
        is_far = leap.step_hours > YEAR_HOURS
        was_regular = leap.step_hours > MONTH_HOURS and leap.before.regular_readings >= RUN_REPORTS
        goes_on = hours - leap.before.hours <= leap.step_hours / 10
        if not goes_on and not is_proof:
            meter.leap = leap.borne_out(vouched=leap.agreeing > 0)
        elif not leap.is_vouched and (is_far or was_regular):
            is_plain = is_far and hours - leap.before.hours <= DAY_HOURS
            meter.leap = leap = leap._replace(contrary=leap.contrary + 1 + is_plain)
        if leap.agreeing < RUN_REPORTS - 1 and (is_proof or leap.contrary >= RUN_REPORTS - 1):
            span = Span(leap.before.offset_hours, 0.0, hours + DAY_HOURS)
            self.retimings.append(Retiming(leap.since_number, leap.before, (span,)))
            meter.set_mark(leap.before)

    def _fall_behind(self, hours: float) -> float:
        """Places a reading that is behind the mark. A late event keeps its own hours.

        The event counts at the mark instead in two cases: its date is later than the mark's, so
        that it cannot be late, or it belongs to a run of low readings that may come from a reset
        meter.
        """
        meter, reading, mark = self.meter, self.reading, self.meter.mark
        elapsed, run = mark.elapsed_hours(reading), meter.behind
        if reading.is_record:  # Work is often recorded late, and must not clear later failures.
            is_held = run and run.is_held and run.is_followed_by(reading, hours)
            return mark.hours if is_held else hours
        if elapsed is not None and elapsed > 0:
            return self._distrust(hours) if hours < mark.hours - DAY_HOURS else mark.hours
        wild = meter.wild
        if reading.time is None and wild and wild.time and wild.is_followed_by(reading, hours):
            # This reading continues a run whose dates have shown that it is not late.
            return self._distrust(hours)
        goes_on = run is not None and run.is_followed_by(reading, hours)
        is_near = hours >= mark.hours - DAY_HOURS
        if (is_near and not goes_on) or self._is_older_file or self._is_dated_late():
            return hours
        if run and goes_on:
            run = run.joined(hours)
        elif not (run and run.is_held):
            run = self._new_run(hours).after(run)
        hides = reading.type in ("failure", "snapshot") and hours < meter.cleared_hours
        meter.behind = run = run._replace(hides_failure=run.hides_failure or hides)
        if is_near or self._fills_gap(run):
            self._release()
        elif run.may_be_a_reset_meter and not run.is_held:
            span = Span(mark.offset_hours, run.before.hours - PAUSE_HOURS, mark.hours)
            self.retimings.append(Retiming(run.since_number, run.before, (span,)))
            meter.behind = run._replace(is_held=True)
        return mark.hours if meter.behind and meter.behind.is_held else hours

    def _new_run(self, hours: float) -> Run:
        reading = self.reading
        return Run(reading.number, self.meter.mark, hours, hours, reading.file, reading.time)

    def _is_dated_late(self) -> bool:
        """Whether the reading's date falls within the record, which confirms that it is merely
        late.
        """
        if self.clock.is_calendar:
            return bool(self.reading.file)
        first = self.meter.first
        return first is not None and (first.elapsed_hours(self.reading) or -1.0) >= 0

    def _fills_gap(self, run: Run) -> bool:
        """Whether a run of over eight days has met the believed readings, as a backlog does."""
        ends = (self.meter.first, self.meter.leap, self.meter.mark)
        is_at_end = any(0 <= end.hours - run.last_hours <= PAUSE_HOURS for end in ends if end)
        return is_at_end and run.last_hours - run.first_hours > PAUSE_HOURS

    def _release(self) -> None:
        """Takes the run of low readings, if there is one, to have been late events after all."""
        self.retimings += settle(self.meter, "meter_behind") if self.meter.behind else []

    def _distrust(self, hours: float) -> float:
        """Counts an implausible reading at the latest hours, unless it is the third of a rising
        run.

        Such a run comes from a new meter if it is dated after the mark. Otherwise it is a real
        jump, provided that it lies ahead by no more than `max_jump_hours`.
        """
        meter, reading, run = self.meter, self.reading, self.meter.wild
        if run and run.is_followed_by(reading, hours):
            run = run.joined(hours)
        else:
            run = self._new_run(hours).after(run)
        meter.wild = run
        if not run.is_long or run.last_hours == run.first_hours:
            return meter.hours
        before, step = run.before, run.first_hours - run.before.hours
        elapsed = before.elapsed_hours(reading._replace(time=run.time))
        if elapsed is not None and elapsed >= 0 and not self.clock.is_calendar:
            # The array has run for the hours that the new meter shows, if the dates allow it.
            read = run.first_hours - before.offset_hours
            shift = min(elapsed, read + DAY_HOURS) - step
            meter.restarts.append(
                Restart(run.since_number, before, read, before.hours + step + shift)
            )
            return self._go_on_from(run, shift, hours)
        if 0 < step <= self.clock.max_jump_hours:
            hours = self._go_on_from(run, 0.0, hours)
            meter.leap = Leap(run.since_number, before, run.first_hours, False, run.readings)
            return hours
        return meter.hours

    def _go_on_from(self, run: Run, shift_hours: float, hours: float) -> float:
        """Believes the run, with `shift_hours` added, and moves its earlier events."""
        before, last_hours = run.before, run.last_hours + shift_hours
        offset_hours = before.offset_hours + shift_hours
        new = Span(offset_hours, before.hours, last_hours)
        old = Span(before.offset_hours, 0.0, before.hours)
        self.retimings.append(Retiming(run.since_number, before, (new, old)))
        mark = before._replace(hours=last_hours, offset_hours=offset_hours, time=self.reading.time)
        self.meter.set_mark(mark)
        return hours + shift_hours
