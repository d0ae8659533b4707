"""The straight line through each unit's readings since their course last changed.

Every model relies on this line to set outliers aside, and to tell drift from noise. A reading far
from the line is left out as an outlier. If readings keep falling on one side of the line, the
course has changed, and a new line begins.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.drift.line import FEWEST_READINGS, Line, ratio, student
from cbm_daemon.reliability.values import Flags, Floats, floats

ROWS = 12
"""The rows that a trend takes in a unit's sums."""
CLEAR = 5.0
"""A difference of this many standard deviations is taken as real, because chance hardly ever gives
it.
"""

# The test for a change of course, in standard deviations. Each reading adds its distance from the
# line, up to _WORST_MISS, and the sum then shrinks by _ALLOWANCE. A new line starts above _CHANGED,
# which takes at least three wild readings.
_ALLOWANCE, _WORST_MISS, _CHANGED = 0.5, 5.0, 12.0
# A reading whose deviation is within this of the line is never an outlier. A larger step is never
# put down to the instrument's resolution.
_SMALL = 0.25
# A line with fewer readings hardly knows its noise. Until then, any reading that is off the line by
# a deviation of over 1 is an outlier.
_SETTLED_READINGS = 10
# If readings are about a week or more apart, three are enough to prove a clear slope that has
# covered a third of the way to the limit.
_WEEKLY_HOURS, _LONG_WAY = 150.0, 1 / 3
# With fewer readings than this, all the scatter is taken to be the unit's own wander, and none to
# be noise.
_MANY_READINGS = 20


@dataclass(frozen=True)
class Trend:
    """The present line of each unit, with what is needed to notice a change of course."""

    line: Line
    """The line of deviation against age in hours."""
    cusum: Floats
    """Crosier's two-sided cumulative sum of the readings' distances from the line, in standard
    deviations.
    """
    earlier_rate: Floats
    """The slope of the line before this one, if that slope was established, and otherwise 0."""
    resolution: Floats
    """The smallest step between two readings so far, as an estimate of the instrument's resolution.

    It is 0 until a reading differs.
    """
    residual_products: Floats
    """The sum of the products of successive distances from the line.

    It is large if the scatter lingers.
    """
    age_hours: Floats
    """The unit's age at its latest reading."""
    last: Floats
    """The latest deviation, even if it is an outlier."""

    @staticmethod
    def from_rows(rows: Floats) -> "Trend":
        # Readings weigh 1 each, so the count serves as the weight.
        return Trend(Line(rows[0], *rows[:6]), *rows[6:ROWS])

    def rows(self) -> list[Floats]:
        watch = [self.cusum, self.earlier_rate, self.resolution, self.residual_products]
        return [*self.line.rows()[1:], *watch, self.age_hours, self.last]

    @cached_property
    def level(self) -> Floats:
        """The fitted deviation at the latest reading."""
        return self.line.at(self.age_hours)

    def position(self, gap_hours: Floats, taken: Flags) -> Floats:
        """The best estimate of each unit's true deviation, between the line's `level` and the
        latest reading.

        It is near the reading if real movement explains most of a step, and near the line if noise
        does. If the reading was not `taken`, it is on the line.
        """
        step = (self.line.slope * gap_hours) ** 2
        real = (step + self.wander**2) / (step + self.line.noise**2)
        return self.level + (self.last - self.level) * real * taken

    @cached_property
    def wander(self) -> Floats:
        """The part of the scatter about the line that may be lasting movement and not noise, as a
        standard deviation.
        """
        line = self.line
        lasting = ratio(self.residual_products, line.residual_squares) - 2 * np.sqrt(
            ratio(1.0, line.count)
        )
        share = np.where(line.count < _MANY_READINGS, 1.0, np.clip(lasting, 0.0, 1.0))
        return line.noise * np.sqrt(share)

    @cached_property
    def has_clear_slope(self) -> Flags:
        """Whether the line clearly slopes, though perhaps on too few readings to prove it."""
        return (np.abs(self.line.slope) > CLEAR * self.line.slope_error) & (self.line.count > 2)

    @cached_property
    def _proven(self) -> Flags:
        line = self.line
        rare = line.span > _WEEKLY_HOURS * line.count
        return line.established | (
            self.has_clear_slope & rare & (abs(line.slope) * line.span > _LONG_WAY)
        )

    @cached_property
    def keeps_earlier_rate(self) -> Flags:
        """Whether the earlier line's rate still applies, because the new line has neither proved
        nor refuted a rate.

        Without this, a drift that speeds up would start a new line and drop out of the forecast.
        """
        line = self.line
        shortfall = np.abs(self.earlier_rate) - np.sign(self.earlier_rate) * line.slope
        refuted: Flags = shortfall > student(0.999, line.count - 2) * line.slope_error
        refuted &= line.count >= FEWEST_READINGS
        return (np.abs(self.earlier_rate) > 0) & ~self._proven & ~refuted

    @cached_property
    def rate(self) -> Floats:
        """The change of the deviation per hour that the forecast uses."""
        return np.where(self.keeps_earlier_rate, self.earlier_rate, self.line.slope)

    @cached_property
    def established(self) -> Flags:
        """Whether a drift is proved, by this line or by the earlier line."""
        return self._proven | self.keeps_earlier_rate

    def added(self, age_hours: Floats, deviation: Floats) -> tuple["Trend", Flags]:
        """The trends after one more reading each, and a flag for each reading that was fitted and
        not left out as an outlier.
        """
        line, off = self.line, deviation - self.line.at(age_hours)
        step = np.abs(deviation - self.last) * (line.count > 0)
        resolution = np.where(self.resolution > 0, self.resolution, step)
        resolution = np.where(step > 0, np.minimum(resolution, step), resolution)
        miss, wild = self._miss(age_hours, off, resolution)

        cusum = self.cusum + miss
        cusum = np.sign(cusum) * np.maximum(np.abs(cusum) - _ALLOWANCE, 0.0)
        changed = np.abs(cusum) > _CHANGED
        taken = changed | ~wild
        off_before = self.last - self.level
        paired = ~wild & (np.abs(off_before) < _WORST_MISS * line.noise)
        earlier_rate = self.earlier_rate
        if changed.any():
            line = line.kept(~changed)
            earlier_rate = np.where(changed, self.rate * self.established, earlier_rate)
        trend = Trend(
            line.added(age_hours, deviation, floats(taken)),
            cusum * ~changed,
            earlier_rate,
            resolution,
            (self.residual_products + off * off_before * paired) * ~changed,
            age_hours,
            deviation,
        )
        return trend, taken

    def _miss(self, age_hours: Floats, off: Floats, resolution: Floats) -> tuple[Floats, Flags]:
        """How many standard deviations a reading is off the line, and whether it is an outlier."""
        line = self.line
        # A step of a coarse instrument is not a change of course.
        size = np.maximum(np.abs(off) - np.minimum(resolution, _SMALL), 0.0)
        spread = line.noise * np.sqrt(1 + line.leverage(age_hours))
        # Student's quantile is 4 for a long line, and widens the spread for a short one.
        score = ratio(size, spread * student(1 - 3.2e-5, line.count - 2) / 4) * (line.count > 2)
        wild = (score > _WORST_MISS) & (np.abs(off) > _SMALL)
        wild |= (line.count < _SETTLED_READINGS) & (np.abs(off) > 1)
        return np.sign(off) * np.where(wild, _WORST_MISS, np.minimum(score, _WORST_MISS)), wild
