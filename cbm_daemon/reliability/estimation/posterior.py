"""What is known of a part type's MTTF, as weighted alternatives to average a risk over.

The datasheet counts as one failure's worth of evidence: before any data, the true failure rate
divided by the datasheet's follows Gamma(1, 1). The lives then update that by Bayes' rule.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.estimation.profiles import flanks, profile, summit
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Floats, floats

GRID = 40
_DEPTH = 6.0  # standard deviations, or their like, that the grid spans either way


@dataclass(frozen=True)
class Posterior:
    law: Law
    mttf_hours: Floats
    weights: Floats

    @classmethod
    def certain(cls, law: Law, mttf_hours: float) -> "Posterior":
        return cls(law, np.array([mttf_hours]), np.ones(1))

    @cached_property
    def rate(self) -> float:
        """The mean of 1 / MTTF."""
        return float(self.weights @ (1 / self.mttf_hours))

    @property
    def spread(self) -> float:
        """The rate's coefficient of variation."""
        return math.sqrt(self.weights @ (1 / (self.mttf_hours * self.rate) - 1) ** 2)

    def reduced(self, nodes: int) -> "Posterior":
        """The Gauss rule that keeps 2·nodes − 1 moments of the rate (Golub and Welsch 1969)."""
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
        # The posterior is Gamma(evidence), and its cube root is all but normal.
        best = math.log((datasheet_hours + sample.lives.exposure_hours) / evidence)
        width = _DEPTH / (3 * math.sqrt(evidence))
        first, last = max(1 - width, 0.0), 1 + width
    else:
        guess = likelihood.peak[0] if likelihood.failures > 3 else datasheet
        best = summit(posterior, guess, evidence)
        peak = (best, float(posterior(np.array([best]))[0]))
        ends = flanks(posterior, peak, [_DEPTH, -_DEPTH], evidence)
        first, last = (math.exp((best - max(end, best - 12)) / 3) for end in ends)
    cube_roots = first + (last - first) * (np.arange(GRID) + 0.5) / GRID
    log_mttf = best - 3 * np.log(cube_roots)
    heights = posterior(log_mttf)
    weights = np.exp(heights - heights.max()) / cube_roots
    return Posterior(law, np.exp(log_mttf), weights / weights.sum())
