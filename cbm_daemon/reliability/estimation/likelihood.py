"""The maximum-likelihood estimate of a part type's MTTF, with profile-likelihood bounds (Meeker and
Escobar 1998).

Unlike the quantile method, it also uses the hours that the working units have survived. Under the
exponential law it is the observed unit-hours divided by the failures. Where the data cannot support
a figure, that figure is None and the status says why.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from cbm_daemon.reliability.estimation.profiles import LOG_MTTF_LIMITS, Profile, profile
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.estimation.shape import fit_with_shape
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.roots import rising_root
from cbm_daemon.reliability.values import Estimate, finite

Status = Literal[
    "ok", "no_exposure", "no_failures", "one_failure", "shape_not_identified", "mean_not_identified"
]

_MOST_MTTF_OVER_EXPOSURE = 1000
"""An MTTF above this many times the observed unit-hours is mere extrapolation, and is not reported.
"""


@dataclass(frozen=True)
class Fit:
    status: Status
    mttf_hours: Estimate
    shape: Estimate | None = None
    """The fitted shape. If it is None, `mttf_hours` assumes the configured shape."""
    log_likelihood: float | None = None


def fit(law: Law, sample: Sample, confidence: float, *, fit_shape: bool = False) -> Fit:
    """Estimates the MTTF, and the law's shape too if `fit_shape` is set and the lives identify it.

    `confidence` is that of each one-sided bound. With no failures there is only a lower bound.
    """
    if not sample.lives.exposure_hours:
        return Fit("no_exposure", Estimate(None))
    curve = profile(law, sample)
    if not curve.failures:
        return Fit(
            "no_failures",
            _reportable(sample, math.inf, _log_lower_bound_without_failures(curve, confidence)),
        )
    root = float(ndtri(confidence))
    if _never_seen_working(sample):
        upper = math.exp(curve.crossings([abs(root)])[0])
        return Fit("mean_not_identified", Estimate(None, None, finite(upper)), None, 0.0)
    status: Status = "one_failure" if round(curve.failures) == 1 else "ok"
    if fit_shape and status == "ok":
        if joint := fit_with_shape(law, sample, root):
            mttf = _reportable(sample, *joint.log_mttf)
            status = "ok" if mttf.value else "mean_not_identified"
            return Fit(status, mttf, joint.shape, joint.log_likelihood)
        status = "shape_not_identified"
    best, height = curve.peak
    mttf = _reportable(sample, best, *curve.crossings([-root, root]))
    return Fit(status if mttf.value else "mean_not_identified", mttf, None, height)


def lower_bound(law: Law, sample: Sample, confidence: float) -> float | None:
    """The lower bound of the MTTF at the configured shape, or None if no failure gives
    an estimate.
    """
    curve = profile(law, sample)
    if not (sample.lives.exposure_hours and curve.failures) or _never_seen_working(sample):
        return None
    return math.exp(curve.crossings([-float(ndtri(confidence))])[0])


def _never_seen_working(sample: Sample) -> bool:
    """Whether every unit was already down at its first inspection.

    The likelihood then has no peak: the shorter the MTTF, the likelier that outcome is.
    """
    return (
        bool(sample.lives.between_inspections.size or sample.lives.earlier)
        and not sample.working_hours
    )


def _log_lower_bound_without_failures(curve: Profile, confidence: float) -> float:
    """The log MTTF at which a record without any failure has a chance of only 1 − `confidence`."""

    def excess(log_mttf: float) -> float:
        hazard = -float(curve.log_likelihood(np.array([log_mttf]))[0])
        return math.log(-math.log1p(-confidence) / hazard) if hazard > 0 else math.inf

    return rising_root(excess, 10.0, 1.0, LOG_MTTF_LIMITS)


def _reportable(sample: Sample, value: float, lower: float, upper: float = math.inf) -> Estimate:
    """Turns log MTTFs into hours.

    A value or an upper bound that is mere extrapolation becomes None.
    """
    reach = math.log(_MOST_MTTF_OVER_EXPOSURE * sample.lives.exposure_hours)
    return Estimate(
        math.exp(value) if value < reach else None,
        math.exp(min(lower, reach)),
        math.exp(upper) if upper < reach else None,
    )
