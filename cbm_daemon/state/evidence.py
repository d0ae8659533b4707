"""What the reports have said that is not yet settled, and how long each kind is believed."""

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

from cbm_daemon.events.event import Key, Unit
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.wear_clock import WearClock

TOGETHER_HOURS = 1.0
"""Reports so close may have one cause, or have crossed. Some meters show only whole hours."""
CONFIRMING_HOURS = 2.0
"""A snapshot confirms good news that is at least so old. A restart of BSKK takes less."""
SHIFT_HOURS = 8.0
"""A crew that works through its list may take so long from one unit to the next."""
LONG_HOURS = 24.0
"""A unit that was down for so long is unlikely to have recovered by itself."""
VISIT_HOURS = 72.0
"""A visit's record and BSKK's reports of it may lie so far apart."""
SOON_HOURS = 168.0
"""A unit that is down again within so many hours has never been well."""
MEMORY_HOURS = 720.0
"""For so long a replacement can claim a recovery, and an intermittent unit must work steadily."""
ASKING_HOURS = 2160.0
"""For so long staff are asked to record work. The units count as replaced in any case."""

INTERMITTENT_RELAPSES = 3


class Moment(NamedTuple):
    key: Key
    clock: WearClock

    @property
    def hours(self) -> float:
        return self.key[0]

    def worn_hours(self, part: str) -> float:
        return self.clock.worn_hours(part, self.hours)


class Return(NamedTuple):
    """A unit that had failed was said to work again."""

    failure: Failure
    moment: Moment


class Relapses(NamedTuple):
    """How often a unit has been down again after it was said to work, and when it last was."""

    times: int
    hours: float


class Dark(NamedTuple):
    """A failure reported under a failed part of a higher level, its supply."""

    failure: Failure
    supply: Unit
    with_supply: bool
    """Whether it was reported together with the supply's failure."""


@dataclass
class UnitEvidence:
    """Of one part type, by unit. A unit has at most one `Return`."""

    held: dict[int, Return] = field(default_factory=dict)
    """Missing from a snapshot that is too short to believe. They are still down."""
    recovered: dict[int, Return] = field(default_factory=dict)
    """Came back alone. They work, and their failures are withdrawn."""
    together: dict[int, Return] = field(default_factory=dict)
    """Moved here from those two if they seem to have been replaced, until that is confirmed."""
    presumed: dict[int, Return] = field(default_factory=dict)
    """They count as replaced, and the record of the work is awaited."""
    recorded: dict[int, Return] = field(default_factory=dict)
    """Lately recorded as replaced, and not seen working since."""
    lulls: dict[int, Return] = field(default_factory=dict)
    """Intermittent units that BSKK now says work. They are still down."""
    relapses: dict[int, Relapses] = field(default_factory=dict)
    disputed: dict[int, float] = field(default_factory=dict)
    """Those of `recorded` that BSKK still reports, with the hours at which it last did."""
    blanket: dict[int, float] = field(default_factory=dict)
    """Reported failed at once with nearly all the others, and when. They are down."""
    dark: dict[int, Dark] = field(default_factory=dict)
    reported_off: dict[int, Failure] = field(default_factory=dict)
    """Reported in a mode in which the part is off."""

    def copy(self) -> "UnitEvidence":
        return UnitEvidence(*(dict(getattr(self, kind.name)) for kind in fields(self)))

    def forget(self, unit: int) -> None:
        for by_unit in vars(self).values():
            if by_unit:
                by_unit.pop(unit, None)

    def units_among(self, units: set[int]) -> set[int]:
        """Those of which anything is noted here."""
        return set().union(*(by_unit.keys() & units for by_unit in vars(self).values()))

    def with_returns(self) -> set[int]:
        kinds = (self.held, self.recovered, self.together, self.presumed, self.recorded, self.lulls)
        return set().union(*kinds)

    def is_intermittent(self, unit: int) -> bool:
        return unit in self.relapses and self.relapses[unit].times >= INTERMITTENT_RELAPSES


class LateStart(NamedTuple):
    hours: float
    found: int
    expected: float


class BadPosition(NamedTuple):
    hours: float
    entry: str
    scope: str
    """What the snapshot spoke of. Empty for the whole array."""


@dataclass
class ArrayEvidence:
    first_report: Moment | None = None
    starts_old: bool = False
    """Whether by the datasheet some units must have failed before the first report."""
    start_is_judged: bool = False
    """Whether it has been decided if the record starts late."""
    watched_from: Key | None = None
    """Where a record that starts late begins, once the log has come so far."""
    late_start: LateStart | None = None
    bad_position: BadPosition | None = None
    noted_entry: str | None = None
    """A bad position that staff know of."""
    rest_closed: Key | None = None
    """When staff last closed a recommendation whose rest could wait."""
    # The hours at which each of these happened.
    roll_call_hours: float | None = None
    """BSKK began to report each unit, working or not, in a record that starts late."""
    return_hours: float | None = None
    long_return_hours: float | None = None
    working_replaced_hours: float | None = None
    """A working unit was recorded as replaced, perhaps in mistake for a failed one."""
    deadline_hours: float | None = None
    """No evidence lapses, or is confirmed by time, before these hours."""

    def copy(self) -> "ArrayEvidence":
        return replace(self)

    def look_again_at(self, hours: float) -> None:
        if self.deadline_hours is None or hours < self.deadline_hours:
            self.deadline_hours = hours


def within(hours: float, earlier_hours: float | None, now_hours: float) -> bool:
    return earlier_hours is not None and now_hours - earlier_hours <= hours
