"""The ways in which readings leave the run of the meter, and what confirms or refutes each."""

from dataclasses import dataclass, replace

from cbm_daemon.state.hours.mark import WEEK_HOURS, YEAR_HOURS, Mark
from cbm_daemon.state.hours.readings import LATE_HOURS, Reading


@dataclass(frozen=True)
class Jump:
    """A reading over a day ahead. Hours may have passed unreported, or it may be wild."""

    since_number: int
    before: Mark
    hours: float
    doubted: bool
    held: bool = False
    """It counts at the hours before it until the meter is seen to go on from there."""
    twice: bool = False
    """It followed another jump at once, and stands or falls with that."""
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
    close: bool = True
    """Each is within a week of the one before."""
    passed_over: bool = False
    """The last reading did not go on from the others."""

    def is_followed_by(self, hours: float) -> bool:
        return -LATE_HOURS <= hours - self.last_hours <= WEEK_HOURS

    def joined(self, reading: Reading, hours: float, mark: Mark, *, hidden: bool) -> "Behind":
        """Where BSKK reports steadily, one stray reading does not break the run."""
        hidden = hidden or self.hides_failure
        stray = not self.is_followed_by(hours)
        if stray and mark.is_steady and (reading.is_routine or hours < self.last_hours):
            if self.passed_over:
                return Behind(reading.number, hours, hours, True, 1, reading.is_routine, hidden)
            return replace(self, hides_failure=hidden, passed_over=True)
        return replace(
            self,
            passed_over=False,
            last_hours=max(self.last_hours, hours),
            rising=self.rising and hours >= self.last_hours - LATE_HOURS,
            close=self.close and not stray,
            count=self.count + 1,
            routine=self.routine + reading.is_routine,
            hides_failure=hidden,
        )

    def shows_reset(self, mark: Mark) -> bool:
        """Late events come in any order and from anywhere. A new meter counts up from near zero."""
        first = self.first_hours - mark.offset_hours
        if self.passed_over or not self.rising or self.last_hours == self.first_hours:
            return False
        if not (mark.is_steady or (self.close and first <= WEEK_HOURS)):
            return False
        if first <= LATE_HOURS and (self.routine or (self.count > 2 and mark.is_steady)):
            return True
        return self.routine > 2 and self._began_low(mark)

    def is_doubt(self, mark: Mark) -> bool:
        """One or two routine reports that are not far behind are simply late."""
        suspect = self.routine > (0 if self._began_low(mark) else 2)
        counts_up = self.count > 2 and self.close and self._began_low(mark)
        return self.rising and (self.hides_failure or suspect or counts_up)

    def _began_low(self, mark: Mark) -> bool:
        return self.first_hours - mark.offset_hours < (mark.hours - mark.offset_hours) / 2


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
