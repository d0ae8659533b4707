"""Finds a lone burst of failures in a record, so that long forecasts can leave the burst out.

Suppose that 34 units fail in one afternoon after 59 quiet days. All of them failed at the greatest
age so far, which a steep law of wear-out fits very well. That law would have the whole array fail
several times over within a year, although it rests on a single event.
"""

import math
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.estimation.profiles import profile
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.values import Floats
from cbm_daemon.state.lives.record import Record

_SPAN_HOURS = 336.0  # two weeks, within which a surge has passed
_RATIO, _MARGIN = 1.5, 4  # a burst exceeds 1.5 times the failures of any other span, plus 4
_LEAST_SHARE = 1 / 6  # of all failures; a smaller burst hardly changes the fitted law


class Burst(NamedTuple):
    """The failures of a burst: the part type's worn hours at each, and the unit's age."""

    hours: Floats
    age_hours: Floats


def lone_burst(record: Record) -> Burst:
    """Return the failures by which the busiest two weeks exceed the next busiest two weeks.

    The result is empty unless the busiest weeks stand out from the rest of the record.
    """
    hours, ages, entry_ages = record.columns("failed_worn_hours", "age_hours", "entry_age_hours")
    watched = np.flatnonzero(~np.isnan(hours) & (ages > entry_ages))
    watched = watched[np.argsort(hours[watched])]
    first, count = _busiest(hours[watched])
    _, usual = _busiest(np.delete(hours[watched], slice(first, first + count)))
    if count <= _RATIO * usual + _MARGIN or count - usual < _LEAST_SHARE * watched.size:
        return Burst(np.empty(0), np.empty(0))
    # The span also holds ordinary failures. Those nearest to its median hour count as the burst.
    span = watched[first : first + count]
    chosen = span[np.argsort(abs(hours[span] - np.median(hours[span])))[: count - usual]]
    return Burst(hours[chosen], ages[chosen])


def peak_without(burst: Burst, law: Law, sample: Sample) -> tuple[float, float]:
    """Return the law's best log MTTF and its log-likelihood, had the burst's units not failed.

    For a Weibull law this needs no new fit. At the peak, the cumulative hazard of all lives equals
    the n failures. With m failures fewer, the best hazard is (n − m)/n times as high, and the m log
    hazards leave the likelihood. For another law, the result is an approximation.
    """
    log_mttf, log_likelihood = profile(law, sample).peak
    if not (left_out := burst.hours.size):
        return log_mttf, log_likelihood
    kept = sample.failures - left_out
    log_share = math.log(kept / sample.failures)
    hazards = Life(law, math.exp(log_mttf)).hazard(burst.age_hours, 1.0)
    log_likelihood += kept * log_share + left_out - float(np.log(np.maximum(hazards, 1e-300)).sum())
    return log_mttf - log_share / law.shape, log_likelihood


def _busiest(hours: Floats) -> tuple[int, int]:
    """Return the index of the busiest span's first failure, and the number of its failures."""
    counts = np.searchsorted(hours, hours + _SPAN_HOURS) - np.arange(hours.size)
    return (int(counts.argmax()), int(counts.max())) if hours.size else (0, 0)
