"""How often the MTTF's bounds enclose the truth: python -m tests.benchmarks.coverage"""

from functools import partial

import numpy as np

from cbm_daemon.reliability.estimation.likelihood import fit
from cbm_daemon.reliability.estimation.quantile import quantile_mttf
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Lives

LAWS = [Law(), Law("weibull", 2), Law("dn", 0.7)]


def likelihood(law, lives, confidence, fit_shape=False):
    return fit(law, Sample(lives), confidence, fit_shape=fit_shape).mttf_hours


with_shape = partial(likelihood, fit_shape=True)


def coverage(law, failures, samples, estimator=likelihood, *, at_failure=True, units=100):
    """The shares of samples in which the lower bound, the upper bound and both hold.

    Each sample ends at that failure, or at the hour by which so many are expected. One that
    gives no bounds is left out.
    """
    rng, held = np.random.default_rng(failures), []
    for _ in range(samples):
        ages = np.sort(law.quantile(rng.random(units))) * 1000
        end = ages[failures - 1] if at_failure else float(law.quantile(failures / units)) * 1000
        mttf = estimator(law, Lives(ages[ages <= end], np.full((ages > end).sum(), end)), 0.9)
        if mttf and mttf.lower is not None:
            held.append((mttf.lower <= 1000, (mttf.upper or np.inf) >= 1000))
    return (*np.mean(held, axis=0), np.all(held, axis=1).mean())


CASES = [
    *((law.name, law, likelihood, 10000) for law in LAWS),
    ("weibull, shape fitted", LAWS[1], with_shape, 10000),
    ("dn, shape fitted", LAWS[2], with_shape, 2000),
    ("exponential, by the quantile method", LAWS[0], quantile_mttf, 10000),
]

if __name__ == "__main__":
    for name, law, estimator, samples in CASES:
        cells = [
            "{:.1%}, {:.1%}, {:.1%}".format(
                *coverage(law, failures, samples, estimator, at_failure=at_failure)
            )
            for failures, at_failure in [(10, True), (10, False), (30, True)]
        ]
        print("|", " | ".join([name, str(samples), *cells]), "|", flush=True)
