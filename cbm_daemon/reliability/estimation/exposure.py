"""What the model expects of the observed hours.

The tests in `departures.py` compare the failures with this.
"""

import numpy as np

from cbm_daemon.reliability.estimation.risk_sets import risk_sets
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.estimation.tally import added
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import AgeCounts, Floats


def expected_failures(life: Life, sample: Sample) -> float:
    """How many failures this life would have brought in the unit-hours that were observed.

    Under the exponential law, 100 units that are observed for 1000 h at an MTTF of 50,000 h give 2.
    A unit that failed between two inspections counts until the time at which the law expects it to
    have failed.
    """
    law, intervals = life.law, sample.between_inspections
    if law.memoryless and not intervals.counts.size:
        return float(sample.lives.exposure_hours / life.mttf_hours)
    points = sample.seen_working
    hazard = -law.log_survival(np.exp(points.log_ages) / life.mttf_hours) @ points.weights
    first, last = intervals.ages.T / life.mttf_hours
    hazards = np.clip(law.log_survival(first) - law.log_survival(last), 1e-300, 600.0)
    until_failure = 1 - hazards / np.expm1(hazards)
    return max(float(hazard + until_failure @ intervals.counts), 0.0)


def time_on_test_shares(sample: Sample) -> tuple[Floats, Floats]:
    """For each age at failure, the share of all observed unit-hours that were lived below that age.

    The ages ascend, and the second array has the number of failures at each. Under the exponential
    law the shares lie evenly between 0 and 1. A failure between two inspections is put midway. The
    sample must have some observed hours.
    """
    tally = sample.tally
    middles = AgeCounts(
        tally.between_inspections.ages.mean(axis=1), tally.between_inspections.counts
    )
    failed = added([tally.timed, middles])
    sets = risk_sets(added([failed, tally.survived]), tally.entered)
    hours = np.concatenate(([0.0], np.cumsum(sets.hours)))
    below = np.interp(failed.ages, np.concatenate(([0.0], sets.ages)), hours)
    return below / hours[-1], failed.counts
