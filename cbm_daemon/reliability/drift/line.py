"""A weighted least-squares line for each unit, which is updated one reading at a time."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import stdtrit

from cbm_daemon.reliability.values import Flags, Floats, floats

# A slope needs this many readings. Fewer readings from a coarse instrument too often fall on an
# exact line by chance.
FEWEST_READINGS = 6
# The one-sided chance that one test takes noise for a slope. It is this small because thousands of
# units are tested every day.
FALSE_ALARM_CHANCE = 2e-7

# A scatter of deviations below this is only rounding, which must not pass for a trend.
_LEAST_NOISE = 1e-9
_NEGLIGIBLE = 1e-40
_MOST_DEGREES = 1000


def ratio(top: Floats | float, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """Divides `top` by `bottom` where `bottom` is positive, and gives `otherwise` elsewhere."""
    out = np.full_like(bottom, otherwise)
    return np.divide(top, bottom, out=out, where=bottom > _NEGLIGIBLE)


def student(probability: float, degrees: Floats) -> Floats:
    """Student's quantile for each number of degrees of freedom.

    It is read from a table, which is far quicker.
    """
    return _student_table(probability)[np.clip(degrees, 1, _MOST_DEGREES).astype(np.int64) - 1]


@lru_cache(maxsize=16)
def _student_table(probability: float) -> Floats:
    return floats(stdtrit(np.arange(1.0, _MOST_DEGREES + 1), probability))


@dataclass(frozen=True)
class Line:
    """The running sums of a line through y against x, with an entry for each unit.

    `xx` and `xy` are weighted sums of products of the distances from the means. Sums about the
    means keep their precision over decades of readings.
    """

    count: Floats
    weight: Floats
    mean_x: Floats
    mean_y: Floats
    xx: Floats
    xy: Floats
    residual_squares: Floats

    @cached_property
    def slope(self) -> Floats:
        return ratio(self.xy, self.xx)

    @cached_property
    def noise(self) -> Floats:
        """The standard deviation of a reading of weight 1."""
        return np.maximum(np.sqrt(ratio(self.residual_squares, self.count - 2)), _LEAST_NOISE)

    @cached_property
    def slope_error(self) -> Floats:
        return self.noise / np.sqrt(np.maximum(self.xx, _NEGLIGIBLE))

    @cached_property
    def span(self) -> Floats:
        """The line's approximate length along x, if its readings are evenly spaced and have the
        weight 1.
        """
        return np.sqrt(12 * ratio(self.xx, self.count))

    @cached_property
    def critical_t(self) -> Floats:
        """How many standard errors a slope must reach to be established: Student's quantile at
        `FALSE_ALARM_CHANCE`.
        """
        return student(1 - FALSE_ALARM_CHANCE, self.count - 2)

    @cached_property
    def established(self) -> Flags:
        """Whether the slope is too steep to be chance, and rests on enough readings."""
        steep = np.abs(self.slope) > self.critical_t * self.slope_error
        return steep & (self.count >= FEWEST_READINGS)

    def at(self, x: Floats) -> Floats:
        return self.mean_y + self.slope * (x - self.mean_x)

    def leverage(self, x: Floats) -> Floats:
        """The variance of `at(x)`, as a multiple of the variance of one reading."""
        return ratio(1.0, self.weight) + ratio((x - self.mean_x) ** 2, self.xx)

    def rows(self) -> list[Floats]:
        moments = [self.mean_x, self.mean_y, self.xx, self.xy, self.residual_squares]
        return [self.count, self.weight, *moments]

    def kept(self, keep: Flags) -> "Line":
        """The same lines where `keep` is set, and empty ones elsewhere."""
        return Line(*(np.where(keep, row, 0.0) for row in self.rows()))

    def added(self, x: Floats, y: Floats, weight: Floats) -> "Line":
        """The lines after one more reading each. A weight of 0 leaves a line as it is."""
        dx, dy = x - self.mean_x, y - self.mean_y
        share = ratio(weight, self.weight + weight)
        pull = share * self.weight
        xx = self.xx + pull * dx**2
        # This is the part of the reading's squared distance from the line that refitting the line
        # cannot remove.
        unexplained = pull * (y - self.at(x)) ** 2 * ratio(self.xx, xx, otherwise=1.0)
        return Line(
            self.count + (weight > 0),
            self.weight + weight,
            self.mean_x + share * dx,
            self.mean_y + share * dy,
            xx,
            self.xy + pull * dx * dy,
            self.residual_squares + unexplained,
        )
