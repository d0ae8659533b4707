"""Turns readings of the hour meter into dates."""

from dataclasses import dataclass

_FURTHEST_SECONDS = 20 * 365 * 86400.0


@dataclass(frozen=True)
class Pace:
    """How fast the radar has lately run, with one reading of the meter to count from."""

    hours: float
    time: float
    """The Unix time at which the meter read `hours`."""
    share: float
    """The operating hours per calendar hour, such as 1/3 at 8 h a day. It is above 0."""

    def time_at(self, hours: float) -> float | None:
        """Return the Unix time at which the meter will read `hours`, or None beyond 20 years."""
        seconds = (hours - self.hours) / self.share * 3600
        return self.time + seconds if abs(seconds) < _FURTHEST_SECONDS else None
