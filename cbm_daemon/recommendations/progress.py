"""Where a recommendation stands in its life. It is stored data: add fields only with defaults."""

from dataclasses import dataclass
from itertools import takewhile

from cbm_daemon.events.event import Key
from cbm_daemon.recommendations.model import Outcome
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.failure import Failure


@dataclass(frozen=True)
class Closing:
    """How things stood when it closed, to tell whether its cause has come back."""

    hours: float
    units_left: int
    spares_used: int


@dataclass(frozen=True)
class Due:
    """By when the work is due. `due.py` has the rules."""

    hours: float
    basis: str
    """A digest of the call and the settings that the hour rests on."""
    set_hours: float
    """When the hour was last worked out."""
    earlier_hours: float | None
    """The due hour as it stood before that hour of the meter. None if there was none."""


@dataclass(frozen=True)
class Progress:
    number: int
    since: Key
    """The array's last repair before the call. A later repair means that work has begun."""
    severity: int
    """1 while there is a margin, 2 at none, 3 once the array has failed."""
    escalations: int
    """Grows whenever people must be told again: it is worse, or work is due once more."""
    outcome: Outcome | None = None
    called: Key | None = None
    """The event at which work last became due."""
    listed_before: Key | None = None
    """Once work has begun or it has closed, only failures before this belong to it."""
    can_wait: bool = False
    """A partial repair has made the array safe."""
    closing: Closing | None = None
    due: Due | None = None
    margin_at_call: int | None = None
    """The array's margin when work last became due: how many more lost nodes it could survive.

    It is None if no replacement could have raised the margin.
    """
    before_call: "Progress | None" = None
    """The order as it stood before the present call, if its remaining units could wait then.

    The order goes back to that if the call is taken back.
    """

    @property
    def is_due(self) -> bool:
        return self.outcome is None and not self.can_wait

    def is_new(self, state: ArrayState) -> bool:
        """Whether work became due in this whole hour of the meter, or in the one before."""
        return self.called is not None and state.hours // 1 <= self.called[0] // 1 + 1

    def work_has_begun(self, state: ArrayState) -> bool:
        return state.last_repair > self.since

    def lists(self, failure: Failure) -> bool:
        return self.listed_before is None or failure.key < self.listed_before

    def units_left(self, state: ArrayState) -> int:
        """Its own that are down."""
        by_part = (units.open_failures.values() for units in state.parts.values())
        return sum(len(list(takewhile(self.lists, failures))) for failures in by_part)

    def is_closed_by_staff(self, state: ArrayState) -> bool:
        answered, begun = state.rest_closed, self.listed_before
        return answered is not None and begun is not None and answered >= begun
