"""A call for work that is made because the antenna's pattern has become too poor.

The pattern is slow to compute, so it is computed after the verdict, and the post hands its call to
the state. No event makes such a call, and no saved state holds one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.sentences import Sentence
from cbm_daemon.state.units import Units


class CalledUnit(NamedTuple):
    """A unit whose replacement would help to restore the pattern."""

    part: str
    unit: int
    installed_hours: float
    """The unit's `Units.installed_hours`, which tell it from a later unit in the same position."""
    dark: bool
    """True if the unit does not radiate. False if it radiates with a wrong gain or phase."""


@dataclass(frozen=True)
class PatternCall:
    reason: Sentence
    units: tuple[CalledUnit, ...]

    def waiting(self, parts: Mapping[str, Units], condition: Condition) -> list[CalledUnit]:
        """Lists the called units that have been neither replaced nor reported working again."""
        found = []
        for called in self.units:
            part, unit, installed_hours, dark = called
            is_off = not dark and condition.age_hours[part][unit] > 0
            same = parts[part].installed_hours[unit] == installed_hours
            if same and (is_off or condition.down[part][unit]):
                found.append(called)
        return found
