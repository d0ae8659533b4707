"""A unit's failure: when it was reported, and how old the unit was."""

from typing import NamedTuple

from cbm_daemon.events.event import Key
from cbm_daemon.state.wear_clock import WearClock


class Failure(NamedTuple):
    key: Key
    """Since when the unit counts as down."""
    clock: WearClock
    worn_hours: float
    """When it was reported, in the part type's own hours."""
    age_hours: float
    entry_age_hours: float | None
    """The age from which the unit was watched. None if it failed before that, unobserved."""
    seen_hours: float | None
    """If a snapshot revealed it: the part type's own hours when the unit was last seen working."""
    by_staff: bool = False
    time: float | None = None
    """In Unix time, if the report gave a date."""
    number: int = 0
    """Of the report in the log. Among events at equal hours it may differ from the key's."""
    happened_in: int | None = None
    """The position in which the unit failed, if a swap has moved the unit since."""

    @property
    def timed(self) -> bool:
        return self.seen_hours is None and self.entry_age_hours is not None


def seen_age(
    age_hours: float, entry_age_hours: float, worn_hours: float, seen_worn_hours: float | None
) -> float | None:
    """The age at which a failed unit was last seen working. None if the failure's age is known."""
    if seen_worn_hours is None:
        return None
    age = max(age_hours - (worn_hours - seen_worn_hours), entry_age_hours)
    return age if age < age_hours else None
