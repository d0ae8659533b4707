"""What is known of an array's hours after the readings so far."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cbm_daemon.state.hours.readings import Clock, Reading
from cbm_daemon.state.periods import (
    DAY_HOURS,
    PAUSE_HOURS,
    RUN_REPORTS,
    STEADY_REPORTS,
    TOGETHER_HOURS,
)


class Mark(NamedTuple):
    """The last reading that was believed, and how the meter had run until then."""

    hours: float
    offset_hours: float = 0.0
    """What is added to this meter's readings."""
    time: float | None = None
    file: str = ""
    regular_readings: int = 0
    """In a row, with no long pause between them."""
    paced_hours: float = 0.0
    """For which the meter has run no faster than the calendar."""
    gained_hours: float = 0.0
    """On the calendar, lately."""
    confirmed_hours: float = 0.0
    """They catch up with a leap only as the meter runs on, so that no one reading moves them."""

    @property
    def is_steady(self) -> bool:
        return self.regular_readings >= STEADY_REPORTS

    @property
    def is_fast(self) -> bool:
        return self.gained_hours > 2 * DAY_HOURS

    def elapsed_hours(self, reading: Reading) -> float | None:
        """By BSKK's calendar. Negative for a reading that is dated earlier."""
        if self.time is None or reading.time is None:
            return None
        return (reading.time - self.time) / 3600

    def advanced(self, reading: Reading, hours: float) -> "Mark":
        step, elapsed = hours - self.hours, self.elapsed_hours(reading)
        time, paced, gained = reading.time, self.paced_hours, self.gained_hours
        if elapsed is None or reading.is_record:
            paced = paced if step <= DAY_HOURS and time is None else 0.0
            if time is None and self.time is not None and step <= DAY_HOURS:
                time = self.time + 3600 * step  # at least so much has passed
        elif elapsed < 0 and not step:
            time = self.time
        elif elapsed >= -DAY_HOURS:
            paced = paced + step if step <= elapsed + TOGETHER_HOURS else 0.0
            # Time in hand is kept, for a gateway may date a backlog when it delivers it.
            gained = min(max(gained + step - 1.05 * elapsed, -PAUSE_HOURS), 2 * DAY_HOURS + 1)
        regular = self.regular_readings + (step > 0) if step <= PAUSE_HOURS else 0
        confirmed = self.confirmed_hours + (0 if self.is_fast else 2 * min(step, PAUSE_HOURS))
        place = (hours, self.offset_hours, time, reading.file)
        return Mark(*place, regular, paced, gained, min(confirmed, hours))


class Run(NamedTuple):
    """Readings that go on from each other, but not from the mark."""

    since_number: int
    before: Mark
    first_hours: float
    last_hours: float
    file: str
    time: float | None
    """Of the first."""
    readings: int = 1
    hides_failure: bool = False
    """A report at later hours would clear a failure that one of them tells of."""
    rising_since: int | None = None
    """The number of the first of the earlier readings that rose to it, however slowly."""
    falls: int = 0
    """How often the readings have gone back since the mark, before it began."""
    is_held: bool = False
    """They count at the latest hours, though they may be late."""

    @property
    def is_long(self) -> bool:
        return self.readings >= RUN_REPORTS

    @property
    def is_far_behind(self) -> bool:
        return self.before.hours - self.last_hours > PAUSE_HOURS

    @property
    def runs_forwards(self) -> bool:
        """A meter runs forwards. Readings that keep going back are a backlog in no order."""
        return self.is_long or self.falls < 2

    @property
    def may_be_a_reset_meter(self) -> bool:
        return self.is_long and self.is_far_behind and self.hides_failure

    def is_followed_by(self, reading: Reading, hours: float) -> bool:
        ahead = PAUSE_HOURS
        if self.time is not None and reading.time is not None:
            ahead += max(reading.time - self.time, 0.0) / 3600
        return -DAY_HOURS <= hours - self.last_hours <= ahead

    def joined(self, hours: float) -> "Run":
        return self._replace(last_hours=max(self.last_hours, hours), readings=self.readings + 1)

    def after(self, earlier: "Run | None") -> "Run":
        """As the successor of a run from which it does not go on."""
        if earlier is None:
            return self
        if self.first_hours < earlier.last_hours:
            return self._replace(falls=earlier.falls + 1)
        since = earlier.rising_since or earlier.since_number
        return self._replace(rising_since=since, falls=earlier.falls)


class Leap(NamedTuple):
    """A reading over a day ahead that was believed. The next ones may yet refute it."""

    since_number: int
    before: Mark
    hours: float
    is_vouched: bool
    """The calendar, the staff, or readings from within it bear it out."""
    agreeing: int = 0
    contrary: int = 0

    @property
    def step_hours(self) -> float:
        return self.hours - self.before.hours

    def borne_out(self, *, vouched: bool = False) -> "Leap":
        """By one more reading."""
        vouched |= self.is_vouched
        return Leap(self.since_number, self.before, self.hours, vouched, self.agreeing + 1)


class Restart(NamedTuple):
    """The meter has been reset, has rolled over or was swapped. The hours go on from before it."""

    since_number: int
    before: Mark
    reading_hours: float
    hours: float
    is_noted: bool = False


@dataclass
class HourMeter:
    mark: Mark
    first: Mark | None = None
    """The first reading that was believed."""
    restarts: list[Restart] = field(default_factory=list)
    leap: Leap | None = None
    wild: Run | None = None
    """The latest readings, if they cannot be right. They count at the mark."""
    behind: Run | None = None
    """The latest readings, if they are over a day behind and no date explains that."""
    cleared_hours: float = 0.0
    """Of the latest event that can clear a failure."""
    file: tuple[str, float] = ("", 0.0)
    """The file of the last reading, and the highest hours in it so far."""
    is_dated_ahead: bool = False
    """On a calendar clock: the last live message had a time that cannot be right."""
    last_current_hours: float | None = None
    """And its hours, if they agreed with its arrival."""
    waiting_since: int | None = None
    """The number of BSKK's first report, if that gave no hours."""

    @classmethod
    def new(cls, clock: Clock) -> "HourMeter":
        return cls(Mark(clock.commissioned_hours))

    @property
    def hours(self) -> float:
        return self.mark.hours

    @property
    def started(self) -> bool:
        return self.first is not None

    def set_mark(self, mark: Mark) -> None:
        """The hours go on from there, and nothing speaks against it any more."""
        self.mark, self.first = mark, self.first or mark
        self.leap = self.wild = self.behind = None
        self.cleared_hours = min(self.cleared_hours, mark.hours)

    def reach(self, hours: float, read: float | None) -> None:
        """An event whose hours are fixed. If it is the newest, its meter is the present one."""
        if hours > self.hours or not self.started:
            offset_hours = self.mark.offset_hours if read is None else hours - read
            self.set_mark(self.mark._replace(hours=hours, offset_hours=offset_hours, time=None))
