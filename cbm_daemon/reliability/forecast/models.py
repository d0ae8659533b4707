"""Rival models of how failures come in time, each with its prior weight.

Each forgets the past at its own pace and expects its own clustering. Some also expect rare upsets:
a shock that takes many units at once, or a jump of the rate that lasts.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.values import floats

WEEK_HOURS = 168.0


class Model(NamedTuple):
    prior: float
    half_life_weeks: float
    variance_ratio: float = 1.0
    upsets_per_week: float = 0.0
    shock_units: float = 0.0
    """The mean number that fail in an upset that is a shock."""
    jump_rates: float = 0.0
    """The mean rise in an upset that is a jump, in long-run rates."""
    upset_shape: float = 3.0
    """Of the gamma law of an upset's size."""


# Each value with its prior weight.
_HALF_LIVES = {np.inf: 0.9, 26.0: 0.025, 8.0: 0.025, 3.0: 0.025, 1.0: 0.025}
_VARIANCE_RATIOS = {1.0: 0.98, 1.5: 0.01, 2.5: 0.006, 5.0: 0.003, 12.0: 0.001}
_SHOCK_PRIOR = 5e-5  # of each such model; it can be small, as one shock is ample evidence

_WITHOUT_UPSETS = [
    Model(_HALF_LIVES[half_life] * _VARIANCE_RATIOS[ratio], half_life, ratio)
    for half_life, ratio in product(_HALF_LIVES, _VARIANCE_RATIOS)
]
_WITH_SHOCKS = [
    Model(_SHOCK_PRIOR, half_life, upsets_per_week=chance, shock_units=units)
    for half_life, chance, units in product((np.inf, 8.0), (0.015, 0.08), (4, 10, 25, 70, 200))
]
_WITH_JUMPS = [Model(0.08, 26.0, upsets_per_week=0.004, jump_rates=5.0, upset_shape=1.0)]

# The first model is the steady one: a constant rate and independent failures.
_TABLE = floats([*_WITHOUT_UPSETS, *_WITH_SHOCKS, *_WITH_JUMPS])
PRIOR = _TABLE[:, 0] / _TABLE[:, 0].sum()
HALF_LIFE_WEEKS, VARIANCE_RATIO, UPSETS_PER_WEEK, SHOCK_UNITS, JUMP_RATES, UPSET_SHAPE = _TABLE.T[
    1:
].copy()
FIRST_WITH_UPSETS = len(_WITHOUT_UPSETS)
