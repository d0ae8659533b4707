"""Maximum-likelihood estimates from all lives, with profile-likelihood bounds.

The method is that of Meeker and Escobar (1998). Data that cannot support a figure give None and
a status that says why.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import ndtri

from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.profiles import LOG_MTTF_LIMITS, Profile, profile
from cbm_daemon.reliability.roots import rising_root
from cbm_daemon.reliability.sample import Sample
from cbm_daemon.reliability.values import Estimate

Status = Literal[
    "ok", "no_exposure", "no_failures", "one_failure", "shape_not_identified", "mean_not_identified"
]

_LOG_SHAPE_LIMITS = (math.log(0.03), math.log(40.0))
_REACH = 1000
"""An MTTF beyond this many times the unit-hours observed is extrapolation, not an estimate."""


@dataclass(frozen=True)
class Fit:
    status: Status
    mttf_hours: Estimate
    shape: Estimate | None = None
    """None unless the shape was fitted; `mttf_hours` then assumes the configured one."""
    log_likelihood: float | None = None


def fit(law: Law, sample: Sample, confidence: float, *, fit_shape: bool = False) -> Fit:
    if not sample.lives.exposure_hours:
        return Fit("no_exposure", Estimate(None))
    curve = profile(law, sample)
    if not curve.failures:
        return Fit("no_failures", _reportable(sample, math.inf, _unrefuted(curve, confidence)))
    root = float(ndtri(confidence))
    status: Status = "one_failure" if round(curve.failures) == 1 else "ok"
    if fit_shape and status == "ok":
        if fitted := _fit_shape(law, sample, root):
            return fitted
        status = "shape_not_identified"
    best, height = curve.peak
    mttf = _reportable(sample, best, *curve.crossings([-root, root]))
    return Fit(status if mttf.value else "mean_not_identified", mttf, None, height)


def _unrefuted(curve: Profile, confidence: float) -> float:
    """The log MTTF under which no failure at all has a chance of 1 − confidence."""

    def excess(log_mttf: float) -> float:
        hazard = -float(curve.log_likelihood(np.array([log_mttf]))[0])
        return math.log(-math.log1p(-confidence) / hazard) if hazard > 0 else math.inf

    return rising_root(excess, 10.0, 1.0, LOG_MTTF_LIMITS)


def _reportable(sample: Sample, value: float, lower: float, upper: float = math.inf) -> Estimate:
    reach = math.log(_REACH * sample.lives.exposure_hours)
    return Estimate(
        math.exp(value) if value < reach else None,
        math.exp(min(lower, reach)),
        math.exp(upper) if upper < reach else None,
    )


def _fit_shape(law: Law, sample: Sample, root: float) -> Fit | None:
    if sample.failed.log_ages.size < 2:
        return None

    @cache
    def at(log_shape: float) -> Profile:
        return profile(replace(law, shape=math.exp(log_shape)), sample)

    failures = sample.failed.count
    best = _highest(lambda x: at(x).peak[1] / failures, math.log(law.shape), _LOG_SHAPE_LIMITS)
    if math.isinf(best):
        return None
    log_mttf, height = at(best).peak
    # A fitted shape flatters the data, which narrows the bounds (Bartlett 1937).
    root *= math.sqrt(1 + 1.5 / failures)

    def signed_root(log_shape: float) -> float:
        drop = max(height - at(log_shape).peak[1], 0.0)
        return math.copysign(math.sqrt(2 * drop), log_shape - best)

    def shape_bound(target: float) -> float:
        slope = math.sqrt(failures)
        guess = best + target / slope
        return rising_root(lambda x: signed_root(x) - target, guess, slope, _LOG_SHAPE_LIMITS)

    low, high = shape_bound(-root), shape_bound(root)
    if math.isinf(low) and math.isinf(high):
        return None
    span = (max(low, _LOG_SHAPE_LIMITS[0]), min(high, _LOG_SHAPE_LIMITS[1]))

    def mttf_bound(side: int) -> float:
        """The furthest log MTTF on the rim of the likelihood region."""

        def rim(angle: float) -> float:
            log_shape = span[0] + (span[1] - span[0]) * (1 + math.sin(angle)) / 2
            left = math.sqrt(max(root**2 - signed_root(log_shape) ** 2, 0.0))
            return min(side * at(log_shape).crossings([side * left])[0], LOG_MTTF_LIMITS[1])

        start = max((-1.1, 0.0, 1.1), key=rim)
        angle = _highest(rim, start, (-1.57, 1.57))
        return side * rim(min(max(angle, -1.57), 1.57))

    mttf = _reportable(sample, log_mttf, mttf_bound(-1), mttf_bound(1))
    bounds = [math.exp(bound) if math.isfinite(bound) else None for bound in (low, high)]
    status: Status = "ok" if mttf.value else "mean_not_identified"
    return Fit(status, mttf, Estimate(math.exp(best), *bounds), height)


def _highest(curve: Callable[[float], float], guess: float, limits: tuple[float, float]) -> float:
    """Where a smooth curve peaks; ±inf if it is still rising at a limit."""
    return rising_root(lambda x: (curve(x - 1e-4) - curve(x + 1e-4)) / 2e-4, guess, 1.0, limits)
