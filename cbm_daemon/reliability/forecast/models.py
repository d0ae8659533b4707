"""Rival models of how failures come in time, weighed by how well each has forecast them.

Each is a gamma-Poisson forecast that forgets at its own pace (Harvey and Fernandes 1989) and
expects its own clustering. The first is the steady one: a constant rate and independent failures.
Rates are in failures per failure that a reference life expects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.values import Floats, Ints, floats

WEEK_HOURS = 168.0


class Model(NamedTuple):
    prior: float
    half_life_weeks: float
    variance_ratio: float = 1.0
    shocks_per_week: float = 0.0
    shock_size: float = 0.0
    """The mean number of units that fail in one shock."""


# Each value with its prior weight.
_HALF_LIVES = {np.inf: 0.9, 26.0: 0.025, 8.0: 0.025, 3.0: 0.025, 1.0: 0.025}
_VARIANCE_RATIOS = {1.0: 0.98, 1.5: 0.01, 2.5: 0.006, 5.0: 0.003, 12.0: 0.001}
_SHOCK_PRIOR = 5e-5  # of each such model; it can be small, as one shock is ample evidence
_MODELS = [
    Model(_HALF_LIVES[half_life] * _VARIANCE_RATIOS[ratio], half_life, ratio)
    for half_life, ratio in product(_HALF_LIVES, _VARIANCE_RATIOS)
] + [
    Model(_SHOCK_PRIOR, half_life, 1.0, chance, size)
    for half_life, chance, size in product((np.inf, 8.0), (0.015, 0.08), (4, 10, 25, 70, 200))
]
_PRIOR, _HALF_LIFE, _RATIO, _SHOCKS, _SIZE = floats(_MODELS).T
_PRIOR = _PRIOR / _PRIOR.sum()
_FORGETS, _HAS_SHOCKS = np.isfinite(_HALF_LIFE), _SHOCKS > 0
_FIRST_WITH_SHOCKS = int(_HAS_SHOCKS.argmax())

_SWITCHES_PER_WEEK = 0.005  # the chance that another model takes over (Herbster and Warmuth 1998)
_USUAL_FAILURES = 0.7  # what the usual rate is worth to a model that has forgotten the rest
_CREDIBLE_SHOCKS = 0.005  # a weight that only a shock, once seen, can bring
_SHOCK_SHAPE = 3.0  # of the gamma law of a shock's size
# So far ahead, half of a lull or of the doubt about a recent rate is left.
_FADING_WEEKS = 8 * np.where(_FORGETS, _HALF_LIFE, 1.0)


@dataclass(frozen=True)
class Beliefs:
    """The last axis runs over the models. Any before it are so many moments."""

    weights: Floats
    failures: Floats
    expected: Floats
    """The failures seen outside shocks and those that the reference expected, in all."""
    recent_failures: Floats
    recent_expected: Floats
    """The same, with the past discounted."""

    @classmethod
    def prior(cls) -> "Beliefs":
        """The reference counts as one failure's worth of evidence."""
        ones = np.ones(_PRIOR.size)
        return cls(_PRIOR, ones, ones, 0 * ones, 0 * ones)

    @property
    def long_run_rate(self) -> Floats:
        return self.failures[..., :1] / self.expected[..., :1]

    @classmethod
    def stacked(cls, moments: Sequence["Beliefs"]) -> "Beliefs":
        return cls(*floats([beliefs._arrays() for beliefs in moments]).swapaxes(0, 1))

    def picked(self, moments: Ints) -> "Beliefs":
        return Beliefs(*(values[moments] for values in self._arrays()))

    @cached_property
    def _credible_weights(self) -> Floats:
        """For means: shocks that were never seen are so large that they would still sway one."""
        weights = np.where(_HAS_SHOCKS & (self.weights < _CREDIBLE_SHOCKS), 0.0, self.weights)
        return weights / float(weights.sum())

    def mean(self, long_run_failures: float, weeks: float) -> float:
        """Of `forecast`, at one moment."""
        means = self._factors(floats(weeks))[0] * long_run_failures + _SHOCKS * _SIZE * weeks
        return float(self._credible_weights @ means)

    def variance_ratio(self, weekly_failures: float) -> float:
        """Of a week's failures if their rate were known, over that of independent ones."""
        in_shocks = _SHOCKS * _SIZE
        ratios = _RATIO + in_shocks * _SIZE * (1 + 1 / _SHOCK_SHAPE) / (weekly_failures + 1e-9)
        return float(self._credible_weights @ ratios)

    def after(self, failures: Floats, expected: Floats, weeks: Floats) -> "Beliefs":
        """Once so many failures have come in a week, or in a part of one."""
        outcomes = self.forecast(expected * self.long_run_rate, weeks)
        logs = outcomes.log_chances(failures) + np.log(outcomes.weights + 1e-300)
        chances = np.exp(logs - logs.max(axis=-1, keepdims=True)) + 1e-300
        calm, shocked = chances[..., : _PRIOR.size], np.zeros(_PRIOR.size) * failures
        shocked[..., _FIRST_WITH_SHOCKS:] = chances[..., _PRIOR.size :]
        weights = calm + shocked
        telling = calm / weights  # a week with a shock says little of the rate between shocks
        switched = _SWITCHES_PER_WEEK * weeks
        weights = (1 - switched) * weights / weights.sum(axis=-1, keepdims=True) + switched * _PRIOR
        kept = 0.5 ** (weeks / _HALF_LIFE)
        seen, owed = telling * failures, telling * expected
        return Beliefs(
            weights,
            self.failures + seen,
            self.expected + owed,
            self.recent_failures * kept + seen * np.sqrt(kept),
            self.recent_expected * kept + owed * np.sqrt(kept),
        )

    def forecast(
        self, long_run_failures: Floats, weeks: Floats, waited_weeks: float | None = None
    ) -> Gammas:
        """For so many weeks, in which the long-run rate would bring so many failures.

        Each model gives a law, and those with shocks a second one for when a shock comes.
        With `waited_weeks`, the forecast is for a crew that is called only at the next failure, so
        long into a cycle. That failure may be the first of a cluster, or a shock may come first.
        """
        factors, doubt = self._factors(weeks)
        means = factors * long_run_failures
        scales = means * doubt + (_RATIO - 1)
        shapes, exposed_weeks = means / scales, weeks
        if waited_weeks is not None:
            shapes = shapes + 1
            # A shock is a danger for as long as the other failures take to use up as much margin.
            exposed_weeks = weeks + np.minimum(_SIZE * weeks / means, waited_weeks)
        shocks = _SHOCKS * exposed_weeks + 1e-12
        chance = -np.expm1(-shocks)
        number = shocks / chance  # of shocks, given that there is one
        total = means + number * _SIZE
        variance = means * scales + _SIZE**2 * number * (shocks - number + (1 + 1 / _SHOCK_SHAPE))
        shock_scales, shock_weights = variance / total, self.weights * chance

        def both(calm: Floats, shocked: Floats) -> Floats:
            return np.concatenate((calm, shocked[..., _FIRST_WITH_SHOCKS:]), axis=-1)

        return Gammas(
            both(self.weights - shock_weights, shock_weights),
            both(shapes, total / shock_scales),
            both(scales, shock_scales),
        )

    def _factors(self, weeks: Floats) -> tuple[Floats, Floats]:
        """Each model's rate for so many weeks over the steady one's, and its relative variance."""
        long_run, recent, long_run_doubt, recent_doubt = self._rates
        lasting = _FADING_WEEKS / (_FADING_WEEKS + weeks)
        # A rise is taken to last, and a lull to end.
        factors = np.maximum(recent, long_run + (recent - long_run) * lasting)
        return factors, np.maximum(long_run_doubt, recent_doubt * lasting)

    def _arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    @cached_property
    def _rates(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each model's long-run and recent rate over the steady one's, and the doubt of each."""
        long_run = self.failures / self.expected
        # A part that has done better than the reference may stop doing so.
        usual = np.maximum(long_run, np.sqrt(long_run))
        evidence = self.recent_failures / _RATIO + _USUAL_FAILURES
        recent = evidence / (self.recent_expected / _RATIO + _USUAL_FAILURES / usual)
        recent, steady = np.where(_FORGETS, recent, long_run), long_run[..., :1]
        return long_run / steady, recent / steady, _RATIO / self.failures, _FORGETS / evidence
