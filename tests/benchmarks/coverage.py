"""How often the MTTF's bounds enclose the truth: python -m tests.benchmarks.coverage

Give `complete` or `incomplete` for one of its two tables.
"""

import sys
from dataclasses import dataclass
from functools import partial

import numpy as np

from cbm_daemon.method.quantile_method import quantile_mttf
from cbm_daemon.reliability.estimation.likelihood import fit
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Lives

LAWS = [Law(), Law("weibull", 2), Law("dn", 0.7)]
MTTF_HOURS = 1000


@dataclass(frozen=True)
class Watch:
    """How the lives of a simulated sample are observed."""

    used_share: float = 0.0
    """Of the units, put in at an age by which up to half of their kind have failed."""
    late_share: float = 0.0
    """All units come under watch at the age by which this share of their kind has failed."""
    looks: int = 0
    """Evenly spaced. Without any, each failure is reported at once."""
    timed_share: float = 0.0
    """Of the failures, reported at once although there are looks."""


WATCHES = {
    "a third used": Watch(used_share=1 / 3),
    "watched late": Watch(late_share=0.2),
    "three looks": Watch(looks=3),
}


def lives_of(failed, survived, entered=(), between_inspections=()):
    return Lives(
        np.sort(np.array(failed, float)),
        np.sort(np.array(survived, float)),
        np.array(entered, float),
        np.array(between_inspections, float).reshape(-1, 2),
    )


def watched(law, watch, units, share, rng):
    """Each unit is watched for as long as takes this share of such units to fail."""
    used = rng.random(units) < watch.used_share
    gone = np.where(used, rng.uniform(0.001, 0.5, units), watch.late_share)
    entered = np.where(gone > 0, law.quantile(np.maximum(gone, 1e-9)), 0.0) * MTTF_HOURS
    ages = law.quantile(gone + (1 - gone) * rng.random(units)) * MTTF_HOURS
    ends = law.quantile(gone + (1 - gone) * share) * MTTF_HOURS
    failed, looks = ages <= ends, []
    if watch.looks:
        looked = failed & (rng.random(units) >= watch.timed_share)
        gaps = (ends - entered) / watch.looks
        seen = entered + (ages - entered) // gaps * gaps
        ages = np.where(looked, seen + gaps, ages)
        looks = np.column_stack((seen, ages))[looked]
    return lives_of(ages[failed], ends[~failed], entered[entered > 0], looks)


def complete(law, units, failures, rng, *, at_failure):
    ages = np.sort(law.quantile(rng.random(units))) * MTTF_HOURS
    end = ages[failures - 1] if at_failure else float(law.quantile(failures / units)) * MTTF_HOURS
    return Lives(ages[ages <= end], np.full((ages > end).sum(), end))


def likelihood(law, sample, confidence, fit_shape=False):
    return fit(law, sample, confidence, fit_shape=fit_shape).mttf_hours


with_shape = partial(likelihood, fit_shape=True)


def coverage(
    law, failures, samples, estimator=likelihood, *, at_failure=True, watch=None, units=100
):
    """The shares of samples in which the lower bound, the upper bound and both hold.

    Each sample ends at that failure, or when so many are expected; with a `watch`, always the
    latter. One that gives no bounds is left out.
    """
    rng, held = np.random.default_rng(failures), []
    for _ in range(samples):
        if watch:
            lives = watched(law, watch, units, failures / units, rng)
        else:
            lives = complete(law, units, failures, rng, at_failure=at_failure)
        mttf = estimator(law, Sample(lives), 0.9)
        if mttf and mttf.lower is not None:
            held.append((mttf.lower <= MTTF_HOURS, (mttf.upper or np.inf) >= MTTF_HOURS))
    return (*np.mean(held, axis=0), np.all(held, axis=1).mean())


CASES = [
    *((law.name, law, likelihood, 10000) for law in LAWS),
    ("weibull, shape fitted", LAWS[1], with_shape, 10000),
    ("dn, shape fitted", LAWS[2], with_shape, 2000),
    ("exponential, by the quantile method", LAWS[0], quantile_mttf, 10000),
]
TABLES = {
    "complete": (
        1,
        [{"failures": 10}, {"failures": 10, "at_failure": False}, {"failures": 30}],
    ),
    "incomplete": (5, [{"failures": 30, "watch": watch} for watch in WATCHES.values()]),
}

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        fewer, columns = TABLES[table]
        for name, law, estimator, most in CASES:
            samples = most // fewer
            found = (coverage(law, samples=samples, estimator=estimator, **c) for c in columns)
            cells = ["{:.1%}, {:.1%}, {:.1%}".format(*shares) for shares in found]
            print("|", " | ".join([name, str(samples), *cells]), "|", flush=True)
