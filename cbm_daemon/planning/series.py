"""Components that are all needed, such as those of a module (Kostanovskyi 2021, 2.1–2.8)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Floats, floats

Series = Sequence[tuple[Life, int]]
"""Each kind of component, with its number."""

_LOG_HOURS = (-200.0, 200.0)


def hazards(series: Series, hours: ArrayLike) -> Floats:
    """Each kind's share of −ln P, on the first axis."""
    return floats([number * life.hazard(0.0, hours) for life, number in series])


def reliability(series: Series, hours: ArrayLike) -> Floats:
    return floats(np.exp(-hazards(series, hours).sum(axis=0)))


def gamma_life_hours(series: Series, gamma: float) -> float:
    def excess(log_hours: float) -> float:
        hazard = float(hazards(series, math.exp(log_hours)).sum())
        return math.log(max(hazard, 1e-300) / -math.log(gamma))

    first, last = _LOG_HOURS
    if excess(first) > 0:
        return 0.0
    return math.exp(last if excess(last) < 0 else brentq(excess, first, last))


def mean_hours(series: Series) -> float:
    """The integral of the reliability, taken over log hours, where every law is smooth."""
    first, last = (max(gamma_life_hours(series, g), 1e-87) for g in (1 - 1e-9, 1e-40))
    hours = np.geomspace(first, last, 20_001)
    # By parts, so that the rule is applied to a curve that dies away at both ends.
    middles = np.sqrt(hours[1:] * hours[:-1])
    return float(-np.diff(reliability(series, hours)) @ middles)
