"""What is known of an array's hour meter after the readings so far. `placing.py` updates it.

The `Mark` is the last reading that was believed. The other types each hold a suspicion that later
readings may confirm or refute. In each of them, `since_number` is the number in the log of the
first event concerned, and `before` is the mark as it stood before that event.
"""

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
    """What is added to the meter's readings to give operating hours. It is 0 until a meter is
    reset.
    """
    time: float | None = None
    """The date of the reading in Unix seconds, if it is known."""
    file: str = ""
    """The imported file that the reading came from; see `Reading.file`."""
    regular_readings: int = 0
    """How many rising readings have come in a row, none more than eight days after the last."""
    paced_hours: float = 0.0
    """For how many hours the meter has now run no faster than BSKK's calendar."""
    gained_hours: float = 0.0
    """How far the meter has lately run ahead of the calendar, beyond a tolerance of 5%."""
    confirmed_hours: float = 0.0
    """The hours that the array has surely reached. Old heartbeats are deleted by these hours.

    They follow a jump only gradually, as the meter runs on. So one wrong reading cannot make recent
    events look old.
    """

    @property
    def is_steady(self) -> bool:
        return self.regular_readings >= STEADY_REPORTS

    @property
    def is_fast(self) -> bool:
        return self.gained_hours > 2 * DAY_HOURS

    def elapsed_hours(self, reading: Reading) -> float | None:
        """The hours from the mark's date to the reading's, or None if either has no date.

        They are negative if the reading is dated earlier than the mark.
        """
        if self.time is None or reading.time is None:
            return None
        return (reading.time - self.time) / 3600

    def advanced(self, reading: Reading, hours: float) -> "Mark":
        """Returns the next mark, after the reading has been believed to stand for `hours`."""
        step, elapsed = hours - self.hours, self.elapsed_hours(reading)
        time, paced, gained = reading.time, self.paced_hours, self.gained_hours
        if elapsed is None or reading.is_record:
            paced = paced if step <= DAY_HOURS and time is None else 0.0
            if time is None and self.time is not None and step <= DAY_HOURS:
                time = self.time + 3600 * step  # At least this much time has passed.
        elif elapsed < 0 and not step:
            time = self.time
        elif elapsed >= -DAY_HOURS:
            paced = paced + step if step <= elapsed + TOGETHER_HOURS else 0.0
            # A meter that fell behind the calendar may catch up by eight days without suspicion,
            # because a gateway may date a backlog at its delivery.
            gained = min(max(gained + step - 1.05 * elapsed, -PAUSE_HOURS), 2 * DAY_HOURS + 1)
        regular = self.regular_readings + (step > 0) if step <= PAUSE_HOURS else 0
        confirmed = self.confirmed_hours + (0 if self.is_fast else 2 * min(step, PAUSE_HOURS))
        place = (hours, self.offset_hours, time, reading.file)
        return Mark(*place, regular, paced, gained, min(confirmed, hours))


class Run(NamedTuple):
    """A series of readings that agree with each other, but not with the mark.

    For example, the mark is at 40,000 h, and the readings 12, 13 and 15 follow. They come either
    from a reset meter or from a backlog of old events.
    """

    since_number: int
    before: Mark
    first_hours: float
    last_hours: float
    file: str
    time: float | None
    """The date of the run's first reading, in Unix seconds."""
    readings: int = 1
    hides_failure: bool = False
    """Whether a failure or snapshot in the run lies before a report that could clear it.

    If the meter was in fact reset, a new failure would then be taken for an old, repaired one.
    """
    rising_since: int | None = None
    """The number of the first event of earlier runs that rose to this one, however slowly."""
    falls: int = 0
    """How often the readings had gone back, since the mark, before this run began."""
    is_held: bool = False
    """Whether the run's events count at the latest hours for safety, though they may be late."""

    @property
    def is_long(self) -> bool:
        return self.readings >= RUN_REPORTS

    @property
    def is_far_behind(self) -> bool:
        return self.before.hours - self.last_hours > PAUSE_HOURS

    @property
    def runs_forwards(self) -> bool:
        """Whether the readings rise as a meter's do. If they keep falling, they are a mixed
        backlog.
        """
        return self.is_long or self.falls < 2

    @property
    def may_be_a_reset_meter(self) -> bool:
        """Whether three or more readings lie over eight days behind, and may hide a failure."""
        return self.is_long and self.is_far_behind and self.hides_failure

    def is_followed_by(self, reading: Reading, hours: float) -> bool:
        """Whether a reading continues the run.

        It may be up to a day lower than the last, or higher by eight days plus the time that the
        dates show.
        """
        ahead = PAUSE_HOURS
        if self.time is not None and reading.time is not None:
            ahead += max(reading.time - self.time, 0.0) / 3600
        return -DAY_HOURS <= hours - self.last_hours <= ahead

    def joined(self, hours: float) -> "Run":
        return self._replace(last_hours=max(self.last_hours, hours), readings=self.readings + 1)

    def after(self, earlier: "Run | None") -> "Run":
        """Returns this new run, with a note of whether it rose or fell from the `earlier` run."""
        if earlier is None:
            return self
        if self.first_hours < earlier.last_hours:
            return self._replace(falls=earlier.falls + 1)
        since = earlier.rising_since or earlier.since_number
        return self._replace(rising_since=since, falls=earlier.falls)


class Leap(NamedTuple):
    """A jump of the meter: a reading that was believed, though it was over a day ahead of the mark.

    The next readings may yet refute the jump, by going on from the hours before it.
    """

    since_number: int
    before: Mark
    hours: float
    is_vouched: bool
    """Whether the dates, the staff, or late readings from within the jump have confirmed it."""
    agreeing: int = 0
    """How many later readings agree with the jump."""
    contrary: int = 0
    """The weight of the later readings that go on from before the jump. Two can refute it."""

    @property
    def step_hours(self) -> float:
        return self.hours - self.before.hours

    def borne_out(self, *, vouched: bool = False) -> "Leap":
        """Returns the jump with one more reading that agrees with it."""
        vouched |= self.is_vouched
        return Leap(self.since_number, self.before, self.hours, vouched, self.agreeing + 1)


class Restart(NamedTuple):
    """The meter was reset, rolled over or was exchanged. The operating hours go on regardless."""

    since_number: int
    before: Mark
    reading_hours: float
    """What the new meter showed."""
    hours: float
    """The operating hours for which that reading stands."""
    is_noted: bool = False
    """Whether staff know of the restart."""


@dataclass
class HourMeter:
    """The state of one array's hour meter. Its fields are saved under their names."""

    mark: Mark
    first: Mark | None = None
    """The first reading that was believed."""
    restarts: list[Restart] = field(default_factory=list)
    leap: Leap | None = None
    """The latest jump that may still matter."""
    wild: Run | None = None
    """The latest readings, if they cannot be right. Their events count at the mark's hours."""
    behind: Run | None = None
    """The latest readings, if they are over a day behind and no date explains that."""
    cleared_hours: float = 0.0
    """The highest hours of a replacement, swap, recovery or snapshot, which can all clear a
    failure.
    """
    file: tuple[str, float] = ("", 0.0)
    """The file of the last reading, and the highest hours in it so far."""
    is_dated_ahead: bool = False
    """On a calendar clock, whether the last live message had a date that cannot be right."""
    last_current_hours: float | None = None
    """On a calendar clock, the hours of the last live message, if they agreed with its arrival."""
    waiting_since: int | None = None
    """The number in the log of BSKK's first report, if that report gave no hours."""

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
        """Goes on from this mark, and drops every open suspicion."""
        self.mark, self.first = mark, self.first or mark
        self.leap = self.wild = self.behind = None
        self.cleared_hours = min(self.cleared_hours, mark.hours)

    def reach(self, hours: float, read: float | None) -> None:
        """Takes an event of imported old history, whose hours were fixed by the import.

        If the event is the newest so far, the mark moves to it, and its reading sets the meter's
        offset.
        """
        if hours > self.hours or not self.started:
            offset_hours = self.mark.offset_hours if read is None else hours - read
            self.set_mark(self.mark._replace(hours=hours, offset_hours=offset_hours, time=None))
