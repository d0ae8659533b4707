"""Estimates a law's shape and the MTTF together, by maximum likelihood.

For each trial shape, `profiles.py` gives the likeliest MTTF. This module searches over the shapes
from 0.03 to 40, in logarithms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from cbm_daemon.reliability.estimation.profiles import LOG_MTTF_LIMITS, Profile, profile
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.roots import rising_root
from cbm_daemon.reliability.values import Estimate

_LOG_SHAPE_LIMITS = (math.log(0.03), math.log(40.0))
_SCANNED_SHAPES = 37
# The shape counts as identified only if the peak's log-likelihood is this far above that at both
# limits.
_LEAST_PEAK_HEIGHT = 0.02
# With few failures, the fitted law is narrower than the true law, and both bounds of the shape
# would err to the same side. Each pair corrects that. The signed root is shifted by the first
# number divided by √failures, and the second number of failures is left uncounted. The adjustment
# of Cox and Reid (1987) has about the same effect, but it swamps a likelihood that levels off.
_ADJUSTMENT = {"weibull": (-1, 1), "dn": (1, 0)}


@dataclass(frozen=True)
class JointFit:
    shape: Estimate
    log_mttf: tuple[float, float, float]
    """The estimate of the log MTTF, its lower bound and its upper bound."""
    log_likelihood: float


def fit_with_shape(law: Law, sample: Sample, root: float) -> JointFit | None:
    """Fits the shape and the MTTF, or returns None if the lives do not identify the shape.

    `root` is the signed root at which the bounds lie, such as 1.282 for one-sided 90% bounds.
    """
    if sample.failure_ages < 2:
        return None

    @cache
    def at(log_shape: float) -> Profile:
        return profile(replace(law, shape=math.exp(log_shape)), sample)

    failures = sample.failures
    best = _highest(
        lambda x: at(x).peak[1] / failures, math.log(law.shape), _LOG_SHAPE_LIMITS, 1e-6
    )
    log_mttf, height = at(best).peak
    if any(height - at(limit).peak[1] < _LEAST_PEAK_HEIGHT for limit in _LOG_SHAPE_LIMITS):
        return None
    direction, uncounted = _ADJUSTMENT.get(law.name, (0, 0))
    slope, weight = math.sqrt(failures), 1 - uncounted / failures
    shift = direction * min(1 / slope, root / 2)

    def signed_root(log_shape: float) -> float:
        drop = weight * max(height - at(log_shape).peak[1], 0)
        return math.copysign(math.sqrt(2 * drop), log_shape - best) - shift

    def shape_bound(target: float) -> float:
        guess = best + (target + shift) / slope
        return rising_root(lambda x: signed_root(x) - target, guess, slope, _LOG_SHAPE_LIMITS, 1e-4)

    low, high = shape_bound(-root), shape_bound(root)
    first, last = max(low, _LOG_SHAPE_LIMITS[0]), min(high, _LOG_SHAPE_LIMITS[1])

    def mttf_bound(side: int) -> float:
        """The lowest (`side` −1) or highest (1) log MTTF on the edge of the joint confidence
        region.
        """

        def rim(angle: float) -> float:
            log_shape = first + (last - first) * (1 + math.sin(angle)) / 2
            left = math.sqrt(max(root**2 - signed_root(log_shape) ** 2, 0.0))
            return min(side * at(log_shape).crossings([side * left])[0], LOG_MTTF_LIMITS[1])

        furthest = _highest(rim, max((-1.1, 0.0, 1.1), key=rim), (-1.57, 1.57), 1e-2)
        return side * max(rim(furthest), side * log_mttf)

    shape = Estimate(
        math.exp(best),
        math.exp(low) if math.isfinite(low) else None,
        math.exp(high) if math.isfinite(high) else None,
    )
    # Under the DN law, early failures fix only MTTF / shape². So if the shape has no upper bound,
    # the MTTF has none either.
    upper = math.inf if law.name == "dn" and shape.upper is None else mttf_bound(1)
    return JointFit(shape, (log_mttf, mttf_bound(-1), upper), height)


def likeliest_shape(law: Law, sample: Sample) -> tuple[float, float]:
    """The likeliest shape within the limits, and its log-likelihood.

    The shape may lie at a limit.
    """

    @cache
    def height(log_shape: float) -> float:
        return profile(replace(law, shape=math.exp(log_shape)), sample).peak[1]

    # The likelihood of a law that is made of two can have several peaks, so each peak is climbed.
    grid = np.linspace(*_LOG_SHAPE_LIMITS, _SCANNED_SHAPES).tolist()
    peaks = [
        _highest(lambda x: height(x) / sample.failures, middle, (below, above), 1e-4)
        for below, middle, above in zip(grid, grid[1:], grid[2:], strict=False)
        if height(below) < height(middle) > height(above)
    ]
    best = max(grid + peaks, key=height)
    return math.exp(best), height(best)


def _highest(
    curve: Callable[[float], float], guess: float, limits: tuple[float, float], tolerance: float
) -> float:
    """Where a smooth curve peaks within the limits."""

    def fall(x: float) -> float:
        return (curve(x - 1e-4) - curve(x + 1e-4)) / 2e-4

    return min(max(rising_root(fall, guess, 1.0, limits, tolerance), limits[0]), limits[1])
