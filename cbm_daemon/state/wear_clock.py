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
    rested_hours: Mapping[str, float] = field(default_factory=dict)
    """By part type, up to `since_hours`."""

    def worn_hours(self, part: str, hours: float) -> float:
        until = self.since_hours if part in self.resting else hours
        return until - self.commissioned_hours - self.rested_hours.get(part, 0.0)

    def duty(self, part: str, hours: float) -> float:
        """The share of the meter's hours in which the part has worn.

        Never zero, so that a radar seen only in standby does not look immortal.
        """
        elapsed = hours - self.commissioned_hours
        return max(self.worn_hours(part, hours) / elapsed, 0.01) if elapsed else 1.0

    def switched(self, mode: str, hours: float, parts: Mapping[str, Part]) -> "WearClock":
        rested = dict(self.rested_hours)
        for name in self.resting:
            rested[name] = rested.get(name, 0.0) + hours - self.since_hours
        resting = frozenset(name for name, part in parts.items() if not part.wears_in(mode))
        return WearClock(self.commissioned_hours, hours, mode, resting, rested)
