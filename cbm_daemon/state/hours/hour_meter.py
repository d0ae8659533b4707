"""What is known of an array's hours after the readings so far."""

from dataclasses import dataclass, field, replace

from cbm_daemon.state.hours.mark import WEEK_HOURS, Mark
from cbm_daemon.state.hours.readings import Clock, Reading
from cbm_daemon.state.hours.retiming import Retiming
from cbm_daemon.state.hours.suspicions import Behind, Jump, Restart

_STRAY = 5  # so many readings in order make up for one that is not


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
    disorder: int = 0
    """Rises with each reading that comes out of order, and falls with each that is in order."""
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
    waiting_since: int | None = None
    """The number of BSKK's first report, if that gave no hours."""
    retimings: list[Retiming] = field(default_factory=list)
    """Collected while a reading is being placed."""

    @classmethod
    def new(cls, clock: Clock) -> "HourMeter":
        return cls(Mark(clock.commissioned_hours))

    @property
    def hours(self) -> float:
        return self.mark.hours

    @property
    def is_orderly(self) -> bool:
        """Only then does the order of arrival say anything about readings without a time."""
        return self.disorder <= _STRAY * (2 if self.mark.is_steady else 1)

    def note_stray(self) -> None:
        self.disorder = min(self.disorder + _STRAY, 10 * _STRAY)

    def reach(self, hours: float) -> None:
        """An event whose hours are fixed, and which says nothing of the meter."""
        self.started = True
        if hours > self.hours:
            self.mark = replace(self.mark, hours=hours, time=None)

    def advance(self, reading: Reading, hours: float) -> float:
        """Believe the reading. Returns its hours."""
        if not self.started:
            self.confirmed_hours, self.started = hours, True
        step = hours - self.hours
        if step < 0:
            return hours
        self.mark, self.file = self.mark.advanced(reading, hours), reading.file
        self.disorder = max(self.disorder - 1, 0)
        if hours >= self.mark.fast_until_hours:
            self.confirmed_hours += 2 * min(step, WEEK_HOURS)
        self.confirmed_hours = min(self.confirmed_hours, hours)
        if reading.type != "tick":
            self.behind = None
        # A leap may be one more wild reading, so it does not end the doubt itself.
        if self.restart and hours - max(step - WEEK_HOURS, 0.0) >= self.restart.lapses_hours:
            self.restart = None
        return hours

    def go_back(self, mark: Mark) -> None:
        self.mark, self.behind = mark, None
        self.cleared_hours = min(self.cleared_hours, mark.hours)
        self.confirmed_hours = min(self.confirmed_hours, mark.hours)
