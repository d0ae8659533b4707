"""Tests that the model is wrong, made to be repeated after every event.

Each keeps its false alarms under `FALSE_ALARM_RATE` however often it is consulted in a cycle.
Most do so as mixture likelihood ratios, which stay low under the model (Ville 1939, Robbins 1970).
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
"""A long history proves smaller ratios, which nobody would act on."""

_CONVINCING = -math.log(FALSE_ALARM_RATE)
_SHARP_RATIO = 2.0
_FEWEST_FOR_RISE = 5
_RISE_CHANCE = 2e-5  # at one look; a long cycle has some hundreds that are independent


def rate_departs(failures: int, expected: float, tries: int = 1) -> bool:
    """The ratio of the true rate to the model's is mixed over Gamma(1, 1).

    The false-alarm rate is shared among so many `tries`.
    """
    if expected / WORTH_MENTION < failures < expected * WORTH_MENTION:
        return False
    evidence = math.lgamma(1 + failures) + expected - (1 + failures) * math.log1p(expected)
    return evidence >= _CONVINCING + math.log(tries)


def rises(failures: int, expected: float, earlier_failures: float) -> bool:
    """Whether so many are a sharp rise over an expectation that rests on the earlier ones."""
    if failures < max(_SHARP_RATIO * expected, _FEWEST_FOR_RISE):
        return False
    chance = betainc(failures, earlier_failures, expected / (expected + earlier_failures))
    return bool(chance < _RISE_CHANCE)


def wears_out(sample: Sample) -> bool:
    """Whether failures come late in the total time on test (Barlow and Proschan 1969).

    Under an exponential law they fall evenly over it.
    """
    if sample.lives.failures < 5 or not sample.lives.exposure_hours:
        return False
    shares, counts = time_on_test_shares(sample)
    # Looking just after a failure puts that one at the very end, so the latest is not counted.
    count = sample.lives.failures - 1
    score = (float(shares @ counts - shares[-1]) - count / 2) * math.sqrt(12)
    evidence = score**2 / (2 * (count + 10)) - math.log1p(count / 10) / 2
    return score > 0 and evidence >= _CONVINCING


def burst(hours: Floats, failures_per_hour: float, earlier: int = 0) -> tuple[int, float] | None:
    """The largest crowd of failures within `BURST_HOURS` that chance does not explain, and when.

    The i-th failure of the cycle spends 1 / (i·(i − 1)) of the false-alarm rate. So many
    `earlier` ones precede these.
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
