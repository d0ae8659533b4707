"""A spell for which one unit was down, and what follows from it."""

from typing import Literal, NamedTuple

from cbm_daemon.events.event import Key
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.periods import ASKING_HOURS, DAY_HOURS, PAUSE_HOURS
from cbm_daemon.state.wear_clock import WearClock

Cause = Literal["own", "node", "mode", "excused"]
"""`node`: it began with most of its node. `mode`: it was reported while the part was off.
`excused`: the unit is known to be sound, for instance under a dead supply."""


class Moment(NamedTuple):
    key: Key
    clock: WearClock
    calendar_hours: float
    """These also pass while the meter stands still. All waiting runs on them."""
    time: float | None = None
    """In Unix seconds, where the event gave a date."""

    @property
    def hours(self) -> float:
        return self.key[0]

    def worn_hours(self, part: str) -> float:
        return self.clock.worn_hours(part, self.key[0])


class Spell(NamedTuple):
    """What has been observed. Everything else is read off these fields."""

    failure: Failure
    """What it amounts to, if it proves to be one."""
    began_hours: float
    """On the calendar, as are the other hours here."""
    cause: Cause = "own"
    back: Moment | None = None
    """Since when the unit has been said to work. None while it is said to be down."""
    holds: bool = False
    """That word stands until further notice. A snapshot speaks only for its moment."""
    is_over: bool = False
    """The unit has worked for long enough to be believed, with no work recorded."""
    work: Moment | None = None
    """When the unit was replaced, by the record."""
    with_others: bool = False
    """It came back together with a unit that was mended, and so most likely at a visit."""
    relapses: int = 0
    relapsed_hours: float = 0.0
    overruled_hours: float | None = None
    """When staff said that the record is right, though BSKK lists the unit."""

    @property
    def is_down(self) -> bool:
        if self.is_over or self.cause == "excused":
            return False
        return self.back is None or self.work is None

    @property
    def is_failure(self) -> bool:
        if self.cause != "own":
            return False
        return bool(self.work) or not self.is_over or self.was_long or self.with_others

    @property
    def awaits_work(self) -> bool:
        """Whether a replacement that is recorded now belongs to this spell."""
        return self.is_down or (self.is_over and self.cause != "excused")

    @property
    def was_long(self) -> bool:
        return self.back is not None and self.back.calendar_hours - self.began_hours >= DAY_HOURS

    @property
    def visit_hours(self) -> float | None:
        """When a crew must have been at the array: the unit was replaced, or is back after long."""
        if self.back and self.cause == "own" and (self.work or self.was_long):
            return self.back.calendar_hours
        return None

    @property
    def renewal(self) -> Moment | None:
        """When a new unit went in. A failure that is over was mended, recorded or not."""
        return self.work or (self.back if self.is_over and self.is_failure else None)

    @property
    def doubt(self) -> str | None:
        """The code of the conflict that it shows."""
        if self.is_over or self.cause == "excused":
            return "unrecorded_work" if self.is_failure and not self.work else None
        if self.work:
            return None if self.back else "still_reported"
        if self.cause != "own":
            return "blanket_failure" if self.cause == "node" else "reported_off"
        if self.relapses > 1:  # one may be a restart of BSKK
            return "intermittent"
        return "unconfirmed_recovery" if self.back else None

    @property
    def deadline_hours(self) -> float | None:
        """When time alone ends it, or lets it be forgotten."""
        if self.back is None:
            return None
        if self.is_over:
            wait_hours = ASKING_HOURS if self.is_failure else PAUSE_HOURS
        elif self.holds:
            wait_hours = DAY_HOURS
        elif self.work:
            wait_hours = ASKING_HOURS
        else:
            return None
        return self.back.calendar_hours + wait_hours


class Ended(NamedTuple):
    """A spell has ended, or a working unit has been taken out. A later one may correct it."""

    part: str
    unit: int
    failure: Failure | None
    """The spell's. None for a working unit."""
    key: Key
    """Since when the position works again."""
    worn_hours: float
    age_hours: float
    """Of the old unit then, as is the age from which it was watched."""
    entry_age_hours: float
    is_failure: bool
    renewed: bool
    recorded: bool
