"""Finds the one cluster of failures that stands out from all the rest of a record.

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
_RATIO, _MARGIN = 1.5, 4  # a cluster has more than 1.5 times as many as any other span, plus 4
_LEAST_SHARE = 1 / 6  # of all failures; a smaller cluster cannot bend a law far


class Burst(NamedTuple):
    """Some failures. Their hours are the part type's own."""

    hours: Floats
    age_hours: Floats


def lone_burst(record: Record) -> Burst:
    """The failures by which the busiest two weeks exceed the next busiest, if they stand out."""
    hours, ages, entry_ages = record.columns("failed_worn_hours", "age_hours", "entry_age_hours")
    watched = np.flatnonzero(~np.isnan(hours) & (ages > entry_ages))
    watched = watched[np.argsort(hours[watched])]
    first, count = _busiest(hours[watched])
    _, usual = _busiest(np.delete(hours[watched], slice(first, first + count)))
    if count <= _RATIO * usual + _MARGIN or count - usual < _LEAST_SHARE * watched.size:
        return Burst(np.empty(0), np.empty(0))
    # The failures that lie closest to the middle of the span's failures are the cluster's.
    span = watched[first : first + count]
    chosen = span[np.argsort(abs(hours[span] - np.median(hours[span])))[: count - usual]]
    return Burst(hours[chosen], ages[chosen])


def peak_without(burst: Burst, law: Law, sample: Sample) -> tuple[float, float]:
    """A Weibull law's best log MTTF and log-likelihood, had the cluster's units not failed.

    At the peak, the cumulative hazard of all lives equals the n failures. With m failures fewer,
    the best hazard is (n − m)/n times as high, and the m log hazards leave the likelihood.
    For another law, the log-likelihood is only near its peak.
    """
    log_mttf, height = profile(law, sample).peak
    if not (left_out := burst.hours.size):
        return log_mttf, height
    kept = sample.failures - left_out
    log_share = math.log(kept / sample.failures)
    hazards = Life(law, math.exp(log_mttf)).hazard(burst.age_hours, 1.0)
    height += kept * log_share + left_out - float(np.log(np.maximum(hazards, 1e-300)).sum())
    return log_mttf - log_share / law.shape, height


def _busiest(hours: Floats) -> tuple[int, int]:
    """The index of the first failure of the busiest span, and the number of its failures."""
    counts = np.searchsorted(hours, hours + _SPAN_HOURS) - np.arange(hours.size)
    return (int(counts.argmax()), int(counts.max())) if hours.size else (0, 0)
