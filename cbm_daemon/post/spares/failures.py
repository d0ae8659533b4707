"""Forecasts how many units of a part type will fail in the hours ahead, if each is soon replaced.

The main forecast is that of the array's outlook, which allows for shocks and for a short record.
The outlook is made for the next few weeks, however, and over a year it can be too low in two cases:

- `wear_out`: the units wear out, although the configured law says that they do not.
- `step`: the failure rate has stepped up for good.

Each case gives a rival forecast, which is weighed against the record by Bayes' rule. At every
probability, the highest of the three forecasts counts. The two rivals leave out a lone burst
(`bursts.py`), because one event does not show a lasting rate. The outlook already allows for more
such bursts.

A forecast is an array called `means`. The possible futures are ranked from the worst to the best
and cut into 100 slices, and `means` has the mean number of failures in each slice. Within a slice,
the number of failures is Poisson.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.special import gammaln, pdtrc

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.estimates import PartEstimates
from cbm_daemon.assessment.recent import Recent
from cbm_daemon.post.spares.bursts import Burst, lone_burst, peak_without
from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Floats, floats

Basis = Literal["datasheet", "outlook", "wear_out", "step"]

_TAILS = np.linspace(0.0, 1.0, 101) ** 2
"""The cuts between the slices, as chances of a worse future. The worst slices are the narrowest."""
_WEIGHTS = np.diff(_TAILS)

_WEAR_LAWS = [Law("weibull", shape) for shape in np.geomspace(1.1, 8.0, 32).tolist()]
_WEAR_PRIOR = 0.02  # the prior chance that one of these laws holds, and not the configured law
_STEP_PRIOR = 0.01  # the prior chance that the rate steps up for good in a given week
_STEP_RATIO, _STEP_SHAPE = 2.0, 4.0  # the mean and gamma shape of the new rate over the old
_LEAST_STEP_WEEKS = 6  # a shorter rise cannot be told from a few bad weeks
_FEWEST_FAILURES = 5  # with fewer, neither wear-out nor a step can be told from chance
_STEPS = 52
_AGE_GROUPS = 32


def forecast(now: Analysis, part: str, hours: float) -> Floats:
    """Return the mean number of failures within `hours` in each slice, the worst slice first.

    The forecasts of several arrays may be added slice by slice, which assumes that the arrays have
    their bad periods together.
    """
    return highest(rival_forecasts(now, part, hours))


def highest(rivals: Mapping[Basis, Floats]) -> Floats:
    return floats(np.max(list(rivals.values()), axis=0))


def rival_forecasts(now: Analysis, part: str, hours: float) -> dict[Basis, Floats]:
    """Return each forecast by its basis. `forecast` takes the highest of them in every slice."""
    outlook, estimates = now.outlook, now.estimates[part]
    life, condition = outlook.prospects.mean_lives[part], now.condition.repaired()
    ages, own_hours = condition.age_hours[part][now.state.parts[part].fitted], hours * life.duty
    long_run = renewals(life.law, float(life.mttf_hours), ages, own_hours)
    if part not in outlook.changes.beliefs:
        return {"datasheet": np.full(_WEIGHTS.size, long_run)}
    rivals: dict[Basis, Gammas] = {"outlook": outlook.changes.forecast(part, life, long_run, hours)}
    burst, sample = lone_burst(now.state.parts[part].record), estimates.sample
    if sample.failures - burst.hours.size >= _FEWEST_FAILURES and sample.working_hours:
        rivals["wear_out"] = _wear_out_forecast(estimates, burst, ages, own_hours)
        rivals["step"] = _step_forecast(now.recent[part], burst, long_run)
    return {basis: rival.slice_means(_TAILS) for basis, rival in rivals.items()}


def by_datasheet(now: Analysis, part: str, hours: float) -> float:
    """Return the mean number of failures within `hours` that the datasheet alone predicts."""
    life, units = now.estimates[part].part.datasheet, now.state.parts[part]
    ages = now.condition.repaired().age_hours[part][units.fitted]
    return renewals(life.law, float(life.mttf_hours), ages, hours * now.estimates[part].duty)


def mean(means: Floats) -> float:
    """Return the mean number of failures over all slices of a forecast."""
    return float(means @ _WEIGHTS)


def more_than(means: Floats, count: int) -> float:
    """Return the chance that more than `count` units fail."""
    return min(float(pdtrc(count, means) @ _WEIGHTS), 1.0) if count >= 0 else 1.0


def exceeded_with(means: Floats, chance: float) -> int:
    """Return the least number of failures that is exceeded with at most this chance."""
    counts = range(math.ceil(2 * float(means.max())) + 50)
    return bisect_left(counts, True, key=lambda count: more_than(means, count) <= chance)


def renewals(law: Law, mttf_hours: float, age_hours: Floats, hours: float) -> float:
    """Return the mean number of failures in positions whose units now have these ages.

    `hours` are the hours for which the units themselves will run. They are cut into 52 steps. A
    failed unit is replaced in the middle of its step, and the new unit may fail in its turn.
    """
    if law.memoryless or not age_hours.size:
        return age_hours.size * hours / mttf_hours
    groups = np.array_split(np.sort(age_hours), min(age_hours.size, _AGE_GROUPS))
    ages, sizes = floats([g.mean() for g in groups]), floats([g.size for g in groups])
    steps = np.linspace(0, hours / mttf_hours, _STEPS + 1)
    log_survival = law.log_survival(ages[:, None] / mttf_hours + steps)
    first = -np.diff(sizes @ np.exp(log_survival - log_survival[:, :1]))
    halves = np.exp(law.log_survival(steps[1:] - steps[1] / 2))
    later = -np.diff(halves, prepend=1.0)
    failures = np.zeros(_STEPS)
    for step in range(_STEPS):
        of_replacements = failures[:step] @ later[step:0:-1]
        failures[step] = (first[step] + of_replacements) / max(1 - later[0], 1e-9)
    return float(failures.sum())


def _wear_out_forecast(
    estimates: PartEstimates, burst: Burst, age_hours: Floats, hours: float
) -> Gammas:
    """Return the `wear_out` forecast: Weibull laws, each weighted by its fit to the lives."""
    sample = estimates.sample
    log_mttfs, log_likelihoods = floats([peak_without(burst, law, sample) for law in _WEAR_LAWS]).T
    configured = peak_without(burst, estimates.law, sample)[1]
    weights = _weights(log_likelihoods - configured + math.log(_WEAR_PRIOR / len(_WEAR_LAWS)))
    means = np.zeros(weights.size)
    for index in np.flatnonzero(weights > 1e-4).tolist():
        means[index] = renewals(_WEAR_LAWS[index], math.exp(log_mttfs[index]), age_hours, hours)
    return _mixture_with_zero(
        weights, np.full(weights.size, sample.failures - burst.hours.size), means
    )


def _step_forecast(recent: Recent, burst: Burst, long_run_failures: float) -> Gammas:
    """Return the `step` forecast: a mixture over the weeks in which the rate may have risen.

    Failures that come in clusters prove less, so the counts are divided by their variance ratio.
    """
    weeks = [recent.timeline.census.week(hours) for hours in burst.hours.tolist()]
    in_burst = np.bincount(np.clip(weeks, 0, recent.week).astype(int), minlength=recent.week + 1)
    ordinary = np.maximum(recent.failures - in_burst, 0.0)
    whole_weeks = np.array([ordinary, recent.expected])[:, :-1] / recent.variance_ratio
    failures, expected = whole_weeks.sum(axis=1)
    later = whole_weeks[:, ::-1].cumsum(axis=1)[:, _LEAST_STEP_WEEKS - 1 : -1]
    prior_expected = (
        _STEP_SHAPE / _STEP_RATIO * (expected - later[1] + 1) / (failures - later[0] + 1)
    )
    weights = _weights(
        _log_evidence(failures - later[0], expected - later[1], 1.0, 1.0)
        + _log_evidence(later[0], later[1], _STEP_SHAPE, prior_expected)
        - _log_evidence(failures, expected, 1.0, 1.0)
        + math.log(_STEP_PRIOR)
    )
    shapes = later[0] + _STEP_SHAPE
    new_rates = shapes / (later[1] + prior_expected)
    long_run_rate = (recent.failures[:-1].sum() / recent.variance_ratio + 1) / (expected + 1)
    return _mixture_with_zero(weights, shapes, long_run_failures * new_rates / long_run_rate)


def _log_evidence(failures: Floats, expected: Floats, shape: float, rate: Floats | float) -> Floats:
    """Return the log marginal likelihood of `failures` where `expected` were expected.

    The ratio of the true rate to the expected rate has a gamma prior with this shape and rate.
    """
    after = gammaln(shape + failures) - (shape + failures) * np.log(rate + expected)
    return floats(after - gammaln(shape) + shape * np.log(rate))


def _weights(log_odds: Floats) -> Floats:
    """Return the probability of each rival, given its log odds against the outlook's model."""
    return floats(np.exp(log_odds - np.logaddexp.reduce(log_odds, initial=0.0)))


def _mixture_with_zero(weights: Floats, shapes: Floats, means: Floats) -> Gammas:
    """Return the mixture of these rivals, with the remaining weight on no failures at all.

    That weight belongs to the outlook, whose own forecast is then the highest and counts.
    """
    shapes = np.append(shapes, 1.0)
    return Gammas(np.append(weights, 1 - weights.sum()), shapes, np.append(means, 0.0) / shapes)
