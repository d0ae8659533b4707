"""The reliability of components in series (Kostanovskyi 2021, 2.1–2.8).

A module works only while all its components do. Its reliability P is therefore the product of
theirs, and −ln P is the sum of their cumulative hazards.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Floats, floats

Series = Sequence[tuple[Life, int]]
"""The life of each kind of component, and how many components of that kind there are."""

_LOG_HOURS = (-200.0, 200.0)


def hazards(series: Series, hours: ArrayLike) -> Floats:
    """Returns each kind's term of −ln P at these hours. The first axis runs over the kinds."""
    return floats([number * life.hazard(0.0, hours) for life, number in series])


def reliability(series: Series, hours: ArrayLike) -> Floats:
    return floats(np.exp(-hazards(series, hours).sum(axis=0)))


def gamma_life_hours(series: Series, gamma: float) -> float:
    """Returns the hours at which the reliability has fallen to `gamma`."""

    def excess(log_hours: float) -> float:
        hazard = float(hazards(series, math.exp(log_hours)).sum())
        return math.log(max(hazard, 1e-300) / -math.log(gamma))

    first, last = _LOG_HOURS
    if excess(first) > 0:
        return 0.0
    return math.exp(last if excess(last) < 0 else brentq(excess, first, last))


def mean_hours(series: Series) -> float:
    """Returns the mean life, by numerical integration.

    The points are spaced evenly in the logarithm of the hours, where every life law is smooth.
    """
    first, last = (max(gamma_life_hours(series, g), 1e-87) for g in (1 - 1e-9, 1e-40))
    hours = np.geomspace(first, last, 20_001)
    # The mean is Σ (chance of failing within a step) × (hours at the middle of that step).
    middles = np.sqrt(hours[1:] * hours[:-1])
    return float(-np.diff(reliability(series, hours)) @ middles)
