"""The rival models' weights and rates, which follow how well each has forecast the failures.

Each is a gamma-Poisson forecast with discounting (Harvey and Fernandes 1989). Rates are in failures
per failure that a reference life expects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.forecast.models import (
    HALF_LIFE_WEEKS,
    PRIOR,
    SHOCK_UNITS,
    SURGE_WEEKS,
    UPSET_SHAPE,
    UPSETS_PER_WEEK,
    VARIANCE_RATIO,
)
from cbm_daemon.reliability.values import Floats, floats

_FORGETS, _HAS_SHOCKS, _HAS_SURGES = np.isfinite(HALF_LIFE_WEEKS), SHOCK_UNITS > 0, SURGE_WEEKS > 0
_SWITCHES_PER_WEEK = 0.0015  # that another model takes over (Herbster and Warmuth 1998)
_USUAL_FAILURES = 0.7  # what the usual rate is worth to a model that has forgotten the rest
_CREDIBLE_SHOCKS = 0.005  # a weight that only a shock, once seen, can bring
# So far ahead, half of a lull or of the doubt about a recent rate is left.
_FADING_WEEKS = 8 * np.where(_FORGETS, HALF_LIFE_WEEKS, 1.0)
_EXTRA_VARIANCE, _UPSET_SQUARE = VARIANCE_RATIO - 1, 1 + 1 / UPSET_SHAPE


@dataclass(frozen=True)
class Beliefs:
    """The last axis runs over the models. Any before it are so many moments."""

    weights: Floats
    failures: Floats
    expected: Floats
    """The failures seen outside upsets and those that the reference expected, in all."""
    recent_failures: Floats
    recent_expected: Floats
    """The same, with the past discounted."""
    surging: Floats
    """The chance that a surge is under way."""

    @classmethod
    def prior(cls) -> "Beliefs":
        """The reference counts as one failure's worth of evidence."""
        ones = np.ones(PRIOR.size)
        return cls(PRIOR, ones, ones, 0 * ones, 0 * ones, 0 * ones)

    @property
    def long_run_rate(self) -> Floats:
        return self.failures[..., :1] / self.expected[..., :1]

    @classmethod
    def stacked(cls, moments: Sequence["Beliefs"]) -> "Beliefs":
        return cls(*floats([beliefs.arrays() for beliefs in moments]).swapaxes(0, 1))

    @cached_property
    def _credible_weights(self) -> Floats:
        """For means: shocks that were never seen are so large that they would still sway one."""
        weights = np.where(_HAS_SHOCKS & (self.weights < _CREDIBLE_SHOCKS), 0.0, self.weights)
        return weights / float(weights.sum())

    def mean(self, long_run_failures: float, weeks: float) -> float:
        """Of `forecast`, at one moment."""
        ordinary = self._factors(floats(weeks))[0] * long_run_failures
        in_upsets = self._upsets(floats(weeks)) * _upset_size(
            floats(long_run_failures), floats(weeks)
        )
        return float(self._credible_weights @ (ordinary + in_upsets))

    def variance_ratio(self, weekly_failures: float) -> float:
        """Of a week's failures, at a known rate and with no surge, over independent ones'."""
        from_shocks = UPSETS_PER_WEEK * SHOCK_UNITS**2 * _UPSET_SQUARE
        ratios = VARIANCE_RATIO + from_shocks / (weekly_failures + 1e-9)
        return float(self._credible_weights @ ratios)

    def after(self, failures: Floats, expected: Floats, weeks: Floats) -> "Beliefs":
        """Once so many failures have come in a week, or in a part of one."""
        outcomes = self.forecast(expected * self.long_run_rate, weeks)
        logs = outcomes.log_chances(failures) + np.log(outcomes.weights + 1e-300)
        chances = np.exp(logs - logs.max(axis=-1, keepdims=True)) + 1e-300
        calm = chances[..., : PRIOR.size]
        weights = calm.copy()
        weights[..., 1:] += chances[..., PRIOR.size :]
        was_calm = calm / weights
        switched = _SWITCHES_PER_WEEK * weeks
        weights = (1 - switched) * weights / weights.sum(axis=-1, keepdims=True) + switched * PRIOR
        kept = 0.5 ** (weeks / HALF_LIFE_WEEKS)
        # A week with an upset says little of the ordinary rate.
        seen, owed, half_kept = was_calm * failures, was_calm * expected, np.sqrt(kept)
        return Beliefs(
            weights,
            self.failures + seen,
            self.expected + owed,
            self.recent_failures * kept + seen * half_kept,
            self.recent_expected * kept + owed * half_kept,
            _HAS_SURGES * np.maximum(1 - was_calm, self.surging * (1 - weeks)),
        )

    def forecast(
        self,
        long_run_failures: Floats,
        weeks: Floats,
        waited_weeks: float | None = None,
        own_share: float = 1.0,
    ) -> Gammas:
        """For so many weeks, in which the long-run rate would bring so many failures.

        Each model gives a law, and all but the steady one a second for when an upset comes.
        With `waited_weeks`, the forecast is for a crew that is called only at the next failure, so
        long into a cycle. That failure may be the first of a cluster, or an upset may come first.
        `own_share` is the chance that it is a failure of this part type.
        """
        factors, doubt = self._factors(weeks)
        means = factors * long_run_failures
        scales = means * doubt + _EXTRA_VARIANCE
        shapes, size, exposed_weeks = means / scales, _upset_size(long_run_failures, weeks), weeks
        if waited_weeks is not None:
            shapes = shapes + own_share
            # An upset is a danger for as long as ordinary failures take to use up as much margin.
            # This is what keeps a reserve, however short the lead time is.
            exposed_weeks = weeks + np.minimum(size * weeks / means, waited_weeks)
        upsets = self._upsets(exposed_weeks) + 1e-12
        chance = -np.expm1(-upsets)
        number = upsets / chance  # given that there is one
        total = means + number * size
        variance = means * scales + size**2 * number * (upsets - number + _UPSET_SQUARE)
        upset_scales, upset_weights = variance / total, self.weights * chance

        def both(calm: Floats, upset: Floats) -> Floats:
            return np.concatenate((calm, upset[..., 1:]), axis=-1)

        return Gammas(
            both(self.weights - upset_weights, upset_weights),
            both(shapes, total / upset_scales),
            both(scales, upset_scales),
        )

    def _upsets(self, weeks: Floats) -> Floats:
        """The mean number in so many weeks, with the rest of one that is under way."""
        return floats(UPSETS_PER_WEEK * weeks + self.surging)

    def _factors(self, weeks: Floats) -> tuple[Floats, Floats]:
        """Each model's rate for so many weeks over the steady one's, and its relative variance."""
        long_run, recent, long_run_doubt, recent_doubt = self._rates
        lasting = _FADING_WEEKS / (_FADING_WEEKS + weeks)
        # A rise is taken to last, and a lull to end.
        factors = np.maximum(recent, long_run + (recent - long_run) * lasting)
        return factors, np.maximum(long_run_doubt, recent_doubt * lasting)

    def arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    @cached_property
    def _rates(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each model's long-run and recent rate over the steady one's, and the doubt of each."""
        long_run = self.failures / self.expected
        # A part that has done better than the reference may stop doing so.
        usual = np.maximum(long_run, np.sqrt(long_run))
        evidence = self.recent_failures / VARIANCE_RATIO + _USUAL_FAILURES
        recent = evidence / (self.recent_expected / VARIANCE_RATIO + _USUAL_FAILURES / usual)
        recent, steady = np.where(_FORGETS, recent, long_run), long_run[..., :1]
        return (
            long_run / steady,
            recent / steady,
            VARIANCE_RATIO / self.failures,
            _FORGETS / evidence,
        )


def _upset_size(long_run_failures: Floats, weeks: Floats) -> Floats:
    """Its mean failures within so many weeks. Half of a surge falls on its first day."""
    weekly_failures = long_run_failures / np.maximum(weeks, 1e-12)
    return floats(SHOCK_UNITS + SURGE_WEEKS * weekly_failures * np.cbrt(np.minimum(weeks, 1.0)))
