"""Eight rival models of how failures come in time, each with its prior weight.

The steady model has a constant rate and independent failures. In the others the rate may change,
and *bursts* come on top of the ordinary failures. A burst is of one of two sorts. A *surge* brings
several weeks' worth of failures within about a week, as from a bad lot or a failed cooler. A
*shock* takes many units at one moment.
"""

from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.values import floats

WEEK_HOURS = 168.0


class Model(NamedTuple):
    prior: float
    """The model's weight before any data. `PRIOR` scales these to add up to 1."""
    half_life_weeks: float
    """A week that lies this far back counts half as much as the latest week."""
    variance_ratio: float = 1.0
    """The variance of the ordinary failures' count, divided by its mean.

    It is 1 for independent failures.
    """
    bursts_per_week: float = 0.0
    surge_weeks: float = 0.0
    """The mean size of a surge, in weeks of failures at the long-run rate."""
    shock_units: float = 0.0
    """The mean number of units that a shock takes."""
    burst_shape: float = 1.0
    """The shape of the gamma law of a burst's size.

    The higher it is, the more alike the bursts are.
    """


_STEADY = Model(0.8, np.inf)
_DRIFTING = Model(0.15, 8.0, bursts_per_week=0.005, surge_weeks=3.0)
_ERRATIC = Model(0.05, 2.0, variance_ratio=2.0, bursts_per_week=0.005, surge_weeks=3.0)
_CLUSTERED = Model(0.005, 26.0, variance_ratio=8.0, bursts_per_week=0.02, surge_weeks=6.0)
# The models with shocks can have tiny priors, because a single shock is ample evidence for them.
_WITH_SHOCKS = [
    Model(2e-4, 8.0, bursts_per_week=0.05, shock_units=units, burst_shape=3.0)
    for units in (5, 15, 50, 150)
]

# The steady model comes first, and is the only one without upsets.
_TABLE = floats((_STEADY, _DRIFTING, _ERRATIC, _CLUSTERED, *_WITH_SHOCKS))
PRIOR = _TABLE[:, 0] / _TABLE[:, 0].sum()
HALF_LIFE_WEEKS, VARIANCE_RATIO, BURSTS_PER_WEEK, SURGE_WEEKS, SHOCK_UNITS, BURST_SHAPE = _TABLE.T[
    1:
].copy()
