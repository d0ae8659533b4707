"""What the watched hours should have brought, for the tests that the model is wrong."""

import numpy as np

from cbm_daemon.reliability.estimation.risk_sets import risk_sets
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.estimation.tally import added
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Counted, Floats


def expected_failures(life: Life, sample: Sample) -> float:
    """How many failures the watched hours would have brought under this law.

    A unit that failed between two looks counts up to when the law expects that to have been.
    """
    law, intervals = life.law, sample.between_looks
    if law.memoryless and not intervals.counts.size:
        return float(sample.lives.exposure_hours / life.mttf_hours)
    points = sample.everyone
    seen_working = -law.log_survival(np.exp(points.log_ages) / life.mttf_hours) @ points.weights
    first, last = intervals.ages.T / life.mttf_hours
    hazards = np.clip(law.log_survival(first) - law.log_survival(last), 1e-300, 600.0)
    until_failure = 1 - hazards / np.expm1(hazards)
    return max(float(seen_working + until_failure @ intervals.counts), 0.0)


def time_on_test_shares(sample: Sample) -> tuple[Floats, Floats]:
    """For each age at failure, ascending: the share of all watched hours that lie below that age,
    and the number of failures. Under an exponential law the shares fall evenly from 0 to 1.

    A failure between two looks is put midway. It needs some exposure.
    """
    tally = sample.tally
    middles = Counted(tally.between_looks.ages.mean(axis=1), tally.between_looks.counts)
    failed = added([tally.timed, middles])
    sets = risk_sets(added([failed, tally.survived]), tally.entered)
    hours = np.concatenate(([0.0], np.cumsum(sets.hours)))
    below = np.interp(failed.ages, np.concatenate(([0.0], sets.ages)), hours)
    return below / hours[-1], failed.counts
