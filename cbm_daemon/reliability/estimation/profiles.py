"""The log-likelihood of a part type's lives against log MTTF, for one law of fixed shape."""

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
    @property
    def failures(self) -> float: ...

    @property
    def peak(self) -> tuple[float, float]:
        """The most likely log MTTF and its log-likelihood. Needs a failure."""

    def log_likelihood(self, log_mttf: Floats) -> Floats: ...

    def crossings(self, roots: Sequence[float]) -> list[float]:
        """The log MTTFs at which the signed likelihood root takes these values."""


def profile(law: Law, sample: Sample) -> Profile:
    """Several estimates ask for the same profile, so the sample remembers it."""
    if law not in sample.profiles:
        sample.profiles[law] = _profile(law, sample)
    known: Profile = sample.profiles[law]
    return known


def _profile(law: Law, sample: Sample) -> Profile:
    if law.memoryless:
        return _exponential_profile(sample)
    closed_form = law.name == "weibull" and not sample.between_looks.counts.size
    if not (closed_form and sample.lives.exposure_hours):
        return _GeneralProfile(law, sample)
    shape, failed, everyone = law.shape, sample.failed, sample.everyone
    oldest, log_gamma = float(everyone.log_ages.max()), math.lgamma(1 + 1 / shape)
    scaled = float(np.exp(shape * (everyone.log_ages - oldest)) @ everyone.weights)
    constant = failed.count * (math.log(shape) + shape * log_gamma)
    constant += (shape - 1) * float(failed.log_ages @ failed.weights)
    exposure = math.log(max(scaled, 1e-300)) + shape * (oldest + log_gamma)
    return _PowerProfile(shape, failed.count, exposure, constant + sample.tally.log_widths)


def _exponential_profile(sample: Sample) -> Profile:
    lives = sample.lives
    if not (lives.between_looks.size or lives.earlier):
        hours, log_widths = lives.exposure_hours, 0.0
    else:
        hours, log_widths = sample.working_hours, sample.tally.log_widths
        if sample.between_looks.counts.size:
            return _InspectedExponentialProfile(Law(), sample)
    return _PowerProfile(1.0, lives.failures, math.log(hours) if hours else -math.inf, log_widths)


def summit(curve: Callable[[Floats], Floats], guess: float, sharpness: float) -> float:
    """Where a curve of log MTTF peaks; `sharpness` is a guess at minus its second derivative."""
    near = guess + np.linspace(-1.5, 1.5, 7)
    around = np.array([-1e-4, 1e-4])

    def fall(log_mttf: float) -> float:
        before, after = curve(log_mttf + around).tolist()
        # asinh tames the exponential cliff on the side of short lives.
        return math.asinh((before - after) / 2e-4 / sharpness)

    best = rising_root(fall, float(near[np.argmax(curve(near))]), 1.0, LOG_MTTF_LIMITS)
    return min(max(best, LOG_MTTF_LIMITS[0]), LOG_MTTF_LIMITS[1])


def flanks(
    curve: Callable[[Floats], Floats],
    peak: tuple[float, float],
    roots: Sequence[float],
    sharpness: float,
) -> list[float]:
    """Where a curve's signed root, ±√(2·drop from the peak), takes the given values."""
    best, height = peak
    targets, slope = floats(roots), math.sqrt(sharpness)

    def excess(log_mttf: Floats) -> Floats:
        drop = np.maximum(height - curve(log_mttf), 0.0)
        return floats(np.arcsinh(np.sign(log_mttf - best) * np.sqrt(2 * drop) - targets))

    guesses = (best + np.clip(targets / slope, -2, 2)).tolist()
    return rising_roots(excess, guesses, slope, LOG_MTTF_LIMITS)


@dataclass(frozen=True)
class _PowerProfile:
    """Exponential and Weibull: ln L = constant − r·b·θ − exp(log_exposure − b·θ)."""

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
    """The u, of the sign of `root`, with exp(−u) − 1 + u = root²/2."""
    if abs(root) < 1e-3:  # Lambert's W loses digits where its two branches meet.
        return root + root**2 / 6
    height = 1 + root**2 / 2
    return height + float(lambertw(-math.exp(-height), 0 if root > 0 else -1).real)


@dataclass(frozen=True)
class _GeneralProfile:
    law: Law
    sample: Sample

    @property
    def failures(self) -> float:
        return self.sample.failures

    @cached_property
    def peak(self) -> tuple[float, float]:
        best = summit(self.log_likelihood, math.log(self._guess_hours()), self.failures)
        return best, float(self.log_likelihood(np.array([best]))[0])

    def log_likelihood(self, log_mttf: Floats) -> Floats:
        law, sample, scale = self.law, self.sample, log_mttf[:, None]
        failed, survived, intervals = sample.failed, sample.survived, sample.between_looks
        densities = law.log_density(np.exp(failed.log_ages - scale)) @ failed.weights
        survivals = law.log_survival(np.exp(survived.log_ages - scale))
        total = densities + survivals @ survived.weights - failed.count * log_mttf
        if intervals.counts.size:
            first, last = intervals.ages.T[:, None] * np.exp(-scale)
            total += law.log_failure_between(first, last) @ intervals.counts
        if sample.truncated:
            # Such hazards at entry and at the end cancel to noise, which could pass for a peak.
            least = survivals.min(axis=1, initial=0.0)
            total = np.where(least < -1e9, np.minimum(total, least), total)
        return floats(total + sample.tally.log_widths)

    def crossings(self, roots: Sequence[float]) -> list[float]:
        return flanks(self.log_likelihood, self.peak, roots, self.failures)

    def _guess_hours(self) -> float:
        """As if all lives had the mean age, and the unwatched hours had their share of failures."""
        tally = self.sample.tally
        hours, lives = tally.failed.hours + tally.survived.hours, tally.failed.count
        lives += tally.survived.count
        failures = self.failures * hours / (self.sample.lives.exposure_hours or hours)
        return hours / lives / self.law.rough_quantile(min(failures / lives, 0.6))


class _InspectedExponentialProfile(_GeneralProfile):
    """Without ageing, only the width of each interval matters. That is much quicker."""

    @property
    def failures(self) -> float:
        return self.sample.lives.failures

    def log_likelihood(self, log_mttf: Floats) -> Floats:
        sample, rates = self.sample, np.exp(-log_mttf)
        chances = np.log(-np.expm1(-rates[:, None] * self._widths)) @ sample.between_looks.counts
        densities = sample.tally.log_widths - self._timed_failures * log_mttf
        return floats(chances + densities - sample.working_hours * rates)

    @cached_property
    def _widths(self) -> Floats:
        first, last = self.sample.between_looks.ages.T
        return floats(last - first)

    @cached_property
    def _timed_failures(self) -> int:
        return self.sample.tally.timed.count
