"""The ways in which readings leave the run of the meter, and what would confirm or refute each."""

from dataclasses import dataclass, replace

from cbm_daemon.state.hours.readings import LATE_HOURS, Reading

WEEK_HOURS, MONTH_HOURS, YEAR_HOURS = 168.0, 720.0, 8760.0
_CLOCK_JITTER_HOURS = 30 / 3600
_MOST_GAIN_HOURS = 12.0  # whole-hour readings, summer time and a corrected clock stay within it
_FAST_LAPSE_HOURS = 72.0
_STEADY_STEP_HOURS = 100.0  # daily reports, of which a few in a row may be lost


@dataclass(frozen=True)
class Mark:
    """The last reading that was believed, and how the meter had run until then."""

    hours: float
    offset_hours: float = 0.0
    time: float | None = None
    step_hours: float = 0.0
    steady_readings: int = 0
    """In a row, each within a few days of the one before."""
    paced_hours: float = 0.0
    """In which the meter has been seen to run no faster than the calendar."""
    gained_hours: float = 0.0
    """On the calendar, lately."""
    fast_until_hours: float = -1.0

    @property
    def is_steady(self) -> bool:
        return self.steady_readings >= 10

    def elapsed_hours(self, reading: Reading) -> float | None:
        if reading.time is None or self.time is None:
            return None
        return (reading.time - self.time) / 3600

    def is_dated_before(self, reading: Reading) -> bool:
        return (self.elapsed_hours(reading) or 0.0) > _CLOCK_JITTER_HOURS

    def explains_as_late(self, reading: Reading, hours: float) -> bool:
        """A reboot can set the calendar back with the meter, so the two must roughly agree."""
        elapsed, behind = self.elapsed_hours(reading), self.hours - hours
        if elapsed is None or elapsed > 0 or behind < 0:
            return False
        return behind - LATE_HOURS <= -elapsed <= 10 * behind + YEAR_HOURS

    def advanced(self, reading: Reading, hours: float) -> "Mark":
        step, elapsed = hours - self.hours, self.elapsed_hours(reading)
        paced, gained, fast_until = self.paced_hours, self.gained_hours, self.fast_until_hours
        time = reading.time
        if self.time is not None and time is None:
            time = self.time + 3600 * step  # at least so much has passed
        elif elapsed is not None and elapsed >= -LATE_HOURS:
            paced = paced + step if step <= elapsed + 1 else 0.0
            # Time in hand is kept, for a gateway may date a backlog when it delivers it.
            gained = max(gained + step - 1.05 * elapsed, -_FAST_LAPSE_HOURS)
            dates_only = elapsed % 24 in (0, 1, 23)
            most = _MOST_GAIN_HOURS + 24 * (dates_only and elapsed != 1)
            if gained > most:
                gained, fast_until = _MOST_GAIN_HOURS, hours + _FAST_LAPSE_HOURS
        steady = self.steady_readings + 1 if step <= _STEADY_STEP_HOURS else 0
        step = step or self.step_hours
        return Mark(hours, self.offset_hours, time, step, steady, paced, gained, fast_until)


@dataclass(frozen=True)
class Jump:
    """A reading over a day ahead. Hours may have passed unreported, or it may be wild."""

    since_number: int
    before: Mark
    hours: float
    doubted: bool
    held: bool = False
    """It counts at the hours before it until the meter is seen to go on from there."""
    agreeing: int = 0
    contrary: int = 0
    """The readings since that go on from it, and those in a row that go on from before it."""

    @property
    def step_hours(self) -> float:
        return self.hours - self.before.hours

    def is_contrary(self, hours: float) -> bool:
        return 0 <= hours - self.before.hours <= self.step_hours / 4

    @property
    def is_refuted(self) -> bool:
        return self.contrary >= (1 if self.doubted and not self.agreeing else 2)


@dataclass(frozen=True)
class Behind:
    """Readings over a day behind, which no time explains. They are late, or the meter is new."""

    since_number: int
    first_hours: float
    last_hours: float
    rising: bool = True
    count: int = 0
    routine: int = 0
    hides_failure: bool = False
    """One is a failure that a replacement, recovery or snapshot at later hours would clear."""
    passed_over: bool = False
    """The last reading did not go on from the others."""

    def joined(self, reading: Reading, hours: float, mark: Mark, *, hidden: bool) -> "Behind":
        """Where BSKK reports steadily, one stray reading does not break the run."""
        hidden = hidden or self.hides_failure
        stray = not -LATE_HOURS <= hours - self.last_hours <= WEEK_HOURS
        if stray and mark.is_steady and (reading.is_routine or hours < self.last_hours):
            if self.passed_over:
                return Behind(reading.number, hours, hours, True, 1, reading.is_routine, hidden)
            return replace(self, hides_failure=hidden, passed_over=True)
        return replace(
            self,
            passed_over=False,
            last_hours=max(self.last_hours, hours),
            rising=self.rising and hours >= self.last_hours - LATE_HOURS,
            count=self.count + 1,
            routine=self.routine + reading.is_routine,
            hides_failure=hidden,
        )

    def shows_reset(self, mark: Mark) -> bool:
        """Late events come in any order and from anywhere. A new meter counts up from near zero."""
        first = self.first_hours - mark.offset_hours
        if self.passed_over or not self.rising or self.last_hours == self.first_hours:
            return False
        if first <= LATE_HOURS and (self.routine or (self.count > 2 and mark.is_steady)):
            return True
        return self.routine > 2 and first < (mark.hours - mark.offset_hours) / 2

    @property
    def is_doubt(self) -> bool:
        return self.rising and (self.hides_failure or self.routine > 0)


@dataclass(frozen=True)
class Restart:
    """The meter has been reset, has rolled over or was swapped. The hours go on from before it."""

    since_number: int
    before: Mark
    reading_hours: float
    lapses_hours: float
    dated: bool
    """The calendar showed it, so its readings were not late ones."""
    by_staff: bool = False
    earlier: "Restart | None" = None
    """The one that stood when this began, and stands again if this is refuted."""
    agreeing: int = 0
    contrary: int = 0

    def is_contrary(self, reading: Reading, mark: Mark) -> bool:
        """Whether the reading fits the meter as it was better than the meter as it is."""
        assert reading.hours is not None
        old_step = reading.hours + self.before.offset_hours - self.before.hours
        new_step = reading.hours + mark.offset_hours - mark.hours
        if -LATE_HOURS <= new_step <= LATE_HOURS + max(mark.elapsed_hours(reading) or 0.0, 0.0):
            return False
        may_be_late = mark.hours - self.before.hours < WEEK_HOURS
        least = -WEEK_HOURS if may_be_late and not mark.is_dated_before(reading) else -1.0
        most = WEEK_HOURS if self.before.is_steady else YEAR_HOURS
        if not least <= old_step <= most + max(self.before.elapsed_hours(reading) or 0.0, 0.0):
            return False
        return abs(old_step) * (4 if self.agreeing > 1 else 1) < abs(new_step)

    @property
    def is_refuted(self) -> bool:
        return self.contrary >= (2 if self.agreeing > 1 else 1)
