"""What a part type's lives say of it, and which estimate the array's figures rest on."""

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
    """Each figure is computed when first asked for."""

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
        if not self.part.fit_shape:
            return self.likelihood
        return fit(self.law, self.sample, self.confidence)

    @property
    def forecast_law(self) -> Law:
        """With the fitted shape, once enough failures identify it."""
        if self.part.fit_shape and self.failures >= FEWEST_TO_FORECAST_WITH_SHAPE:
            found = self.likelihood
            if found.status == "ok" and found.shape and found.shape.value:
                # A short watch of old units can leave one side of the shape wide open.
                bounded = found.shape.lower and found.shape.upper
                if bounded or not self.sample.truncated:
                    return replace(self.law, shape=found.shape.value)
        return self.law

    @cached_property
    def refuting_hours(self) -> float:
        """A quantile estimate below this is refuted by the hours survived."""
        return refuting_hours(self.law, self.sample)

    @cached_property
    def chosen(self) -> tuple[Source, Estimate]:
        """The MTTF that the published method goes on with."""
        if self.part.estimate and self.quantile is not None:
            if self.quantile.value and self.quantile.value >= self.refuting_hours:
                return "quantile", self.quantile
            # The published method keeps the configured shape, and has no bounds on few failures.
            likely = self.at_configured_shape
            if likely.mttf_hours.value:
                few = self.failures < FEWEST_FOR_BOUNDS
                return "likelihood", Estimate(likely.mttf_hours.value) if few else likely.mttf_hours
        return "datasheet", Estimate(self.part.mttf_hours)

    @cached_property
    def bounded(self) -> Life:
        """With three MTTFs: the value, its lower bound and its upper bound."""
        mttf = self.chosen[1]
        hours = [mttf.value, mttf.lower or mttf.value, mttf.upper or mttf.value]
        return Life(self.law, np.array(hours), self.duty)

    def life(self, bound: Literal["value", "lower", "upper"] = "value") -> Life:
        mttf = self.chosen[1]
        return Life(self.law, getattr(mttf, bound) or mttf.value or self.part.mttf_hours, self.duty)

    @cached_property
    def posterior(self) -> Posterior:
        if not self.part.estimate:
            return Posterior.certain(self.law, self.part.mttf_hours)
        return mttf_posterior(self.forecast_law, self.sample, self.part.mttf_hours)


def estimate_parts(state: ArrayState, clock: WearClock, hours: float) -> dict[str, PartEstimates]:
    """As at `hours`, which must not precede the last failure or replacement."""
    return {
        name: PartEstimates(
            units.part,
            Sample(units.lives(clock.worn_hours(name, hours))),
            clock.duty(name, hours),
            state.config.confidence,
        )
        for name, units in state.parts.items()
    }
