"""How many spares of a part type the next year will take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import nbdtrik

from cbm_daemon.reliability.estimation.posterior import Posterior
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Floats, floats

YEAR_HOURS = 8760.0
_STEPS = 52
_AGE_GROUPS = 32


class Demand(NamedTuple):
    """The failures to come, if each unit is replaced soon after it fails."""

    mean: float
    rate_variance: float
    """What the uncertainty of the MTTF adds to the variance of a Poisson count."""


def demand(posterior: Posterior, age_hours: Floats, hours: float) -> Demand:
    """Of units of these ages, in so many of their own hours."""
    posterior = posterior.reduced(7)
    counts = floats(
        [_failures(posterior.law, age_hours / mttf, hours / mttf) for mttf in posterior.mttf_hours]
    )
    mean = float(posterior.weights @ counts)
    return Demand(mean, float(posterior.weights @ (counts - mean) ** 2))


def enough(demands: Sequence[Demand], confidence: float) -> int:
    """The spares that meet all the demands with this probability.

    The arrays hold the same kind of part, so their estimates are taken to err together.
    """
    mean = sum(demand.mean for demand in demands)
    if mean < 1e-9:
        return 0
    excess = max(sum(demand.rate_variance**0.5 for demand in demands) ** 2, 1e-6 * mean)
    return int(np.ceil(nbdtrik(confidence, mean**2 / excess, mean / (mean + excess))))


def _failures(law: Law, ages: Floats, span: float) -> float:
    """At unit MTTF. A replacement goes in at the middle of a step, and may fail in its turn."""
    if law.memoryless or not ages.size:
        return ages.size * span
    groups = np.array_split(np.sort(ages), min(ages.size, _AGE_GROUPS))
    means, sizes = floats([g.mean() for g in groups]), floats([g.size for g in groups])
    steps = np.linspace(0, span, _STEPS + 1)
    log_survival = law.log_survival(means[:, None] + steps)
    first = -np.diff(sizes @ np.exp(log_survival - log_survival[:, :1]))
    halves = np.exp(law.log_survival(steps[1:] - steps[1] / 2))
    later = -np.diff(halves, prepend=1.0)
    failures = np.zeros(_STEPS)
    for step in range(_STEPS):
        of_replacements = failures[:step] @ later[step:0:-1]
        failures[step] = (first[step] + of_replacements) / max(1 - later[0], 1e-9)
    return float(failures.sum())
