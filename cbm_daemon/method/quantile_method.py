"""The quantile method: a part type's MTTF from its first few failures (§6.4.3, 6.42–6.52).

The first of 100 modules fails at 347 h. Under the exponential law one module in a hundred fails
by 0.01005 of the mean life, so the mean life is about 347 / 0.01005 = 34,526 h. The second fails
at 763 h, and two in a hundred fail by 0.02020 of the mean life, which gives 37,767 h. The estimate
is the mean of those terms, 36,147 h (example 7.1).

In general, for r failures at ages t₁ ≤ … ≤ t_r among N units (table 7.3, step 4):

    T̃ = (1/r) · Σ tᵢ / x(qᵢ),   qᵢ = i/N                                  (6.42, 6.43)

where x(q) is the age by which the share q fails under the part's law with an MTTF of 1. From the
seventh failure on (step 11), the estimate has one-sided bounds (steps 12 and 14):

    T̃ · (1 + U²/2r ∓ U/(2√r) · √(4 + U²/r))                               (6.44, 6.45)

where U is the normal quantile at `confidence`, 1.282 at 0.9.

**Reading, later cycles.** The thesis works only the first cycle, in which all units have the same
age. After a replacement they do not, so qᵢ is the Kaplan–Meier failure probability by unit age.
It equals i/N in the first cycle. A term with q = 1 is left out, since x(1) is infinite.

**Reading, refuted estimates.** T̃ ignores the hours survived since the last failure. One of 200
supplies that fails at hour 50 gives 10,000 h, however long the others then last. When T̃ is below
the 99% lower bound of the likelihood estimate, the array's figures use the likelihood estimate.

**Reading, a misprint.** Equation 6.43 misprints a sign of the DN law. We follow 6.27.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from cbm_daemon.reliability.estimation.kaplan_meier import Steps, failure_steps
from cbm_daemon.reliability.estimation.likelihood import lower_bound
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Estimate, Floats, floats

FEWEST_FOR_BOUNDS = 7
REFUTING_CONFIDENCE = 0.99


@dataclass(frozen=True)
class Terms(Steps):
    """The working of the estimate, with one term for each failure.

    `ages` are the tᵢ, and `probability` the qᵢ.
    """

    quantile: Floats
    """x(qᵢ), the age by which the share qᵢ fails under the part's law with an MTTF of 1."""

    @property
    def term_hours(self) -> Floats:
        """tᵢ / x(qᵢ), the MTTF that each failure suggests."""
        return self.ages / self.quantile


def terms(law: Law, sample: Sample) -> Terms | None:
    """The terms of the estimate, or None until a failure gives a term."""
    if not sample.lives.failures or (sample.truncated and not sample.lives.exposure_hours):
        return None
    steps = failure_steps(law, sample)
    if not steps.ages.size:
        return None
    return Terms(**vars(steps), quantile=law.quantile(steps.probability))


def quantile_mttf(law: Law, sample: Sample, confidence: float) -> Estimate | None:
    """The estimate T̃ in hours, or None until a failure gives a term.

    It has bounds from the seventh failure on.
    """
    if (found := terms(law, sample)) is None:
        return None
    value = float((found.term_hours * found.counts).sum() / found.counts.sum())
    if (failures := sample.lives.failures) < FEWEST_FOR_BOUNDS:
        return Estimate(value)
    factor = float(lower_bound_factor(failures, confidence))
    return Estimate(value, value * factor, value / factor)


def lower_bound_factor(failures: ArrayLike, confidence: float) -> Floats:
    """The lower bound as a share of T̃ (6.44): 0.619 for seven failures at a confidence of 0.9.

    The factor of the upper bound (6.45) is its reciprocal.
    """
    u = ndtri(confidence) / np.sqrt(failures)
    return floats(1 + u * u / 2 - u / 2 * np.sqrt(4 + u * u))


def refuting_hours(law: Law, sample: Sample) -> float:
    """The shortest MTTF that the survived hours allow. An estimate T̃ below it is refuted."""
    return lower_bound(law, sample, REFUTING_CONFIDENCE) or 0.0


def next_failure_hours(start_hours: float, last_hours: float, failures: int, hours: float) -> float:
    """Forecasts the hour of the next failure: the last failure's hour plus the cycle's mean
    interval (6.46–6.51; steps 6 and 7).

    Seven failures by hour 3397 put the eighth at 3397 + 3397 / 7 = 3882.

    **Reading.** Equations 6.46 to 6.48 count from t₁, but their text and step 6 count from the
    cycle's start t₀, and so do we. Once the meter's present `hours` have passed the forecast with
    no failure, the forecast is made from `hours` in the same way.
    """
    published = last_hours + (last_hours - start_hours) / failures
    return published if published >= hours else hours + (hours - start_hours) / failures


def permitted_replacements(from_cycle_start: Survival, part: str, life_hours: float) -> Floats:
    """N·λ·T_γ, the number of a part type's units that may be replaced in a gamma life (6.52).

    Example 7.1's datasheet gives 100 · 3698 / 50,000 = 7.40. The figure is a norm for the cycle,
    and no forecast of the next visit.

    **Reading.** Equation 6.52 prints λ·T_γ, so its λ must be that of all N units. Under a law
    other than the exponential, each unit's λ·T_γ is its cumulative hazard over the gamma life.
    """
    return from_cycle_start.expected_failures(part, life_hours)
