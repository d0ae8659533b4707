"""The form in which every model gives its forecast (`DriftCourse`), and the forecast of a
straight line.
"""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.drift.formulas import linear_bounds_hours
from cbm_daemon.reliability.drift.line import ratio, student
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Flags, Floats

# The readings may be a random walk, which only looks like a line. If they scatter by s about that
# line, its slope is uncertain by about 4·s divided by the line's length.
_WANDER_TO_RATE = 4.0


@dataclass(frozen=True)
class DriftCourse:
    """Where one model says that each unit is going, with an entry for each unit.

    The ages are meaningless for a unit that has no limit ahead of it.
    """

    side: Floats
    """The limit that the unit heads for: 1 for the upper, −1 for the lower, and 0 for neither."""
    age_hours: Floats
    """The age at which the unit is forecast to cross that limit."""
    lower_age_hours: Floats
    upper_age_hours: Floats
    has_interval: Flags
    """Whether the model gives bounds for that age."""
    established: Flags
    """Whether the readings prove the drift. A course that is not established is not reported."""

    def where(self, chosen: Flags, otherwise: "DriftCourse") -> "DriftCourse":
        """This course for the `chosen` units, and the other course for the rest."""
        return DriftCourse(
            np.where(chosen, self.side, otherwise.side),
            np.where(chosen, self.age_hours, otherwise.age_hours),
            np.where(chosen, self.lower_age_hours, otherwise.lower_age_hours),
            np.where(chosen, self.upper_age_hours, otherwise.upper_age_hours),
            np.where(chosen, self.has_interval, otherwise.has_interval),
            np.where(chosen, self.established, otherwise.established),
        )


def limit_ahead(limits: tuple[float, float], side: Floats) -> Floats:
    """The distance from nominal to the limit on each unit's side.

    A missing limit counts as 1, to keep the sums finite.
    """
    low, high = (limit if np.isfinite(limit) else np.sign(limit) for limit in limits)
    return np.where(side > 0, high, -low)


def straight_course(
    drift: Drift, trend: Trend, limits: tuple[float, float], confidence: float
) -> DriftCourse:
    """Extends each unit's straight line to its limit.

    This is the linear model. It is the exponential model too, because that model's deviations are
    logarithms.
    """
    line = trend.line
    side = np.sign(trend.rate) * ((line.count > 2) | trend.keeps_earlier_rate)
    distance, rate = limit_ahead(limits, side) - side * line.mean_y, np.abs(trend.rate)
    age_hours = line.mean_x + ratio(distance, rate, otherwise=np.inf)
    errors = student(confidence, line.count - 2)
    lower, upper = linear_bounds_hours(
        distance,
        rate,
        errors * np.hypot(line.noise * np.sqrt(ratio(1.0, line.count)), trend.wander),
        errors * np.hypot(line.slope_error, _WANDER_TO_RATE * ratio(trend.wander, line.span)),
    )
    has_interval = ~trend.keeps_earlier_rate & (drift.model in ("linear", "diffusion"))
    return DriftCourse(
        side, age_hours, line.mean_x + lower, line.mean_x + upper, has_interval, trend.established
    )
