"""The possible MTTFs of a part type, each with its probability, so that a risk can be averaged over
them.

The datasheet counts as one failure's worth of evidence: before any data, the true failure rate
divided by the datasheet's follows Gamma(1, 1). The lives then update that by Bayes' rule. Under the
exponential law, a datasheet of 50,000 h and 3 failures in 100,000 unit-hours give a mean rate of (1
+ 3) / (50,000 + 100,000), or one failure in 37,500 h.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.estimation.profiles import log_mttfs_at_roots, peak_log_mttf, profile
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Floats, floats

GRID = 40
"""The number of alternative MTTFs in a posterior that has not been reduced."""
# The grid of MTTFs spans about this many standard deviations on each side of the peak.
_GRID_DEVIATIONS = 6.0


@dataclass(frozen=True)
class Posterior:
    """Alternative values of the MTTF, with weights that add up to 1."""

    law: Law
    mttf_hours: Floats
    weights: Floats

    @classmethod
    def certain(cls, law: Law, mttf_hours: float) -> "Posterior":
        return cls(law, np.array([mttf_hours]), np.ones(1))

    @cached_property
    def rate(self) -> float:
        """The mean failure rate per hour, which is the weighted mean of 1 / MTTF."""
        return float(self.weights @ (1 / self.mttf_hours))

    @property
    def spread(self) -> float:
        """The standard deviation of the failure rate, as a share of its mean."""
        return math.sqrt(self.weights @ (1 / (self.mttf_hours * self.rate) - 1) ** 2)

    def reduced(self, nodes: int) -> "Posterior":
        """The same posterior with only `nodes` alternatives, so that a risk is quicker to average.

        The alternatives form a Gauss quadrature rule, which keeps the first 2·nodes − 1 moments of
        the failure rate (Golub and Welsch 1969).
        """
        if nodes >= self.weights.size:
            return self
        mean = self.rate
        x = 1 / (self.mttf_hours * mean) - 1
        jacobi = np.zeros((nodes, nodes))
        vector, before, norm = np.sqrt(self.weights), np.zeros(x.size), 0.0
        for i in range(nodes):
            following = x * vector - norm * before
            jacobi[i, i] = centre = following @ vector
            jacobi[i, i - 1] += norm
            following -= centre * vector
            norm = max(math.sqrt(following @ following), 1e-100)
            before, vector = vector, following / norm
        values, vectors = np.linalg.eigh(jacobi)
        return Posterior(self.law, floats(1 / (mean * (1 + values))), floats(vectors[0] ** 2))


def mttf_posterior(law: Law, sample: Sample, datasheet_hours: float) -> Posterior:
    likelihood, datasheet = profile(law, sample), math.log(datasheet_hours)

    def posterior(log_mttf: Floats) -> Floats:
        log_ratio = datasheet - log_mttf
        return likelihood.log_likelihood(log_mttf) + log_ratio - np.exp(log_ratio)

    evidence = likelihood.failures + 1
    if law.memoryless and sample.working_hours >= 0.98 * sample.lives.exposure_hours:
        # The rate has a gamma law of shape `evidence`, and its cube root is very nearly normal.
        best = math.log((datasheet_hours + sample.lives.exposure_hours) / evidence)
        width = _GRID_DEVIATIONS / (3 * math.sqrt(evidence))
        first, last = max(1 - width, 0.0), 1 + width
    else:
        guess = likelihood.peak[0] if likelihood.failures > 3 else datasheet
        best = peak_log_mttf(posterior, guess, evidence)
        peak = (best, float(posterior(np.array([best]))[0]))
        ends = log_mttfs_at_roots(posterior, peak, [_GRID_DEVIATIONS, -_GRID_DEVIATIONS], evidence)
        first, last = (math.exp((best - max(end, best - 12)) / 3) for end in ends)
    cube_roots = first + (last - first) * (np.arange(GRID) + 0.5) / GRID
    log_mttf = best - 3 * np.log(cube_roots)
    heights = posterior(log_mttf)
    weights = np.exp(heights - heights.max()) / cube_roots
    return Posterior(law, np.exp(log_mttf), weights / weights.sum())
