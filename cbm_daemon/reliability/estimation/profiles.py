"""The log-likelihood of a part type's lives as a function of the log MTTF, for a law of fixed
shape.

The peak of that curve is the estimate. A bound lies where the curve has dropped far enough below
the peak. The drop is measured by the *signed root*, ±√(2·drop), which is negative below the peak
and has about the standard normal law. So the 90% bounds lie at signed roots of ∓1.282.

The exponential and Weibull laws have formulas for the peak and the bounds. For the other laws, and
for failures between inspections, they are found by a search.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import lambertw

from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.roots import rising_root, rising_roots
from cbm_daemon.reliability.values import Floats, floats

LOG_MTTF_LIMITS = (-30.0, 200.0)


class Profile(Protocol):
    """The log-likelihood curve of one sample under one law."""

    @property
    def failures(self) -> float: ...

    @property
    def peak(self) -> tuple[float, float]:
        """The likeliest log MTTF and its log-likelihood. The sample must have a failure."""

    def log_likelihood(self, log_mttf: Floats) -> Floats: ...

    def crossings(self, roots: Sequence[float]) -> list[float]:
        """The log MTTFs at which the signed root takes these values."""


def profile(law: Law, sample: Sample) -> Profile:
    """The curve of this sample under this law.

    The sample keeps it, because several estimates use it.
    """
    if law not in sample.profiles:
        sample.profiles[law] = _profile(law, sample)
    known: Profile = sample.profiles[law]
    return known


def _profile(law: Law, sample: Sample) -> Profile:
    if law.memoryless:
        return _exponential_profile(sample)
    closed_form = law.name == "weibull" and not sample.between_inspections.counts.size
    if not (closed_form and sample.lives.exposure_hours):
        return _GeneralProfile(law, sample)
    shape, failed, seen_working = law.shape, sample.failed, sample.seen_working
    oldest, log_gamma = float(seen_working.log_ages.max()), math.lgamma(1 + 1 / shape)
    scaled = float(np.exp(shape * (seen_working.log_ages - oldest)) @ seen_working.weights)
    constant = failed.count * (math.log(shape) + shape * log_gamma)
    constant += (shape - 1) * float(failed.log_ages @ failed.weights)
    exposure = math.log(max(scaled, 1e-300)) + shape * (oldest + log_gamma)
    return _PowerProfile(shape, failed.count, exposure, constant + sample.tally.log_widths)


def _exponential_profile(sample: Sample) -> Profile:
    lives = sample.lives
    if not (lives.between_inspections.size or lives.earlier):
        hours, log_widths = lives.exposure_hours, 0.0
    else:
        hours, log_widths = sample.working_hours, sample.tally.log_widths
        if sample.between_inspections.counts.size:
            return _InspectedExponentialProfile(Law(), sample)
    return _PowerProfile(1.0, lives.failures, math.log(hours) if hours else -math.inf, log_widths)


def peak_log_mttf(curve: Callable[[Floats], Floats], guess: float, sharpness: float) -> float:
    """The log MTTF at which the curve is highest.

    `sharpness` is a guess at minus its second derivative.
    """
    near = guess + np.linspace(-1.5, 1.5, 7)
    around = np.array([-1e-4, 1e-4])

    def fall(log_mttf: float) -> float:
        before, after = curve(log_mttf + around).tolist()
        # The curve falls exponentially towards short MTTFs, and asinh makes that slope nearly
        # linear.
        return math.asinh((before - after) / 2e-4 / sharpness)

    best = rising_root(fall, float(near[np.argmax(curve(near))]), 1.0, LOG_MTTF_LIMITS)
    return min(max(best, LOG_MTTF_LIMITS[0]), LOG_MTTF_LIMITS[1])


def log_mttfs_at_roots(
    curve: Callable[[Floats], Floats],
    peak: tuple[float, float],
    roots: Sequence[float],
    sharpness: float,
) -> list[float]:
    """The log MTTFs at which the curve's signed root, ±√(2·drop from the peak), equals each of the
    `roots`.
    """
    best, height = peak
    targets, slope = floats(roots), math.sqrt(sharpness)

    def excess(log_mttf: Floats) -> Floats:
        drop = np.maximum(height - curve(log_mttf), 0.0)
        return floats(np.arcsinh(np.sign(log_mttf - best) * np.sqrt(2 * drop) - targets))

    guesses = (best + np.clip(targets / slope, -2, 2)).tolist()
    return rising_roots(excess, guesses, slope, LOG_MTTF_LIMITS)


@dataclass(frozen=True)
class _PowerProfile:
    """The curve of the exponential and Weibull laws, which has a formula.

    With r failures, shape b and θ = ln MTTF, ln L = constant − r·b·θ − exp(log_exposure − b·θ).
    """

    shape: float
    failures: float
    log_exposure: float
    constant: float

    @property
    def peak(self) -> tuple[float, float]:
        scaled = self.log_exposure - math.log(self.failures)
        return scaled / self.shape, self.constant - self.failures * (scaled + 1)

    def log_likelihood(self, log_mttf: Floats) -> Floats:
        scaled = self.shape * log_mttf
        hazard = np.exp(np.minimum(self.log_exposure - scaled, 600.0))
        return floats(self.constant - self.failures * scaled - hazard)

    def crossings(self, roots: Sequence[float]) -> list[float]:
        best = self.peak[0]
        return [best + _offset(root / math.sqrt(self.failures)) / self.shape for root in roots]


def _offset(root: float) -> float:
    """Solves exp(−u) − 1 + u = root²/2 for the u that has the sign of `root`."""
    if abs(root) < 1e-3:  # Lambert's W loses digits where its two branches meet.
        return root + root**2 / 6
    height = 1 + root**2 / 2
    return height + float(lambertw(-math.exp(-height), 0 if root > 0 else -1).real)


@dataclass(frozen=True)
class _GeneralProfile:
    """The curve of any law, summed over the sample's points."""

    law: Law
    sample: Sample

    @property
    def failures(self) -> float:
        return self.sample.failures

    @cached_property
    def peak(self) -> tuple[float, float]:
        best = peak_log_mttf(self.log_likelihood, math.log(self._guess_hours()), self.failures)
        return best, float(self.log_likelihood(np.array([best]))[0])

    def log_likelihood(self, log_mttf: Floats) -> Floats:
        law, sample, scale = self.law, self.sample, log_mttf[:, None]
        failed, survived, intervals = sample.failed, sample.survived, sample.between_inspections
        densities = law.log_density(np.exp(failed.log_ages - scale)) @ failed.weights
        survivals = law.log_survival(np.exp(survived.log_ages - scale))
        total = densities + survivals @ survived.weights - failed.count * log_mttf
        if intervals.counts.size:
            first, last = intervals.ages.T[:, None] * np.exp(-scale)
            total += law.log_failure_between(first, last) @ intervals.counts
        if sample.truncated:
            # At an absurdly short MTTF, the huge hazards at a life's entry and end cancel to
            # rounding noise. That noise must not pass for a peak.
            least = survivals.min(axis=1, initial=0.0)
            total = np.where(least < -1e9, np.minimum(total, least), total)
        return floats(total + sample.tally.log_widths)

    def crossings(self, roots: Sequence[float]) -> list[float]:
        return log_mttfs_at_roots(self.log_likelihood, self.peak, roots, self.failures)

    def _guess_hours(self) -> float:
        """A rough MTTF from which to start the search.

        It supposes that all lives have the mean age, and that the unobserved hours had failures at
        the same rate as the observed hours.
        """
        tally = self.sample.tally
        hours, lives = tally.failed.hours + tally.survived.hours, tally.failed.count
        lives += tally.survived.count
        failures = self.failures * hours / (self.sample.lives.exposure_hours or hours)
        return hours / lives / self.law.rough_quantile(min(failures / lives, 0.6))


class _InspectedExponentialProfile(_GeneralProfile):
    """A quicker curve for the exponential law with failures between inspections.

    Units do not age under this law, so only the width of each interval matters.
    """

    @property
    def failures(self) -> float:
        return self.sample.lives.failures

    def log_likelihood(self, log_mttf: Floats) -> Floats:
        sample, rates = self.sample, np.exp(-log_mttf)
        chances = (
            np.log(-np.expm1(-rates[:, None] * self._widths)) @ sample.between_inspections.counts
        )
        densities = sample.tally.log_widths - self._timed_failures * log_mttf
        return floats(chances + densities - sample.working_hours * rates)

    @cached_property
    def _widths(self) -> Floats:
        first, last = self.sample.between_inspections.ages.T
        return floats(last - first)

    @cached_property
    def _timed_failures(self) -> int:
        return self.sample.tally.timed.count
