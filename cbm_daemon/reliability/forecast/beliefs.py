"""What each of the rival models has learned of the failure rate, and how far each model is trusted.

Each model is a gamma-Poisson forecast that discounts the past (Harvey and Fernandes 1989). After
each week, a model's weight is multiplied by the chance that it gave to that week's failures.

A rate here is a ratio: the failures seen, divided by the failures that a *reference life* expects.
For the exponential law, the reference is the datasheet. If 6 units failed where it expected 3, the
rate is about 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.forecast.models import (
    BURST_SHAPE,
    BURSTS_PER_WEEK,
    HALF_LIFE_WEEKS,
    PRIOR,
    SHOCK_UNITS,
    SURGE_WEEKS,
    VARIANCE_RATIO,
)
from cbm_daemon.reliability.values import Floats, floats

_FORGETS, _HAS_SHOCKS, _HAS_SURGES = np.isfinite(HALF_LIFE_WEEKS), SHOCK_UNITS > 0, SURGE_WEEKS > 0
# The weekly chance that another model becomes the right one (Herbster and Warmuth 1998). It keeps a
# long calm from driving the other models' weights to zero.
_SWITCHES_PER_WEEK = 0.0015
# A model that has forgotten the past falls back on the usual rate, which counts as this many
# failures of evidence.
_USUAL_FAILURES = 0.7
# A model of shocks reaches this weight only once a shock has been seen.
_CREDIBLE_SHOCKS = 0.005
# A forecast for this many weeks keeps only half of a recent fall in the rate, and half of the
# recent rate's variance.
_FADING_WEEKS = 8 * np.where(_FORGETS, HALF_LIFE_WEEKS, 1.0)
_EXTRA_VARIANCE, _BURST_MEAN_SQUARE = VARIANCE_RATIO - 1, 1 + 1 / BURST_SHAPE


@dataclass(frozen=True)
class Beliefs:
    """The state of all the models at one moment.

    The last axis of each field runs over the models. `stacked` adds an axis in front, for several
    moments at once.
    """

    weights: Floats
    """The probability that each model is the right one."""
    failures: Floats
    """All the failures so far, apart from those that the model puts down to bursts."""
    expected: Floats
    """The failures that the reference life expected in the same weeks."""
    recent_failures: Floats
    """Like `failures`, but with each week counting less as it recedes, by the model's half-life."""
    recent_expected: Floats
    """Like `expected`, with the same discounting."""
    surging: Floats
    """The chance that a surge is under way."""

    @classmethod
    def prior(cls) -> "Beliefs":
        """The beliefs before any data.

        The reference life counts as one failure's worth of evidence.
        """
        ones = np.ones(PRIOR.size)
        return cls(PRIOR, ones, ones, 0 * ones, 0 * ones, 0 * ones)

    @property
    def long_run_rate(self) -> Floats:
        """The steady model's rate, which rests on the whole record."""
        return self.failures[..., :1] / self.expected[..., :1]

    @classmethod
    def stacked(cls, moments: Sequence["Beliefs"]) -> "Beliefs":
        return cls(*floats([beliefs.arrays() for beliefs in moments]).swapaxes(0, 1))

    @cached_property
    def _credible_weights(self) -> Floats:
        """The weights for computing a mean, without the models of shocks that have never been seen.

        A shock takes so many units that even a tiny weight would move the mean.
        """
        weights = np.where(_HAS_SHOCKS & (self.weights < _CREDIBLE_SHOCKS), 0.0, self.weights)
        return weights / float(weights.sum())

    def mean(self, long_run_failures: float, weeks: float) -> float:
        """The mean number of failures in the next `weeks`, in which the long-run rate would bring
        `long_run_failures`.
        """
        ordinary = self._factors(floats(weeks))[0] * long_run_failures
        in_bursts = self._bursts(floats(weeks)) * _burst_size(
            floats(long_run_failures), floats(weeks)
        )
        return float(self._credible_weights @ (ordinary + in_bursts))

    def variance_ratio(self, weekly_failures: float) -> float:
        """How many times as variable a week's failures are as independent failures would be.

        It takes the rate as known, and counts shocks but no surges.
        """
        from_shocks = BURSTS_PER_WEEK * SHOCK_UNITS**2 * _BURST_MEAN_SQUARE
        ratios = VARIANCE_RATIO + from_shocks / (weekly_failures + 1e-9)
        return float(self._credible_weights @ ratios)

    def after(self, failures: Floats, expected: Floats, weeks: Floats) -> "Beliefs":
        """The beliefs after one more week, or a part of a week.

        `failures` came in that time, and `expected` is the number that the reference life expected.
        """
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
        # A week with a burst says little of the ordinary rate, so it counts only as far as it was
        # calm.
        seen, due, half_kept = was_calm * failures, was_calm * expected, np.sqrt(kept)
        return Beliefs(
            weights,
            self.failures + seen,
            self.expected + due,
            self.recent_failures * kept + seen * half_kept,
            self.recent_expected * kept + due * half_kept,
            _HAS_SURGES * np.maximum(1 - was_calm, self.surging * (1 - weeks)),
        )

    def forecast(
        self,
        long_run_failures: Floats,
        weeks: Floats,
        waited_weeks: float | None = None,
        own_share: float = 1.0,
    ) -> Gammas:
        """The forecast for the next `weeks`, in which the long-run rate would bring
        `long_run_failures`.

        Each model contributes one gamma law for a period without a burst. Each model but the steady
        one contributes a second law, for a period with a burst.

        The risk strategy asks what happens if the crew is called only at the next failure. It
        passes the age of the cycle as `waited_weeks`, and the forecast then allows for two more
        dangers. That next failure may be the first of several that come together, and a burst may
        come before it. `own_share` is the chance that the next failure is of this part type.
        """
        factors, relative_variance = self._factors(weeks)
        means = factors * long_run_failures
        scales = means * relative_variance + _EXTRA_VARIANCE
        shapes, size, exposed_weeks = means / scales, _burst_size(long_run_failures, weeks), weeks
        if waited_weeks is not None:
            shapes = shapes + own_share
            # A burst of 10 failures is fatal whenever the margin is below 10. If ordinary failures
            # come at 2 a week, they take 5 weeks to use up that last part of the margin. Those
            # weeks count as exposed too, up to the age of the cycle. This makes the risk strategy
            # keep some margin in hand, however short the lead time is.
            exposed_weeks = weeks + np.minimum(size * weeks / means, waited_weeks)
        bursts = self._bursts(exposed_weeks) + 1e-12
        chance = -np.expm1(-bursts)
        # The mean number of bursts, given that there is at least one.
        number = bursts / chance
        total = means + number * size
        variance = means * scales + size**2 * number * (bursts - number + _BURST_MEAN_SQUARE)
        burst_scales, burst_weights = variance / total, self.weights * chance

        def both(calm: Floats, burst: Floats) -> Floats:
            return np.concatenate((calm, burst[..., 1:]), axis=-1)

        return Gammas(
            both(self.weights - burst_weights, burst_weights),
            both(shapes, total / burst_scales),
            both(scales, burst_scales),
        )

    def _bursts(self, weeks: Floats) -> Floats:
        """The mean number of bursts in the next `weeks`, including a surge that may be
        under way.
        """
        return floats(BURSTS_PER_WEEK * weeks + self.surging)

    def _factors(self, weeks: Floats) -> tuple[Floats, Floats]:
        """Each model's rate for the next `weeks`, as a factor on the long-run rate, and its
        relative variance.
        """
        long_run, recent, long_run_variance, recent_variance = self._rates
        lasting = _FADING_WEEKS / (_FADING_WEEKS + weeks)
        # To be safe, a rise in the rate is taken to last, and a fall to fade.
        factors = np.maximum(recent, long_run + (recent - long_run) * lasting)
        return factors, np.maximum(long_run_variance, recent_variance * lasting)

    def arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    @cached_property
    def _rates(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each model's long-run rate and recent rate, then the relative variance of each of the
        two.

        The rates are factors on the steady model's rate.
        """
        long_run = self.failures / self.expected
        # A part type that has done better than the reference may stop doing so. Its usual rate is
        # therefore put between its own and the reference's.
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


def _burst_size(long_run_failures: Floats, weeks: Floats) -> Floats:
    """The mean number of failures that one burst brings within `weeks`.

    About half of a surge falls on its first day.
    """
    weekly_failures = long_run_failures / np.maximum(weeks, 1e-12)
    return floats(SHOCK_UNITS + SURGE_WEEKS * weekly_failures * np.cbrt(np.minimum(weeks, 1.0)))
