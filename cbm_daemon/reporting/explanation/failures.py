"""The failures of a state's cycle that the estimates rest on."""

from typing import NamedTuple

from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.failure import seen_age


class Counted(NamedTuple):
    hours: float
    event_number: int
    part: str
    unit: int
    age_hours: float
    """When it was reported."""
    seen_age_hours: float | None
    """If a snapshot revealed it: the age at which the unit was last seen working."""

    @property
    def identity(self) -> tuple[float, str, int]:
        """The same in every state that counts this failure."""
        return self.hours, self.part, self.unit


def counted_failures(state: ArrayState) -> list[Counted]:
    """Oldest first."""
    found = []
    for part, units in state.parts.items():
        unexplained = units.unexplained
        for unit, failure in state.cycle_failures(part).items():
            if unit not in unexplained and failure.entry_age_hours is not None:
                age = failure.age_hours
                seen = seen_age(
                    age, failure.entry_age_hours, failure.worn_hours, failure.seen_hours
                )
                found.append(Counted(*failure.key, part, unit, age, seen))
    return sorted(found)
