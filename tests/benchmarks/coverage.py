"""How often the likelihood bounds enclose the truth: python -m tests.benchmarks.coverage"""

import numpy as np

from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.likelihood import fit
from cbm_daemon.reliability.sample import Sample
from cbm_daemon.reliability.values import Lives

LAWS = [Law(), Law("weibull", 2), Law("dn", 0.7)]


def coverage(law, failures, samples, *, fit_shape=False, at_failure=True, units=100):
    """The shares of samples in which the lower bound, the upper bound and both hold.

    Each sample ends at that failure, or at the hour by which so many are expected.
    """
    rng, held = np.random.default_rng(failures), []
    for _ in range(samples):
        ages = np.sort(law.quantile(rng.random(units))) * 1000
        end = ages[failures - 1] if at_failure else float(law.quantile(failures / units)) * 1000
        lives = Lives(ages[ages <= end], np.full((ages > end).sum(), end))
        mttf = fit(law, Sample(lives), 0.9, fit_shape=fit_shape).mttf_hours
        held.append((mttf.lower <= 1000, (mttf.upper or np.inf) >= 1000))
    return (*np.mean(held, axis=0), np.all(held, axis=1).mean())


if __name__ == "__main__":
    cases = [(law, False, 10000) for law in LAWS] + [(LAWS[1], True, 10000), (LAWS[2], True, 1000)]
    for law, fit_shape, samples in cases:
        cells = [
            "{:.1%}, {:.1%}, {:.1%}".format(
                *coverage(law, failures, samples, fit_shape=fit_shape, at_failure=at_failure)
            )
            for failures, at_failure in [(10, True), (10, False), (30, True)]
        ]
        name = f"{law.name}{', shape fitted' * fit_shape}"
        print("|", " | ".join([name, str(samples), *cells]), "|", flush=True)
