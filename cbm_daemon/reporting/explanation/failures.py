"""Finds the failures of the present cycle that the estimates count."""

from collections.abc import Collection
from typing import NamedTuple

from cbm_daemon.events.event import Unit
from cbm_daemon.state.array_state import ArrayState


class Identity(NamedTuple):
    """Identifies a failure in every state that counts the failure."""

    hours: float
    part: str
    unit: int


class Counted(NamedTuple):
    """One failure that the estimates count."""

    hours: float
    order: int
    """The failure's place among the events of equal hours."""
    part: str
    unit: int
    age_hours: float
    """The unit's age when its failure was reported."""
    seen_age_hours: float | None
    """If a snapshot revealed it: the age at which the unit was last seen working."""

    @property
    def identity(self) -> Identity:
        return Identity(self.hours, self.part, self.unit)


def counted_failures(state: ArrayState, units: Collection[Unit]) -> list[Counted]:
    """Return the cycle's counted failures at the positions of these units, oldest first."""
    found = []
    for part in state.parts:
        for life in state.lives(part, {unit for name, unit in units if name == part}):
            failed, ages = life.failed, (life.age_hours, life.seen_age_hours)
            if failed and failed.key > state.cycle.key and life.entry_age_hours is not None:
                found.append(Counted(*failed.key, part, life.unit, *ages))
    return sorted(found)
