"""Where an order stands in its life, as the engine keeps it.

`phases.py` explains the phases, and what a call and an escalation are. These classes are stored in
the database, so a new field needs a default.
"""

from dataclasses import dataclass
from itertools import takewhile

from cbm_daemon.events.event import Key, just_after
from cbm_daemon.recommendations.phases import DUE, OUTCOMES, Outcome, Phase
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.failure import Failure


@dataclass(frozen=True)
class Due:
    """The hour by which the work is due, and how that hour was set. `due.py` has the rules."""

    hours: float
    basis: str
    """A digest of the call and the settings that the hour rests on."""
    set_hours: float
    """The meter's reading when the due hour was last worked out."""
    earlier_hours: float | None
    """The due hour as it stood before the whole hour in which `set_hours` lies, if any."""


@dataclass(frozen=True)
class Call:
    """A moment at which work became due, and how the array stood then."""

    key: Key | None
    """The event that brought the call. It is None for planned work and first-release orders."""
    last_repair: Key
    """The array's last repair before the call. A later repair means that work has begun."""
    margin: int | None = None
    """How many more lost nodes the array could survive. None if no work could have raised that."""
    causes: int = 0
    """How many faults the call rested on. If fewer of them are left, the call has been eased."""
    worst_severity: int = 1
    """The highest severity that people have been told of since the call."""
    due: Due | None = None
    too_late_window: float | None = None
    """The start of the latest window that the work could not wait for, in Unix time."""
    waits_since_hours: float | None = None
    """The meter's reading when the work went into a window. None while it is in none."""

    def is_new(self, state: ArrayState) -> bool:
        """Tell whether the call came in this whole hour of the meter, or in the hour before."""
        return self.key is not None and state.hours // 1 <= self.key[0] // 1 + 1


@dataclass(frozen=True)
class Closing:
    """How things stood when an order closed, to tell whether its cause has come back."""

    failed_before: Key
    """Only the failures before this event belong to the order."""
    units_left: int
    """How many of those units were still down. If more are down later, the cause has returned."""


@dataclass(frozen=True)
class Progress:
    """The state of one order. `revisions.py` turns it into the published `Recommendation`."""

    number: int
    phase: Phase
    entered: Key
    """The event at which the order entered its phase."""
    call: Call
    severity: int
    """1 while there is a margin, 2 at none, 3 once the array has failed."""
    escalations: int
    """Rises whenever people must be told again: the array is worse, or work is due once more."""
    earlier_call: Call | None = None
    """The call before the present one. It counts again if the present call is taken back."""
    closing: Closing | None = None
    window: float | None = None
    """The start of the granted window in which the work is to be done, in Unix time."""
    has_missed_window: bool = False
    """A window has passed without this planned work, which then stays open until it is done."""
    highest_number: int = 0
    highest_escalations: int = 0
    """Undoing an action may lower `number` and `escalations`. These two keep the values that
    people have seen, so that the next order and the next escalation are news to them."""

    @property
    def is_due(self) -> bool:
        return self.phase in DUE

    @property
    def outcome(self) -> Outcome | None:
        """How the order ended, or None while it is open."""
        return OUTCOMES.get(self.phase)

    @property
    def next_number(self) -> int:
        return max(self.number, self.highest_number) + 1

    @property
    def next_escalation(self) -> int:
        return max(self.escalations, self.highest_escalations) + 1

    def work_has_begun(self, state: ArrayState) -> bool:
        return state.last_repair > self.call.last_repair

    def lists(self, failure: Failure) -> bool:
        """Tell whether the failure belongs to this order.

        Every failure belongs to an open order. A closed order keeps only the failures that it had.
        """
        return self.closing is None or failure.key < self.closing.failed_before

    def failed_before(self, state: ArrayState) -> Key:
        """Return the event before which a unit must have failed to keep the order open.

        That is the call, or the crew's last repair if that is later. A unit that fails afterwards
        is listed too, but the order can be done without that unit.
        """
        if self.closing:
            return self.closing.failed_before
        return max(state.last_repair, just_after(self.call.key or self.call.last_repair))

    def units_left(self, state: ArrayState) -> int:
        """Count the units that must work again before the order is done."""
        return sum(map(len, down_before(state, self.failed_before(state)).values()))


def down_before(state: ArrayState, key: Key) -> dict[str, set[int]]:
    """Return, by part type, the units that are down and failed before this event."""
    return {
        part: {unit for unit, _ in takewhile(lambda i: i[1].key < key, units.open_failures.items())}
        for part, units in state.parts.items()
    }
