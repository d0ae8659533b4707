"""Compares the seven life laws on the lives of a part type, by the criterion of Akaike (1974).

AIC = 2·(number of fitted parameters) − 2·ln(likelihood). The law with the lowest AIC fits best.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.reliability.estimation.likelihood import Fit, fit
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.estimation.shape import likeliest_shape
from cbm_daemon.reliability.estimation.tally import combined, tally_of
from cbm_daemon.reliability.laws import LAW_NAMES, Law
from cbm_daemon.reliability.values import AgeCounts, Lives

DECISIVE_AIC_GAP = 6.0
"""A law whose AIC is this far above the best is twenty times less likely, and is ruled out."""
FEWEST_FAILURES = 5
"""With fewer failures than this, no law is ruled out."""


@dataclass(frozen=True)
class Candidate:
    law: Law
    fit: Fit
    aic: float | None


def pooled(histories: Sequence[Lives]) -> Lives:
    """Joins the lives of one part type from several arrays.

    Failures at age zero are left out. Only some laws have a density there, so the laws could not be
    compared.
    """
    tally = combined([tally_of(lives) for lives in histories])
    failed, spread, timed = map(_after_zero, (tally.failed, tally.spread, tally.timed))
    tally = replace(tally, failed=failed, spread=spread, timed=timed)
    return Lives(np.empty(0), np.empty(0), earlier=tally)


def compare_laws(configured: Law, sample: Sample, confidence: float) -> list[Candidate]:
    """Fits every law to the sample, and returns the fits with the lowest AIC first."""
    candidates = []
    for name in LAW_NAMES:
        law = replace(configured, name=name)
        found = _best_fit(law, sample, confidence)
        height = found.log_likelihood
        aic = None if height is None else 2 * (1 + law.has_shape) - 2 * height
        candidates.append(Candidate(law, found, aic))
    return sorted(candidates, key=lambda candidate: candidate.aic or 0.0)


def plausible(candidates: Sequence[Candidate], sample: Sample) -> list[Candidate]:
    """The candidates that the sample does not rule out. `candidates` must have the best first.

    A handful of failures rules out nothing. Nor do many failures that all came at one age.
    """
    if sample.failures < FEWEST_FAILURES or sample.failure_ages < 2:
        return list(candidates)
    return [c for c in candidates if (c.aic or 0.0) - (candidates[0].aic or 0.0) < DECISIVE_AIC_GAP]


def _best_fit(law: Law, sample: Sample, confidence: float) -> Fit:
    """Fits one law, with the log-likelihood of its likeliest shape.

    That shape gives the score even where the lives do not identify it. The MTTF that is reported is
    then the estimate at the configured shape.
    """
    found = fit(law, sample, confidence, fit_shape=law.has_shape)
    if not law.has_shape or sample.failure_ages < 2 or found.log_likelihood is None:
        return found
    shape, height = likeliest_shape(law, sample)
    if height < found.log_likelihood + 1e-3:
        return found
    from_there = fit(replace(law, shape=shape), sample, confidence, fit_shape=True)
    if from_there.shape:
        return from_there
    return Fit("shape_not_identified", fit(law, sample, confidence).mttf_hours, None, height)


def _after_zero(group: AgeCounts) -> AgeCounts:
    return AgeCounts(group.ages[group.ages > 0], group.counts[group.ages > 0])
