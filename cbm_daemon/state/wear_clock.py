"""Converts the array's operating hours into the worn hours of each part type.

A part type wears only in the modes that use it. For example, an array has run for 1000 h since
commissioning, 400 of them in standby. Its transmit channels have then worn for 600 h, and a supply
that is always on has worn for 1000 h.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cbm_daemon.config import Part


@dataclass(frozen=True)
class WearClock:
    """Gives the worn hours at any hour from the last change of mode until the next change."""

    commissioned_hours: float
    since_hours: float
    """The operating hours at the last change of mode."""
    mode: str | None = None
    resting: frozenset[str] = frozenset()
    """The part types that are switched off in this mode."""
    worn_before: Mapping[str, float] = field(default_factory=dict)
    """The worn hours at `since_hours` of each part type that has ever been switched off.

    Counting on from these, rounding cannot make a unit younger than it was before the change.
    """

    def worn_hours(self, part: str, hours: float) -> float:
        if part not in self.worn_before:
            return hours - self.commissioned_hours
        return self.worn_before[part] + (0.0 if part in self.resting else hours - self.since_hours)

    def duty(self, part: str, hours: float) -> float:
        """The share of the operating hours in which the part type has worn.

        The share is at least 1%, so that a radar seen only in standby is not expected to last for
        ever.
        """
        elapsed = hours - self.commissioned_hours
        return max(self.worn_hours(part, hours) / elapsed, 0.01) if elapsed else 1.0

    def switched(self, mode: str, hours: float, parts: Mapping[str, Part]) -> "WearClock":
        resting = frozenset(name for name, part in parts.items() if not part.wears_in(mode))
        worn = {
            name: self.worn_hours(name, hours) for name in sorted({*resting, *self.worn_before})
        }
        return WearClock(self.commissioned_hours, hours, mode, resting, worn)
