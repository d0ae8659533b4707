"""The four formulas for residual life of Kyryliuk (2008), and the quantiles of the two that are
random.

The parameter is x, its limit is L, and the unit's age is t.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from cbm_daemon.reliability.values import Floats, floats


def power_residual_hours(
    age_hours: ArrayLike, deviation: ArrayLike, limit: ArrayLike, exponent: ArrayLike
) -> Floats:
    """The remaining life t·((L/x)^(1/α) − 1) under the power law x = V·t^α, with x and L measured
    from nominal.

    A unit that is half way to its limit at 1000 h has 1000 h left if α = 1, and 3000 h if α = 0.5.
    """
    growth = np.log(floats(limit) / floats(deviation)) / floats(exponent)
    return floats(floats(age_hours) * np.expm1(np.minimum(growth, 600.0)))


def exponential_residual_hours(
    value: ArrayLike, limit: ArrayLike, rate_per_hour: ArrayLike
) -> Floats:
    """The remaining life |ln(L/x)| / α of a parameter that grows or decays exponentially, as dx/dt
    = ±α·x.
    """
    return floats(np.abs(np.log(floats(limit) / floats(value)) / floats(rate_per_hour)))


def linear_survival(
    hours: ArrayLike, distance: ArrayLike, rate_per_hour: ArrayLike, rate_spread: ArrayLike
) -> Floats:
    """The chance Φ((L − x₀ − μt)/(σt)) that a linear drift is still within its limit after t
    `hours`.

    The limit is a `distance` L − x₀ away. The rate is normally distributed, with mean μ and
    standard deviation σ.
    """
    ahead = floats(distance) - floats(rate_per_hour) * floats(hours)
    return floats(ndtr(ahead / (floats(rate_spread) * floats(hours))))


def diffusion_survival(
    hours: ArrayLike, mean_hours: ArrayLike, variation: ArrayLike, survived_hours: float = 0.0
) -> Floats:
    """The chance P(τ + t)/P(τ) that a random walk stays within its limit for t more `hours`, after
    τ `survived_hours`.

    P is the survival function of the DN law, which the time of first reaching the limit follows.
    """
    later, now = (
        _dn_log_survival(age / floats(mean_hours), floats(variation))
        for age in (floats(hours) + survived_hours, floats(survived_hours))
    )
    return np.exp(later - now)


def linear_bounds_hours(
    distance: Floats, rate: Floats, distance_error: Floats, rate_error: Floats
) -> tuple[Floats, Floats]:
    """The earliest and the latest time at which a line with a positive rate may cover the distance
    (Fieller's bounds).

    They enclose the times t at which |distance − rate·t| ≤ √(distance_error² + rate_error²·t²).
    Each error must already be multiplied by the quantile of the confidence wanted. With no error in
    the distance, the bounds are the quantiles of `linear_survival`.
    """
    steep = rate**2 - rate_error**2
    apart = distance**2 - distance_error**2
    root = np.sqrt(np.maximum(distance_error**2 * steep + (rate_error * distance) ** 2, 0.0))
    # Each root of the quadratic is computed in the form that loses no digits to cancellation.
    pivot = rate * np.abs(distance) + root
    far = np.divide(pivot, steep, out=np.full_like(pivot, np.inf), where=steep > 0)
    known = (pivot > 0) & ((steep > 0) | (apart > 0))
    near = np.divide(apart, pivot, out=np.full_like(pivot, -np.inf), where=known)
    return np.where(distance >= 0, near, -far), np.where(distance >= 0, far, -near)


def dn_quantile(probability: float, variation: Floats) -> Floats:
    """The quantile of the DN law of mean 1, for many coefficients of variation at once."""
    return np.exp(np.interp(variation, *_dn_quantile_table(probability)))


@lru_cache(maxsize=16)
def _dn_quantile_table(probability: float) -> tuple[Floats, Floats]:
    variation = np.geomspace(1e-3, 1e3, 1024)
    low, high = np.full_like(variation, -25.0), np.full_like(variation, 20.0)
    for _ in range(40):
        middle = (low + high) / 2
        early = diffusion_survival(np.exp(middle), 1.0, variation) > 1 - probability
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.append(0.0, variation), np.append(0.0, low)


def _dn_log_survival(z: Floats, variation: Floats) -> Floats:
    """The log of Φ((1−z)/(ν√z)) − exp(2/ν²)·Φ(−(1+z)/(ν√z)), the DN law's survival to z times its
    mean.
    """
    spread = variation * np.sqrt(np.maximum(z, 1e-200))
    inside = log_ndtr((1 - z) / spread)
    returned = 2 / variation**2 + log_ndtr(-(1 + z) / spread)
    return floats(inside + np.log(-np.expm1(np.minimum(returned - inside, -1e-300))))
