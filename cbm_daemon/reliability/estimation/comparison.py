"""Which laws the lives of a part type support, by the criterion of Akaike (1974)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.reliability.estimation.likelihood import Fit, fit
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import LAW_NAMES, Law
from cbm_daemon.reliability.values import Lives

DECISIVE = 6.0
"""A law whose AIC is this far above the best is twenty times less likely, and is ruled out."""
FEWEST_FAILURES = 5


@dataclass(frozen=True)
class Candidate:
    law: Law
    fit: Fit
    aic: float | None


def pooled(histories: Sequence[Lives]) -> Lives:
    """Without failures at age zero, to which only some laws give a density."""
    failed = np.sort(np.concatenate([lives.failed for lives in histories]))
    survived = np.sort(np.concatenate([lives.survived for lives in histories]))
    return Lives(failed[failed > 0], survived)


def compare_laws(configured: Law, lives: Lives, confidence: float) -> list[Candidate]:
    """The best first. A shape that is not identified stays as configured, but is paid for."""
    sample, candidates = Sample(lives), []
    for name in LAW_NAMES:
        law = replace(configured, name=name)
        found = fit(law, sample, confidence, fit_shape=law.has_shape)
        height = found.log_likelihood
        aic = None if height is None else 2 * (1 + law.has_shape) - 2 * height
        candidates.append(Candidate(law, found, aic))
    return sorted(candidates, key=lambda candidate: candidate.aic or 0.0)


def plausible(candidates: Sequence[Candidate], failures: int) -> list[Candidate]:
    """Those that are not ruled out. A handful of failures rules out nothing."""
    if failures < FEWEST_FAILURES:
        return list(candidates)
    return [c for c in candidates if (c.aic or 0.0) - (candidates[0].aic or 0.0) < DECISIVE]
