"""The quantile method of Kostanovskyi (2021, 6.42–6.45), as published.

T̃ is the mean of tᵢ / x(qᵢ), where x is the law's quantile function at unit MTTF. qᵢ is the
Kaplan–Meier (1958) failure probability by unit age, which is i/N until the first replacement.
"""

import math

import numpy as np
from scipy.special import ndtri

from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Estimate, Lives

FEWEST_FOR_BOUNDS = 7


def quantile_mttf(law: Law, lives: Lives, confidence: float) -> Estimate | None:
    at_risk = lives.outlived_by + np.arange(lives.failed.size, 0, -1)
    at_risk = at_risk[at_risk > 1]  # the last unit standing has q = 1
    terms = at_risk.size
    if not terms:
        return None
    probability = 1 - np.cumprod(1 - 1 / at_risk)
    value = float((lives.failed[:terms] / law.quantile(probability)).sum()) / terms
    failures = lives.failed.size
    if failures < FEWEST_FOR_BOUNDS:
        return Estimate(value)
    factor = lower_bound_factor(failures, confidence)
    return Estimate(value, value * factor, value / factor)


def lower_bound_factor(failures: int, confidence: float) -> float:
    """1 + U²/2r − U/(2√r)·√(4 + U²/r). With a plus, for the upper bound, it is the reciprocal."""
    u = float(ndtri(confidence)) / math.sqrt(failures)
    return 1 + u * u / 2 - u / 2 * math.sqrt(4 + u * u)
