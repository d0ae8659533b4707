"""Estimates each part type's MTTF, and chooses the estimate on which the array's figures rest."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cbm_daemon.config import Part
from cbm_daemon.method.quantile_method import (
    FEWEST_FOR_BOUNDS,
    quantile_mttf,
    refuting_hours,
)
from cbm_daemon.reliability.estimation.likelihood import Fit, fit
from cbm_daemon.reliability.estimation.posterior import Posterior, mttf_posterior
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.values import Estimate
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.wear_clock import WearClock

Source = Literal["datasheet", "quantile", "likelihood"]

FEWEST_TO_FORECAST_WITH_SHAPE = 10


@dataclass(frozen=True)
class PartEstimates:
    """The estimates of one part type in one array. Each is computed when first asked for."""

    part: Part
    sample: Sample
    duty: float
    confidence: float

    @property
    def failures(self) -> int:
        return self.sample.lives.failures

    @property
    def law(self) -> Law:
        return self.part.datasheet.law

    @property
    def datasheet(self) -> Life:
        return replace(self.part.datasheet, duty=self.duty)

    @cached_property
    def quantile(self) -> Estimate | None:
        return quantile_mttf(self.law, self.sample, self.confidence)

    @cached_property
    def likelihood(self) -> Fit:
        return fit(self.law, self.sample, self.confidence, fit_shape=self.part.fit_shape)

    @cached_property
    def at_configured_shape(self) -> Fit:
        """The likelihood estimate with the law's shape held at its configured value."""
        if not self.part.fit_shape:
            return self.likelihood
        return fit(self.law, self.sample, self.confidence)

    @property
    def forecast_law(self) -> Law:
        """The life law that the forecasts use.

        It is the configured law. With `fit_shape`, it takes the fitted shape once at least ten
        failures have determined that shape.
        """
        if self.part.fit_shape and self.failures >= FEWEST_TO_FORECAST_WITH_SHAPE:
            found = self.likelihood
            if found.status == "ok" and found.shape and found.shape.value:
                # If old units were watched only briefly, the shape may lack one of its bounds.
                bounded = found.shape.lower and found.shape.upper
                if bounded or not self.sample.truncated:
                    return replace(self.law, shape=found.shape.value)
        return self.law

    @cached_property
    def refuting_hours(self) -> float:
        """The shortest MTTF that the survived hours allow. A lower quantile estimate is refuted."""
        return refuting_hours(self.law, self.sample)

    @cached_property
    def chosen(self) -> tuple[Source, Estimate]:
        """The MTTF that the published method uses, and its source.

        It is the quantile estimate. If the survived hours refute that estimate, it is the
        likelihood estimate. It is the datasheet's MTTF if there is no estimate yet, or if the part
        type is configured with `estimate = false`.
        """
        if self.part.estimate and self.quantile is not None:
            if self.quantile.value and self.quantile.value >= self.refuting_hours:
                return "quantile", self.quantile
            # Like the quantile method, keep the configured shape, and give no bounds until
            # the seventh failure.
            likely = self.at_configured_shape
            if likely.mttf_hours.value:
                few = self.failures < FEWEST_FOR_BOUNDS
                return "likelihood", Estimate(likely.mttf_hours.value) if few else likely.mttf_hours
        return "datasheet", Estimate(self.part.mttf_hours)

    @cached_property
    def bounded(self) -> Life:
        """A life that carries three MTTFs at once: the chosen value, its lower and its upper bound.

        A missing bound is replaced by the value.
        """
        mttf = self.chosen[1]
        hours = [mttf.value, mttf.lower or mttf.value, mttf.upper or mttf.value]
        return Life(self.law, np.array(hours), self.duty)

    def life(self, bound: Literal["value", "lower", "upper"] = "value") -> Life:
        """Return the life at a bound of the chosen MTTF, or at its value if it has no bound."""
        mttf = self.chosen[1]
        return Life(self.law, getattr(mttf, bound) or mttf.value or self.part.mttf_hours, self.duty)

    @cached_property
    def posterior(self) -> Posterior:
        """How probable each MTTF is, given the datasheet and the record. The outlook uses this."""
        if not self.part.estimate:
            return Posterior.certain(self.law, self.part.mttf_hours)
        return mttf_posterior(self.forecast_law, self.sample, self.part.mttf_hours)


def estimate_parts(state: ArrayState, clock: WearClock, hours: float) -> dict[str, PartEstimates]:
    """Return each part type's estimates as they were at `hours`.

    `hours` must not precede the last failure or replacement.
    """
    return {
        name: PartEstimates(
            units.part,
            Sample(units.lives(clock.worn_hours(name, hours))),
            clock.duty(name, hours),
            state.config.confidence,
        )
        for name, units in state.parts.items()
    }
