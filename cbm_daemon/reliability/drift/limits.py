"""Decides when a unit is confirmed to be beyond a limit, and when it is back within its limits.

One wild reading must not put a unit on the work list. A reading beyond a limit is confirmed in any
of these cases:

- The fitted line is beyond the limit too, and an established drift was heading there.
- The fitted line is beyond the limit too, and this is the third such reading in a row.
- It is the tenth such reading in a row.
- It is the second in a row, and over 500 h have passed since the first.

The unit is back after three readings in a row within the limits, once its line is clearly within
them too.
"""

from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Floats, floats

# The readings in a row that confirm a unit: with the line's agreement, and without it.
_SHORT_RUN, _LONG_RUN = 3, 10
# If readings are further apart than this, waiting for a third would take too long.
_RARE_HOURS = 500.0


class LimitStatus(NamedTuple):
    """Where each unit stands against its limits.

    A side is 1 above the upper limit, −1 below the lower, and 0 between them.
    """

    side: Floats
    """The side of the latest reading."""
    run: Floats
    """The number of readings in a row on that side."""
    confirmed: Floats
    """The side on which the unit is confirmed to be."""

    def after(self, trend: Trend, gap_hours: Floats, limits: tuple[float, float]) -> "LimitStatus":
        """The status after one more reading, which `trend` already includes.

        It came `gap_hours` after the reading before.
        """
        low, high = limits
        side = floats(trend.last > high) - floats(trend.last < low)
        run = np.where(side == self.side, self.run + 1, 1.0)
        excess = np.maximum(trend.level - high, low - trend.level)
        agrees = (excess > 0) & (side * trend.level > 0)
        foreseen = trend.established & (side * trend.rate > 0)
        beyond = agrees & (foreseen | (run >= _SHORT_RUN))
        beyond |= (run >= _LONG_RUN) | ((run >= 2) & (gap_hours > _RARE_HOURS))
        # The line must be clearly inside, so that a unit which hovers at its limit does not come
        # and go.
        back = (side == 0) & (run >= _SHORT_RUN) & (excess < -2 * trend.line.noise)
        return LimitStatus(side, run, np.where(beyond & (side != 0), side, self.confirmed * ~back))
