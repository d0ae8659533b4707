"""The failures of a state's cycle that the estimates rest on."""

from typing import NamedTuple

from cbm_daemon.state.array_state import ArrayState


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
        for unit, failure in state.cycle_failures(part).items():
            if units.spells[unit].is_failure and failure.entry_age_hours is not None:
                seen = units.record.latest.item(2, unit)
                age = failure.age_hours
                found.append(Counted(*failure.key, part, unit, age, seen if seen < age else None))
    return sorted(found)
