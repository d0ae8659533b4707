"""The quantile method of Kostanovskyi (2021, 6.42–6.45), as published.

T̃ is the mean of tᵢ / x(qᵢ), where x is the law's quantile function at unit MTTF. qᵢ is the
Kaplan–Meier (1958) failure probability by unit age, which is i/N until the first replacement.
A life is at risk only from the age at which it came under watch. Failures that one look
revealed together are spread over their interval, as the method takes each age as exact.
"""

import math

import numpy as np
from scipy.special import ndtri

from cbm_daemon.reliability.estimation.profiles import profile
from cbm_daemon.reliability.estimation.risk_sets import count_from
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Counted, Estimate, Flags, Floats, Tally

FEWEST_FOR_BOUNDS = 7
_RUN_GROWTH = 1.02  # in a long history, failures whose ranks are within this ratio share a term


def quantile_mttf(law: Law, sample: Sample, confidence: float) -> Estimate | None:
    failures = sample.lives.failures
    if not failures or (sample.truncated and not sample.lives.exposure_hours):
        return None
    runs = _runs(sample.tally.spread, singly=sample.lives.earlier is None)
    hazards, counts = _kaplan_meier_hazards(sample.tally, runs)
    if sample.truncated:
        hazards += _unwatched_hazards(law, sample, runs.ages)
    usable = (counts > 0) & (hazards > 0)
    if not usable.any():
        return None
    probability = np.minimum(-np.expm1(-hazards[usable]), 1 - 1e-16)
    terms = runs.ages[usable] / law.quantile(probability)
    value = float((terms * counts[usable]).sum() / counts[usable].sum())
    if failures < FEWEST_FOR_BOUNDS:
        return Estimate(value)
    factor = lower_bound_factor(failures, confidence)
    return Estimate(value, value * factor, value / factor)


def lower_bound_factor(failures: int, confidence: float) -> float:
    """1 + U²/2r − U/(2√r)·√(4 + U²/r). With a plus, for the upper bound, it is the reciprocal."""
    u = float(ndtri(confidence)) / math.sqrt(failures)
    return 1 + u * u / 2 - u / 2 * math.sqrt(4 + u * u)


def _runs(failed: Counted, *, singly: bool) -> Counted:
    """The failures in order of age: one by one, or in short runs that have the same age."""
    if singly:
        ages = failed.ages.repeat(failed.counts.astype(int))
        return Counted(ages, np.ones(ages.size))
    last_ranks = np.cumsum(failed.counts)
    cuts = np.floor(_RUN_GROWTH ** np.arange(math.log(last_ranks[-1], _RUN_GROWTH)))
    ranks = np.union1d(last_ranks, cuts)
    return Counted(failed.ages[np.searchsorted(last_ranks, ranks)], np.diff(ranks, prepend=0.0))


def _kaplan_meier_hazards(tally: Tally, runs: Counted) -> tuple[Floats, Floats]:
    """−ln(1 − q) in the middle of each run, and how many of its failures have q below 1."""
    at_risk = np.cumsum(runs.counts[::-1])[::-1] + count_from(tally.survived, runs.ages)
    to_enter = count_from(tally.entered, runs.ages, inclusive=False)
    at_risk = np.maximum(at_risk - to_enter, runs.counts)
    counts = np.minimum(runs.counts, at_risk - 1)  # the last unit standing has q = 1
    shares = np.where(_too_few(at_risk, to_enter), 0.0, 1 / at_risk)
    steps = -np.log1p(-counts * shares)
    to_middle = -np.log1p(-np.minimum((counts + 1) / 2, counts) * shares)
    return np.cumsum(steps) - steps + to_middle, counts


def _unwatched_hazards(law: Law, sample: Sample, ages: Floats) -> Floats:
    """Up to each age, the hazard of the spans in which too few lives were watched.

    Kaplan–Meier would take those spans as free of failures, and a record that starts late would
    give an MTTF many times too long. They get the hazard of the likelihood estimate instead.
    """
    tally = sample.tally
    ends = np.unique(np.concatenate((tally.entered.ages, tally.spread.ages, tally.survived.ages)))
    to_enter = count_from(tally.entered, ends)
    at_risk = count_from(tally.spread, ends) + count_from(tally.survived, ends) - to_enter
    unwatched = _too_few(at_risk, to_enter)
    if not (unwatched.any() and sample.failures):
        return np.zeros(ages.size)
    mttf_hours = math.exp(profile(law, sample).peak[0])
    spans = -np.diff(law.log_survival(ends / mttf_hours), prepend=0.0)
    return np.cumsum(np.where(unwatched, spans, 0.0))[np.searchsorted(ends, ages)]


def _too_few(at_risk: Floats, to_enter: Floats) -> Flags:
    """A few young lives must not set the probability for the many that enter at a later age."""
    return at_risk <= np.sqrt(to_enter)
