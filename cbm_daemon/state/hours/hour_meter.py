"""Turns readings into the array's hours, taking them in order of arrival.

It is a function of the readings alone, so after a retraction it is simply run again.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from cbm_daemon.state.hours.readings import LATE_HOURS, Clock, Reading
from cbm_daemon.state.hours.retiming import Retiming, Span
from cbm_daemon.state.hours.suspicions import (
    MONTH_HOURS,
    WEEK_HOURS,
    YEAR_HOURS,
    Behind,
    Jump,
    Mark,
    Restart,
)

# All ones in 15 or 16 bits: what a register holds when it cannot be read.
_SENTINELS = (32_767.0, 65_535.0)


class Placement(NamedTuple):
    hours: float
    retimings: list[Retiming]
    """Of earlier events, to be applied in this order."""


@dataclass
class HourMeter:
    mark: Mark
    confirmed_hours: float = 0.0
    """They catch up with a jump only as fast as the meter runs on, so no one reading moves them."""
    started: bool = False
    file: str = ""
    """From which the last believed reading came."""
    cleared_hours: float = 0.0
    """Of the latest event that can clear a failure."""
    former: Mark | None = None
    """Where the previous meter stopped, for its events that are still on their way."""
    jump: Jump | None = None
    set_aside: Jump | None = None
    """Refuted by readings without a time, which may yet prove to have been a backlog."""
    behind: Behind | None = None
    restart: Restart | None = None
    last_current_hours: float | None = None
    """On a calendar clock: of the last live message, if it was dated when it arrived."""
    bad_time: bool = False

    @classmethod
    def new(cls, clock: Clock) -> "HourMeter":
        return cls(Mark(clock.commissioned_hours))

    @property
    def hours(self) -> float:
        return self.mark.hours

    def place(self, reading: Reading, clock: Clock) -> Placement:
        """The hours at which the next event counts."""
        retimings: list[Retiming] = []
        if reading.hours is None:
            hours = reading.hours_without_reading(self.hours)
        elif reading.true_hours is not None:
            hours = self._correct(reading, reading.hours, reading.true_hours, retimings)
        else:
            hours = self._follow(reading, reading.hours, clock, retimings)
        if reading.type in ("replacement", "recovery", "snapshot"):
            self.cleared_hours = max(self.cleared_hours, hours)
        if reading.lead_hours is not None:
            self.last_current_hours = hours if reading.is_current else None
            self.bad_time = reading.bad_time or reading.lead_hours > LATE_HOURS
        if reading.settles:
            self._settle(reading.settles)
        return Placement(max(hours, 0.0), retimings)

    def reach(self, hours: float) -> None:
        """An event whose hours are fixed, and which says nothing of the meter."""
        self.started = True
        if hours > self.hours:
            self.mark = replace(self.mark, hours=hours, time=None)

    def _follow(self, reading: Reading, read: float, clock: Clock, out: list[Retiming]) -> float:
        if self.former and self.former.explains_as_late(reading, read + self.former.offset_hours):
            return max(read + self.former.offset_hours, 0.0)
        if (hours := self._weigh_restart(reading, read, out)) is not None:
            return hours
        hours = max(read + self.mark.offset_hours, 0.0)
        if clock.is_calendar and reading.by_staff:
            hours = max(hours, self.hours)  # they saw the state, whatever BSKK's calendar says
        self._weigh_jump(reading, hours, clock, out)
        self._weigh_set_aside(hours, out)
        if hours < self.hours - LATE_HOURS:
            return self._fall_behind(reading, read, hours, clock, out)
        if hours > self.hours + LATE_HOURS:
            return self._leap(reading, read, hours, clock)
        return self._advance(reading, hours)

    def _advance(self, reading: Reading, hours: float) -> float:
        if not self.started:
            self.confirmed_hours, self.started = hours, True
        step = hours - self.hours
        if step < 0:
            return hours
        self.mark, self.file = self.mark.advanced(reading, hours), reading.file
        if hours >= self.mark.fast_until_hours:
            self.confirmed_hours += 2 * min(step, WEEK_HOURS)
        self.confirmed_hours = min(self.confirmed_hours, hours)
        if reading.type != "tick":
            self.behind = None
        if self.restart and hours >= self.restart.lapses_hours:
            self.restart = None
        return hours

    def _leap(self, reading: Reading, read: float, hours: float, clock: Clock) -> float:
        mark, jump = self.mark, self.jump
        step, elapsed = hours - mark.hours, mark.elapsed_hours(reading)
        dated = elapsed is not None and elapsed >= 0
        gain = step - (elapsed or 0.0) if dated else step
        outruns = dated and gain > WEEK_HOURS and mark.paced_hours >= LATE_HOURS
        impossible = step > clock.max_jump_hours
        sentinel = read in _SENTINELS and gain > MONTH_HOURS and not clock.is_calendar
        if (outruns or impossible) and not (sentinel or clock.is_calendar or reading.by_staff):
            self._restart(reading, read, reading.number, dated=True)
            return self._advance(reading, read + self.mark.offset_hours)
        vouched = gain <= LATE_HOURS or reading.is_current or reading.type == "tick"
        if not (sentinel or impossible) and (vouched or not self.started):
            return self._advance(reading, hours)
        far = gain > YEAR_HOURS
        held = sentinel or impossible or (far and mark.is_steady)
        # A second wild reading in a row is no reason to believe the first.
        if jump and not jump.agreeing and (jump.doubted or jump.before.is_steady):
            self.jump = Jump(jump.since_number, jump.before, hours, far or jump.doubted, held)
        elif held or far or not (jump and jump.doubted):
            self.jump = Jump(reading.number, mark, hours, far or held, held)
        return self.hours if held else self._advance(reading, hours)

    def _weigh_jump(
        self, reading: Reading, hours: float, clock: Clock, out: list[Retiming]
    ) -> None:
        if (jump := self.jump) is None or reading.type == "tick":
            return
        beyond = hours - jump.hours
        if jump.held:
            possible = jump.step_hours <= clock.max_jump_hours
            if 0 < beyond <= min(jump.step_hours / 4, YEAR_HOURS) and possible:
                self._believe(jump, out)
                self.jump = replace(jump, held=False, agreeing=1)
            elif jump.before.hours <= hours and beyond < -LATE_HOURS:
                self.jump = None
        elif beyond >= -LATE_HOURS:
            if 0 < beyond <= jump.step_hours / 4 or jump.agreeing:
                jump = replace(jump, agreeing=jump.agreeing + 1, contrary=0)
            lapse_hours = MONTH_HOURS if jump.doubted else max(jump.step_hours / 4, LATE_HOURS)
            over = beyond >= lapse_hours or (jump.agreeing > 9 and not jump.doubted)
            self.jump = None if over and (jump.agreeing or beyond < YEAR_HOURS) else jump
        elif hours >= jump.before.hours and not self.mark.explains_as_late(reading, hours):
            self._contradict_jump(jump, reading, hours, clock, out)

    def _contradict_jump(
        self, jump: Jump, reading: Reading, hours: float, clock: Clock, out: list[Retiming]
    ) -> None:
        proof = reading.is_current or self.mark.is_dated_before(reading)
        if not jump.is_contrary(hours) and not proof:
            self.jump = replace(jump, doubted=False)  # late events are filling the gap
            return
        if jump.doubted or (reading.is_routine and not clock.is_calendar):
            self.jump = jump = replace(jump, contrary=jump.contrary + 1)
        if proof or jump.is_refuted:
            if self.behind and self.behind.rising:
                hours = max(hours, self.behind.last_hours)
            span = Span(jump.before.offset_hours, 0.0, hours + LATE_HOURS)
            out.append(Retiming(jump.since_number, jump.before.hours, (span,)))
            self._go_back(jump.before)
            self.jump, self.set_aside = None, None if proof else jump

    def _weigh_set_aside(self, hours: float, out: list[Retiming]) -> None:
        """Readings that soon get to the same hours show that it only came early."""
        if (jump := self.set_aside) is None or jump.before.offset_hours != self.mark.offset_hours:
            self.set_aside = None
            return
        reached = jump.step_hours <= MONTH_HOURS and hours >= jump.hours - LATE_HOURS
        leapt = jump.step_hours / 4 < hours - self.hours and hours < jump.hours + jump.step_hours
        if reached or (leapt and hours != jump.hours and not self.mark.is_steady):
            self._believe(jump, out)
            self.set_aside = None
        elif hours >= jump.hours or (self.mark.is_steady and jump.doubted):
            self.set_aside = None

    def _believe(self, jump: Jump, out: list[Retiming]) -> None:
        span = Span(jump.before.offset_hours, 0.0, max(jump.hours, self.hours))
        out.append(Retiming(jump.since_number, jump.before.hours, (span,)))
        self.mark = replace(self.mark, hours=span.last_hours, time=None, steady_readings=0)

    def _fall_behind(
        self, reading: Reading, read: float, hours: float, clock: Clock, out: list[Retiming]
    ) -> float:
        # Work is often recorded late, and must not clear what has failed since.
        recorded = reading.by_staff or reading.type in ("replacement", "stock", "settlement")
        dated_late = (
            reading.file if clock.is_calendar else self.mark.explains_as_late(reading, hours)
        )
        if recorded or dated_late or not self.started:
            return hours
        behind = self.behind or Behind(reading.number, hours, hours)
        hidden = reading.type == "failure" and hours < self.cleared_hours
        self.behind = behind = behind.joined(reading, hours, self.mark, hidden=hidden)
        dated = self.mark.is_dated_before(reading)
        another_file = reading.file not in ("", self.file)
        if clock.is_calendar or not (dated or (behind.shows_reset(self.mark) and not another_file)):
            # Zero is also what a register holds when it cannot be read.
            unread = read == 0 and not another_file and self.mark.is_steady
            return self.hours if unread else hours
        before, since, first = self.mark, reading.number, read
        in_run = behind.rising and not behind.passed_over
        if in_run and (not dated or behind.last_hours - behind.first_hours <= LATE_HOURS):
            since, first = behind.since_number, behind.first_hours - before.offset_hours
            read_last = behind.last_hours - before.offset_hours
        else:
            read_last = read
        self._restart(reading, first, since, dated=dated)
        offset = self.mark.offset_hours
        if since < reading.number:
            new = Span(offset, before.hours - LATE_HOURS, read_last + offset)
            old = Span(before.offset_hours, 0.0, before.hours)
            out.append(Retiming(since, before.hours, (new, old)))
        self._advance(reading, read_last + offset)
        return read + offset

    def _restart(self, reading: Reading, read: float, since_number: int, *, dated: bool) -> None:
        """The meter has run `read` hours since it was at zero, as far as the calendar allows."""
        before, usual = self.mark, min(self.mark.step_hours, LATE_HOURS)
        if before.is_dated_before(reading):
            gap = min(before.elapsed_hours(reading) or 0.0, read + usual)
        else:
            gap = read if read < min(MONTH_HOURS, before.hours - before.offset_hours) else 0.0
        self.mark = replace(before, offset_hours=before.hours + gap - read)
        earlier = self.restart and replace(self.restart, earlier=None)
        lapses = self.hours + gap + (WEEK_HOURS if reading.time else MONTH_HOURS)
        self.restart = Restart(since_number, before, read, lapses, dated, earlier=earlier)
        self.former, self.jump, self.behind = before, None, None

    def _weigh_restart(self, reading: Reading, read: float, out: list[Retiming]) -> float | None:
        """The hours of a reading of the previous meter. None if the reading is yet to be placed."""
        if (restart := self.restart) is None or restart.by_staff:
            return None
        earlier = restart.earlier
        two_wild = earlier and not (earlier.by_staff or earlier.agreeing or restart.agreeing)
        if earlier and two_wild and earlier.is_contrary(reading, restart.before):
            restart = earlier
        if not restart.is_contrary(reading, self.mark):
            moved = read + self.mark.offset_hours > self.hours
            self.restart = replace(restart, agreeing=restart.agreeing + moved, contrary=0)
            return None
        before = restart.before
        hours = read + before.offset_hours
        if hours >= before.hours and not reading.by_staff:
            self.restart = restart = replace(restart, contrary=restart.contrary + 1)
        if not restart.is_refuted:
            return min(hours, self.hours)
        first_hours = before.hours - LATE_HOURS if restart.dated else 0.0
        span = Span(before.offset_hours, first_hours, hours + LATE_HOURS)
        out.append(Retiming(restart.since_number, before.hours, (span,)))
        self._go_back(before)
        self.restart, self.jump = restart.earlier, None
        self.former = restart.earlier.before if restart.earlier else None
        return None

    def _correct(self, reading: Reading, read: float, hours: float, out: list[Retiming]) -> float:
        """Staff say that `read` stands for `hours`. That holds since the meter was doubted."""
        offset, since, before = hours - read, reading.number, self.mark
        suspects: list[tuple[int, Mark]] = []
        if self.restart and not (self.restart.by_staff and self._is_another_meter(read)):
            suspects.append((self.restart.since_number, self.restart.before))
            if (earlier := self.restart.earlier) and not (earlier.by_staff or earlier.agreeing > 1):
                suspects.append((earlier.since_number, earlier.before))
        if self.jump and (self.jump.doubted or self.jump.hours > hours + LATE_HOURS):
            suspects.append((self.jump.since_number, self.jump.before))
        if self.behind and self.behind.rising:
            suspects.append((self.behind.since_number, self.mark))
        if suspects:
            since, before = min(suspects, key=lambda suspect: suspect[0])
            new = Span(offset, min(before.hours, hours) - LATE_HOURS, hours + LATE_HOURS)
            dated = self.restart is not None and self.restart.dated
            old = Span(before.offset_hours, before.hours - WEEK_HOURS if dated else 0, before.hours)
            out.append(Retiming(since, before.hours, (new, old)))
        self._go_back(
            Mark(max(hours, before.hours), offset, None, before.step_hours, before.steady_readings)
        )
        self.restart = Restart(since, before, read, hours + MONTH_HOURS, False, by_staff=True)
        self.former, self.jump, self.started = before, None, True
        return hours

    def _is_another_meter(self, read: float) -> bool:
        """Otherwise a second correction replaces the first."""
        step = read + self.mark.offset_hours - self.hours
        return self.behind is not None or not -LATE_HOURS <= step <= MONTH_HOURS

    def _go_back(self, mark: Mark) -> None:
        self.mark, self.behind = mark, None
        self.cleared_hours = min(self.cleared_hours, mark.hours)
        self.confirmed_hours = min(self.confirmed_hours, mark.hours)

    def _settle(self, doubt: str) -> None:
        """Staff accept the hours as they are counted."""
        if doubt in ("meter_behind", "clock_wrong"):
            self.behind, self.bad_time = None, False
        if doubt in ("meter_jumped", "meter_held", "clock_wrong") and self.jump:
            self.jump = None if self.jump.held else replace(self.jump, doubted=False, agreeing=1)
        if doubt == "meter_held" and self.restart:
            self.restart = replace(self.restart, by_staff=True)
        if doubt == "meter_fast":
            self.mark = replace(self.mark, gained_hours=0.0, fast_until_hours=-1.0)
