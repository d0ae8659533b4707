"""Tests that the model is wrong, made to be repeated after every event.

Each keeps its false alarms under `FALSE_ALARM_RATE` however often it is consulted in a cycle.
Most do so as mixture likelihood ratios, which stay low under the model (Ville 1939, Robbins 1970).
"""

import math

import numpy as np
from scipy.special import gammainc

from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Floats, Ints, Lives

FALSE_ALARM_RATE = 0.01
BURST_HOURS = 1.0

_CONVINCING = -math.log(FALSE_ALARM_RATE)
_WORTH_MENTION = 1.25  # a long history proves differences that nobody would act on
_HOT_SPOT_RATIOS = np.array([2.0, 4.0, 10.0, 40.0])[:, None]


def expected_failures(life: Life, sample: Sample) -> float:
    """How many failures these lives would have brought under this law."""
    if life.law.memoryless:
        return float(sample.lives.exposure_hours / life.mttf_hours)
    points = sample.everyone
    hazards = -life.law.log_survival(np.exp(points.log_ages) / life.mttf_hours)
    return float(hazards @ points.weights)


def rate_departs(failures: int, expected: float) -> bool:
    """The ratio of the true rate to the model's is mixed over Gamma(1, 1)."""
    if expected / _WORTH_MENTION < failures < expected * _WORTH_MENTION:
        return False
    evidence = math.lgamma(1 + failures) + expected - (1 + failures) * math.log1p(expected)
    return evidence >= _CONVINCING


def wears_out(lives: Lives) -> bool:
    """Whether failures come late in the total time on test (Barlow and Proschan 1969).

    Under an exponential law they fall evenly over it.
    """
    failures = lives.failed.size
    if failures < 5 or not lives.exposure_hours:
        return False
    shorter = lives.survived.size - lives.outlived_by
    ended = np.concatenate(([0.0], np.cumsum(lives.survived)))[shorter] + np.cumsum(lives.failed)
    running = lives.outlived_by + np.arange(failures - 1, -1, -1)
    shares = (ended + running * lives.failed) / lives.exposure_hours
    # Looking just after a failure puts that one at the very end, so the latest is not counted.
    count = failures - 1
    score = (float(shares[:-1].sum()) - count / 2) * math.sqrt(12)
    evidence = score**2 / (2 * (count + 10)) - math.log1p(count / 10) / 2
    return score > 0 and evidence >= _CONVINCING


def hot_spot(failures: Ints, shares: Floats) -> int | None:
    """The node that has more than its share of the failures, if there is one."""
    total = int(failures.sum())
    ratios = failures * np.log(_HOT_SPOT_RATIOS) - total * np.log1p((_HOT_SPOT_RATIOS - 1) * shares)
    highest = float(ratios.max())
    if highest + math.log(np.exp(ratios - highest).mean()) < _CONVINCING:
        return None
    return int(ratios.max(axis=0).argmax())


def burst(hours: Floats, failures_per_hour: float) -> tuple[int, float] | None:
    """The largest crowd of failures within `BURST_HOURS` that chance does not explain, and when.

    The i-th failure of the cycle spends 1 / (i·(i − 1)) of the false-alarm rate.
    """
    order = np.arange(1, hours.size + 1)
    crowd = order - np.searchsorted(hours, hours - BURST_HOURS, side="right")
    suspects = np.flatnonzero(crowd > 2)
    chance = gammainc(crowd[suspects] - 1, failures_per_hour * BURST_HOURS)
    proven = suspects[chance * order[suspects] * (order[suspects] - 1) < FALSE_ALARM_RATE]
    if not proven.size:
        return None
    largest = proven[crowd[proven].argmax()]
    return int(crowd[largest]), float(hours[largest])
