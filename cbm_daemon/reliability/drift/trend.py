"""The straight line through a unit's readings since their course last changed.

Every model relies on it to set outliers aside and to tell drift from noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.drift.line import FEWEST_READINGS, Line, ratio, student
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.values import Flags, Floats, floats

COLUMNS = 12

# The cumulative sum of misses, in standard deviations. One miss counts for at most _WORST_MISS,
# so it takes three wild readings to start a new line.
_ALLOWANCE, _WORST_MISS, _CHANGED = 0.5, 5.0, 12.0
# In margins: a smaller miss is never an outlier, and a larger step is never the meter's resolution.
_SMALL = 0.25
# A line with fewer readings hardly knows its noise, so a miss of a whole margin is an outlier.
_SETTLED_READINGS = 10
# Readings in a row beyond a limit: enough if the line agrees, and enough whatever it says.
_SHORT_RUN, _LONG_RUN = 3, 10


@dataclass(frozen=True)
class Trend:
    line: Line
    """Deviation against age in hours."""
    misses: Floats
    """Crosier's two-sided cumulative sum of the readings' distances from the line."""
    earlier_rate: Floats
    """The established slope of the line that this one replaced, or 0."""
    resolution: Floats
    """The smallest step between two readings, or 0 before the first."""
    run_beyond: Floats
    """Readings in a row above the upper limit, or minus those below the lower."""
    age_hours: Floats
    last_value: Floats

    @staticmethod
    def from_columns(columns: Floats) -> "Trend":
        # Readings weigh 1 each, so the count serves as the weight.
        return Trend(Line(columns[0], *columns[:6]), *columns[6:COLUMNS])

    def columns(self) -> list[Floats]:
        watch = [self.misses, self.earlier_rate, self.resolution, self.run_beyond]
        return [*self.line.columns()[1:], *watch, self.age_hours, self.last_value]

    @cached_property
    def level(self) -> Floats:
        """The fitted deviation at the latest reading."""
        return self.line.at(self.age_hours)

    @cached_property
    def inherits(self) -> Flags:
        """Where the earlier rate still stands, so that a drift that speeds up stays in sight."""
        line = self.line
        shortfall = np.abs(self.earlier_rate) - np.sign(self.earlier_rate) * line.slope
        refuted: Flags = shortfall > student(0.999, line.count - 2) * line.slope_error
        refuted &= line.count >= FEWEST_READINGS
        return (np.abs(self.earlier_rate) > 0) & ~line.established & ~refuted

    @cached_property
    def rate(self) -> Floats:
        return np.where(self.inherits, self.earlier_rate, self.line.slope)

    @cached_property
    def established(self) -> Flags:
        return self.line.established | self.inherits

    def side_beyond(self, drift: Drift) -> Floats:
        """1 or −1 where a unit is credibly beyond its upper or lower limit, otherwise 0."""
        line, (low, high) = self.line, drift.limits
        excess = np.maximum(self.level - high, low - self.level)
        side, run = np.sign(self.level), self.run_beyond
        proven = excess > line.proof * line.noise * np.sqrt(line.leverage(self.age_hours))
        proven &= line.count >= FEWEST_READINGS
        agreed = (excess >= 0) & (side * run >= _SHORT_RUN)
        return np.where(np.abs(run) >= _LONG_RUN, np.sign(run), side * (proven | agreed))

    def added(self, drift: Drift, age_hours: Floats, values: Floats) -> tuple["Trend", Flags]:
        """The trend with one more reading each, and which of the readings it took in."""
        deviation = drift.deviation(values)
        step = np.abs(deviation - drift.deviation(self.last_value)) * (self.line.count > 0)
        resolution = np.where(self.resolution > 0, self.resolution, step)
        resolution = np.where(step > 0, np.minimum(resolution, step), resolution)
        miss, wild = self._miss(age_hours, deviation, resolution)

        misses = self.misses + miss
        misses = np.sign(misses) * np.maximum(np.abs(misses) - _ALLOWANCE, 0.0)
        changed = np.abs(misses) > _CHANGED
        # A reading sent twice is no new evidence, and would make the noise look smaller.
        repeated = (age_hours == self.age_hours) & (step == 0) & (self.line.count > 0)
        taken = changed | ~(wild | repeated)

        low, high = drift.limits
        side = floats(deviation >= high) - floats(deviation <= low)
        trend = Trend(
            self.line.kept(~changed).added(age_hours, deviation, floats(taken)),
            np.where(changed, 0.0, misses),
            np.where(changed, self.rate * self.established, self.earlier_rate),
            resolution,
            np.where(side * self.run_beyond > 0, self.run_beyond + side, side),
            age_hours,
            values,
        )
        return trend, taken

    def _miss(
        self, age_hours: Floats, deviation: Floats, resolution: Floats
    ) -> tuple[Floats, Flags]:
        """How many standard deviations a reading is off the line, and whether it is an outlier."""
        line = self.line
        off = deviation - line.at(age_hours)
        # The steps of a coarse meter are not changes of course.
        size = np.maximum(np.abs(off) - np.minimum(resolution, _SMALL), 0.0)
        spread = line.noise * np.sqrt(1 + line.leverage(age_hours))
        # Student's quantile is 4 for a long line, and widens the spread for a short one.
        score = ratio(size, spread * student(1 - 3.2e-5, line.count - 2) / 4) * (line.count > 2)
        wild = (score > _WORST_MISS) & (np.abs(off) > _SMALL)
        wild |= (line.count < _SETTLED_READINGS) & (np.abs(off) > 1)
        return np.sign(off) * np.where(wild, _WORST_MISS, np.minimum(score, _WORST_MISS)), wild
