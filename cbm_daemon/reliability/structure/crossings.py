"""When the working units of one part type are forecast to drift past a limit.

`drift/` makes the forecasts. Here each becomes a probability law, so that `Survival` can add it to
the unit's hazard of failing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from cbm_daemon.reliability.values import Flags, Floats, Ints, floats

# This is added to every time, so that a crossing which is due now still has a logarithm.
_SLACK_HOURS = 24.0
_LEAST_SPREAD = 0.02
_LIKELY_ENOUGH = 0.01
# The width of a group, in log hours.
_GROUP_WIDTH = 0.1


@dataclass(frozen=True)
class CrossingTimes:
    """A lognormal law for each unit's time until it crosses its limit, in hours of the meter from
    now.
    """

    hours: Floats
    """The median time. It is infinite where no crossing is forecast."""
    spread: Floats
    """The standard deviation of the time's logarithm."""

    @classmethod
    def between(cls, lower_hours: Floats, hours: Floats, confidence: float) -> "CrossingTimes":
        """Fits each unit's law to its median time and to that time's one-sided lower bound."""
        spread, known = np.full(hours.size, _LEAST_SPREAD), np.isfinite(hours)
        width = _log(hours[known]) - _log(lower_hours[known])
        spread[known] = np.maximum(width / ndtri(max(confidence, 0.6)), _LEAST_SPREAD)
        return cls(hours, spread)

    def chances(self, hours: float) -> Floats:
        """Each unit's chance of having crossed within so many hours."""
        return floats(ndtr((_log(hours) - _log(self.hours)) / self.spread))

    def may_cross(self, hours: float) -> Flags:
        """Which units have more than a 1% chance of crossing within `hours`."""
        return self.chances(hours) > _LIKELY_ENOUGH

    def hazards(self, hours: Floats, axes: tuple[int, ...]) -> Floats:
        """Each unit's cumulative hazard of crossing within `hours`, with the units on the first
        axis.
        """
        ahead = _log(self.hours).reshape(-1, *axes) - _log(hours)
        return floats(-log_ndtr(ahead / self.spread.reshape(-1, *axes)))

    def without(self, units: Ints | Flags) -> "CrossingTimes":
        """The same times, with no crossing forecast for these units, as after their replacement."""
        hours = self.hours.copy()
        hours[units] = np.inf
        return CrossingTimes(hours, self.spread)

    def grouped(self) -> tuple["CrossingTimes", Ints]:
        """Groups the units whose times are within about 10% of each other.

        The result is each group's mean law, and each unit's group. The units of group 0 never
        cross.
        """
        known = np.isfinite(self.hours)
        steps = np.unique(_log(self.hours[known]) // _GROUP_WIDTH, return_inverse=True)[1]
        group = np.zeros(self.hours.size, dtype=np.int64)
        group[known] = steps + 1
        sizes = np.bincount(steps)
        hours = np.bincount(steps, self.hours[known]) / sizes
        spread = np.bincount(steps, self.spread[known]) / sizes
        return CrossingTimes(np.append(np.inf, hours), np.append(1.0, spread)), group

    def picked(self, index: Ints) -> "CrossingTimes":
        return CrossingTimes(self.hours[index], self.spread[index])


def _log(hours: ArrayLike) -> Floats:
    return floats(np.log(floats(hours) + _SLACK_HOURS))
