"""Each part type's own hours: those of the meter, less the modes in which it rests."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cbm_daemon.config import Part


@dataclass(frozen=True)
class WearClock:
    """Valid from the last change of mode until the next."""

    commissioned_hours: float
    since_hours: float
    mode: str | None = None
    resting: frozenset[str] = frozenset()
    worn_before: Mapping[str, float] = field(default_factory=dict)
    """The own hours at `since_hours` of each part type that has ever rested. Counting on from
    them, rounding cannot make a unit younger than it was before a change of mode."""

    def worn_hours(self, part: str, hours: float) -> float:
        if part not in self.worn_before:
            return hours - self.commissioned_hours
        return self.worn_before[part] + (0.0 if part in self.resting else hours - self.since_hours)

    def duty(self, part: str, hours: float) -> float:
        """The share of the meter's hours in which the part has worn.

        Never zero, so that a radar seen only in standby does not look immortal.
        """
        elapsed = hours - self.commissioned_hours
        return max(self.worn_hours(part, hours) / elapsed, 0.01) if elapsed else 1.0

    def switched(self, mode: str, hours: float, parts: Mapping[str, Part]) -> "WearClock":
        resting = frozenset(name for name, part in parts.items() if not part.wears_in(mode))
        worn = {
            name: self.worn_hours(name, hours) for name in sorted({*resting, *self.worn_before})
        }
        return WearClock(self.commissioned_hours, hours, mode, resting, worn)
