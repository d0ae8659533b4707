"""Turns the forecast of failures into factors on each part type's hazard, so that it works with any
life law.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cbm_daemon.reliability.forecast.beliefs import Beliefs
from cbm_daemon.reliability.forecast.gammas import Gammas, tails_between
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.forecast.nodes import NodeRates
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Floats, floats

# The expected failures are divided by, and can be nearly 0 for young units. This is their floor.
_FEWEST_EXPECTED = 1e-9
# A node's factor is taken as certain if its variance is below this, which saves time.
_LEAST_NODE_VARIANCE = 0.05
_NODE_TAILS = floats([0.0, 0.001, 0.01, 0.05, 0.2, 0.5, 1.0])


@dataclass(frozen=True)
class ScaledLife(Life):
    """A life whose hazard is multiplied by a factor."""

    factor: Floats = field(default_factory=lambda: np.ones(()))
    """The factor on the hazard. It may be an array of alternatives, as the MTTF may."""

    def hazard(self, age_hours: ArrayLike, hours: ArrayLike) -> Floats:
        return super().hazard(age_hours, hours) * self.factor


def scaled(life: Life, factor: Floats) -> Life:
    """The life with its hazard multiplied by `factor`. The life must have a single MTTF."""
    mttf_hours = np.reshape(life.mttf_hours, (1,) * factor.ndim) if factor.ndim else life.mttf_hours
    return ScaledLife(life.law, mttf_hours, life.duty, factor)


@dataclass(frozen=True)
class Alternatives:
    """The possible futures in which the failure rates are not steady, as lives with weights."""

    steady_weight: float
    """The probability that every rate is steady. With `weights`, it adds up to 1."""
    lives: Mapping[str, Life]
    """Each part type's life, with one future at each index of its last axis."""
    weights: Floats
    node_weights: Floats | None
    """The probabilities along the lives' first axis, if single nodes may also depart from the
    common rate.
    """


@dataclass(frozen=True)
class RateChanges:
    """What the recent failures say about each part type whose MTTF is estimated.

    It is empty for an array that takes its datasheet as certain.
    """

    beliefs: Mapping[str, Beliefs] = field(default_factory=dict)
    nodes: Mapping[str, NodeRates] = field(default_factory=dict)
    waited_hours: float | None = None
    """The age of the cycle, if the forecast is for a call at the next failure.

    See `Beliefs.forecast`.
    """

    @property
    def node_factors(self) -> dict[str, Floats]:
        """The factor on each top-level node's rate, for the part types whose nodes differ."""
        return {part: rates.factors for part, rates in self.nodes.items() if rates.differ}

    def forecast(
        self, part: str, life: Life, long_run_failures: float, hours: float, own_share: float = 1.0
    ) -> Gammas:
        """The forecast of one part type's failures in the next `hours` of the array's meter."""
        weeks_per_hour = life.duty / WEEK_HOURS
        waited = None if self.waited_hours is None else self.waited_hours * weeks_per_hour
        expected = floats(max(long_run_failures, _FEWEST_EXPECTED))
        weeks = floats(hours * weeks_per_hour)
        return self.beliefs[part].forecast(expected, weeks, waited, own_share)

    def mean_factor(self, part: str, life: Life, long_run_failures: float, hours: float) -> float:
        """The mean forecast of one part type's failures in the next `hours`, as a factor on
        `long_run_failures`.
        """
        expected, weeks = max(long_run_failures, _FEWEST_EXPECTED), hours * life.duty / WEEK_HOURS
        return self.beliefs[part].mean(expected, weeks) / expected

    def alternatives(
        self,
        lives: Mapping[str, Life],
        long_run_failures: Mapping[str, float],
        hours: float,
        finest: float,
    ) -> Alternatives:
        """Cuts the forecast for the next `hours` into futures, from the worst to the mildest.

        The part types are taken to have their bad periods together, as they would from a common
        cause. So the worst future has the highest rate of every part type. All the futures that are
        rarer than `finest` are joined into one.
        """
        total = sum(long_run_failures.values())
        forecasts = {
            part: self.forecast(
                part, lives[part], expected, hours, expected / total if total else 1
            )
            for part, expected in long_run_failures.items()
        }
        steady = float(min(forecast.weights[0] for forecast in forecasts.values()))
        tails = tails_between(finest, 1 - steady)
        factors = {}
        for part, forecast in forecasts.items():
            weights = np.concatenate(([forecast.weights[0] - steady], forecast.weights[1:]))
            means = Gammas(weights, forecast.shapes, forecast.scales).slice_means(tails)
            factors[part] = means / max(long_run_failures[part], _FEWEST_EXPECTED)
        scatters = self._node_scatter(lives, hours)
        for part, scatter in scatters.items():
            factors[part] = scatter[:, None] * factors[part]
        found = {part: scaled(lives[part], factor) for part, factor in factors.items()}
        node_weights = np.diff(_NODE_TAILS) if scatters else None
        return Alternatives(steady, {**lives, **found}, np.diff(tails), node_weights)

    def _node_scatter(self, lives: Mapping[str, Life], hours: float) -> dict[str, Floats]:
        """The factors by which a single node's rate may depart from its forecast in the next
        `hours`.
        """
        scatters = {}
        for part, rates in self.nodes.items():
            variance = rates.variance(hours * lives[part].duty / WEEK_HOURS)
            if variance > _LEAST_NODE_VARIANCE:
                law = Gammas(np.ones(1), floats([1 / variance]), floats([variance]))
                scatters[part] = law.slice_means(_NODE_TAILS)
        return scatters
