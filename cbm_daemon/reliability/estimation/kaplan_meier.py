"""The share of units that have failed by each age at failure (Kaplan and Meier 1958).

At each failure, the surviving share is multiplied by 1 − 1/n, where n units were at risk at that
age. While no unit has been replaced, the i-th failure of N units so gets the share i/N.

A unit is at risk only from the age at which its observation began. Failures that one inspection
revealed together are spread evenly over the time since the inspection before, so that each has an
age of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.estimation.profiles import profile
from cbm_daemon.reliability.estimation.risk_sets import count_from
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import AgeCounts, Flags, Floats, Tally

# In a long history, failures of one age share a step if their ranks are within this ratio.
_RUN_GROWTH = 1.02


@dataclass(frozen=True)
class Steps:
    """The Kaplan–Meier curve, with one step for each failure in order of age.

    A failure whose share is 0 or 1 is left out, because the quantile method can make no term of it.
    """

    ages: Floats
    counts: Floats
    """The number of failures in each step. It is 1 except in a long history."""
    at_risk: Floats
    """The number of units that were working and under observation at that age."""
    unwatched_hazard: Floats
    """The cumulative hazard that is added for the ages which were not observed.

    It is 0 if the record starts from new.
    """
    probability: Floats
    """The share q of the units that have failed by that age."""


def failure_steps(law: Law, sample: Sample) -> Steps:
    """The curve of a sample that has at least one failure.

    `law` is used only to fill in the ages that were not observed.
    """
    runs = _runs(sample.tally.spread, singly=sample.lives.earlier is None)
    hazards, counts, at_risk = _hazards(sample.tally, runs)
    unwatched = np.zeros(runs.ages.size)
    if sample.truncated:
        unwatched = _unwatched_hazards(law, sample, runs.ages)
    hazards += unwatched
    usable = (counts > 0) & (hazards > 0)
    probability = np.minimum(-np.expm1(-hazards[usable]), 1 - 1e-16)
    return Steps(runs.ages[usable], counts[usable], at_risk[usable], unwatched[usable], probability)


def _runs(failed: AgeCounts, *, singly: bool) -> AgeCounts:
    """The failures in order of age: one by one if `singly`, or else in short runs of the
    same age.
    """
    if singly:
        ages = failed.ages.repeat(failed.counts.astype(int))
        return AgeCounts(ages, np.ones(ages.size))
    last_ranks = np.cumsum(failed.counts)
    cuts = np.floor(_RUN_GROWTH ** np.arange(math.log(last_ranks[-1], _RUN_GROWTH)))
    ranks = np.union1d(last_ranks, cuts)
    return AgeCounts(failed.ages[np.searchsorted(last_ranks, ranks)], np.diff(ranks, prepend=0.0))


def _hazards(tally: Tally, runs: AgeCounts) -> tuple[Floats, Floats, Floats]:
    """The Kaplan–Meier product, as a cumulative hazard −ln(1 − q) at the middle failure of each
    run.

    It also returns how many of the run's failures have q below 1, and how many units were at risk.
    """
    at_risk = np.cumsum(runs.counts[::-1])[::-1] + count_from(tally.survived, runs.ages)
    to_enter = count_from(tally.entered, runs.ages, inclusive=False)
    at_risk = np.maximum(at_risk - to_enter, runs.counts)
    counts = np.minimum(runs.counts, at_risk - 1)  # the last unit standing has q = 1
    shares = np.where(_too_few(at_risk, to_enter), 0.0, 1 / at_risk)
    steps = -np.log1p(-counts * shares)
    to_middle = -np.log1p(-np.minimum((counts + 1) / 2, counts) * shares)
    return np.cumsum(steps) - steps + to_middle, counts, at_risk


def _unwatched_hazards(law: Law, sample: Sample, ages: Floats) -> Floats:
    """For each of the `ages`, the cumulative hazard of the earlier spans in which too few units
    were observed.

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
    """Where too few units are at risk to speak for the many whose observation begins at a later
    age.

    If 6400 units enter at 5000 h, one failure among three young spares must not say that a third of
    all units fail young. The threshold is the square root of the number still to enter, here 80.
    """
    return at_risk <= np.sqrt(to_enter)
