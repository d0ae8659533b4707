"""Tests whether the failures contradict the model: too many, too few, wearing out, or in a burst.

An ordinary test that is repeated after every event is sure to give a false alarm in the end. These
tests are built to keep that chance under `FALSE_ALARM_RATE`, however often they run in a cycle.
`rate_departs` and `wears_out` use a likelihood ratio that is averaged over the alternatives. While
the model is right, the chance that such a ratio ever reaches 100 is at most 1% (Ville 1939, Robbins
1970). The other two divide the permitted chance among their repetitions.
"""

import math

import numpy as np
from scipy.special import betainc, gammainc

from cbm_daemon.reliability.estimation.exposure import time_on_test_shares
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.values import Floats

FALSE_ALARM_RATE = 0.01
BURST_HOURS = 1.0
WORTH_MENTION = 1.25
"""A rate within this factor of the model's is not reported.

A long history can prove a smaller difference, but nobody would act on it.
"""

_LOG_RATIO_TO_WARN = -math.log(FALSE_ALARM_RATE)
_SHARP_RATIO = 2.0
_FEWEST_FOR_RISE = 5
# The false-alarm chance of one test for a rise. A long cycle has some hundreds of independent
# tests.
_RISE_CHANCE = 2e-5


def rate_departs(failures: int, expected: float, tries: int = 1) -> bool:
    """Whether the number of failures is too far above or below the `expected` number to be chance.

    The likelihood ratio is averaged over true rates of Gamma(1, 1) times the model's. A caller that
    tests several periods gives their number as `tries`, and they share the false-alarm rate.
    """
    if expected / WORTH_MENTION < failures < expected * WORTH_MENTION:
        return False
    evidence = math.lgamma(1 + failures) + expected - (1 + failures) * math.log1p(expected)
    return evidence >= _LOG_RATIO_TO_WARN + math.log(tries)


def rises(failures: int, expected: float, earlier_failures: float) -> bool:
    """Whether the failures are at least twice the `expected` number, and too many to be chance.

    The expectation was itself estimated from `earlier_failures`. The test allows for its error by
    using the negative binomial law in place of Poisson's.
    """
    if failures < max(_SHARP_RATIO * expected, _FEWEST_FOR_RISE):
        return False
    chance = betainc(failures, earlier_failures, expected / (expected + earlier_failures))
    return bool(chance < _RISE_CHANCE)


def wears_out(sample: Sample) -> bool:
    """Whether old units fail more often than young units, by the total time on test (Barlow and
    Proschan 1969).

    Under the exponential law, failures fall evenly over the observed unit-hours when those are
    sorted by age. Wear-out moves the failures towards the end.
    """
    if sample.lives.failures < 5 or not sample.lives.exposure_hours:
        return False
    shares, counts = time_on_test_shares(sample)
    # The test runs just after a failure, which puts that failure at the very end. So it is not
    # counted.
    count = sample.lives.failures - 1
    score = (float(shares @ counts - shares[-1]) - count / 2) * math.sqrt(12)
    evidence = score**2 / (2 * (count + 10)) - math.log1p(count / 10) / 2
    return score > 0 and evidence >= _LOG_RATIO_TO_WARN


def burst(hours: Floats, failures_per_hour: float, earlier: int = 0) -> tuple[int, float] | None:
    """Finds the largest group of failures within `BURST_HOURS` that chance does not explain.

    `hours` are the times of the cycle's latest failures, ascending, and `earlier` is the number of
    its failures before them. The result is the group's size and the hour of its last failure, or
    None. A group has at least three failures.

    The test at the cycle's i-th failure gets 1 / (i·(i − 1)) of the false-alarm rate. Those shares
    add up to 1, however long the cycle is.
    """
    order = np.arange(1, hours.size + 1)
    crowd = order - np.searchsorted(hours, hours - BURST_HOURS, side="right")
    order += earlier
    suspects = np.flatnonzero(crowd > 2)
    chance = gammainc(crowd[suspects] - 1, failures_per_hour * BURST_HOURS)
    proven = suspects[chance * order[suspects] * (order[suspects] - 1) < FALSE_ALARM_RATE]
    if not proven.size:
        return None
    largest = proven[crowd[proven].argmax()]
    return int(crowd[largest]), float(hours[largest])
