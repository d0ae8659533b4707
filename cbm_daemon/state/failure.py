"""A unit's failure: when it was reported, and how old the unit was."""

from typing import NamedTuple

from cbm_daemon.events.event import Key
from cbm_daemon.state.wear_clock import WearClock


class Failure(NamedTuple):
    """One unit's failure. It is part of a `Spell`, and may yet prove to be a false alarm."""

    key: Key
    """Since when the unit counts as down."""
    clock: WearClock
    """The wear clock at the failure, which also tells the mode that the array was in."""
    worn_hours: float
    """The part type's worn hours when the failure was reported."""
    age_hours: float
    entry_age_hours: float | None
    """The age from which the unit was watched. It is None if the unit failed before watching began.
    """
    seen_hours: float | None
    """The worn hours at which the unit was last seen working, if a snapshot revealed the failure.
    """
    by_staff: bool = False
    """Whether staff declared the unit faulty. BSKK's tests then cannot clear it."""
    time: float | None = None
    """The date of the report in Unix seconds, if the report gave one."""
    number: int = 0
    """The report's number in the log. Among events at equal hours it may differ from the key's."""
    happened_in: int | None = None
    """The position in which the unit failed, if a swap has moved the unit since."""

    @property
    def timed(self) -> bool:
        """Whether the unit was watched and the hour of its failure is known exactly."""
        return self.seen_hours is None and self.entry_age_hours is not None


def seen_age(
    age_hours: float, entry_age_hours: float, worn_hours: float, seen_worn_hours: float | None
) -> float | None:
    """The age at which a failed unit was last seen working, or None if the failure is timed."""
    if seen_worn_hours is None:
        return None
    age = max(age_hours - (worn_hours - seen_worn_hours), entry_age_hours)
    return age if age < age_hours else None
