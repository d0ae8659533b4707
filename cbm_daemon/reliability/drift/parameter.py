"""Describes a drifting parameter, and converts its readings to the deviations that the
models fit.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cbm_daemon.reliability.values import Floats, floats

# Deviations are cut off at this size, so that their squares stay finite.
_FARTHEST = 1e9


@dataclass(frozen=True)
class Drift:
    """One parameter with its model of drift.

    It has at least one limit, and nominal lies strictly within the limits.
    """

    model: Literal["power", "exponential", "linear", "diffusion"]
    nominal: float
    lower_limit: float | None
    upper_limit: float | None
    wraps: bool = False
    """Whether the parameter is an angle in degrees, so that 359 and −1 are the same reading."""
    learn: bool = True
    """Whether finished paths may take the model's place."""

    def unwrapped(self, values: Floats) -> Floats:
        """The readings, with an angle brought within half a turn of nominal."""
        return values - 360 * np.round((values - self.nominal) / 360) if self.wraps else values

    def wrapped(self, deviations: Floats) -> Floats:
        """The deviations, or differences between deviations, with an angle brought within half a
        turn of zero.
        """
        turn = 360 / self._limit_distance
        return deviations - turn * np.round(deviations / turn) if self.wraps else deviations

    def median(self, deviations: Floats) -> float:
        """The median deviation. For angles, it is taken around their mean direction."""
        if not self.wraps:
            return float(np.median(deviations))
        radians = math.radians(self._limit_distance)
        centre = float(np.angle(np.exp(1j * radians * deviations).sum())) / radians
        return centre + float(np.median(self.wrapped(deviations - centre)))

    def departure(self, deviation: float) -> float:
        """Converts a deviation back to a distance from nominal in the parameter's own unit, such as
        decibels.
        """
        if self.model != "exponential":
            return deviation * self._limit_distance
        growth = math.copysign(self._limit_distance, self.nominal) * deviation
        return self.nominal * math.expm1(min(growth, 100.0))

    def deviation(self, values: Floats) -> Floats:
        """Converts readings to deviations: distances from nominal, scaled so that the nearer limit
        is at 1 or −1.

        A deviation rises with the reading. For the exponential model the distances are those of the
        logarithms, which makes that model a straight line.
        """
        reach = _FARTHEST * self._limit_distance
        return np.clip(self._from_nominal(values), -reach, reach) / self._limit_distance

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lower and the upper limit as deviations. A missing limit is infinite."""
        low, high = self._limits_from_nominal
        return low / self._limit_distance, high / self._limit_distance

    def limit_towards(self, rising: Floats) -> Floats:
        """The upper limit where `rising` is positive and the lower elsewhere, or the only limit if
        there is just one.
        """
        given = [limit for limit in (self.lower_limit, self.upper_limit) if limit is not None]
        return floats(np.where(rising > 0, given[-1], given[0]))

    @cached_property
    def _limit_distance(self) -> float:
        """The distance from nominal to the nearer limit, which is a deviation of 1."""
        low, high = self._limits_from_nominal
        return min(-low, high)

    @cached_property
    def _limits_from_nominal(self) -> tuple[float, float]:
        low, high = self.lower_limit, self.upper_limit
        return (
            -math.inf if low is None else float(self._from_nominal(floats(low))),
            math.inf if high is None else float(self._from_nominal(floats(high))),
        )

    def _from_nominal(self, values: Floats) -> Floats:
        if self.model != "exponential":
            return values - self.nominal
        # A reading of zero, or of the opposite sign to nominal, has no logarithm. It counts as very
        # nearly zero.
        sign = math.copysign(1.0, self.nominal)
        return floats(
            sign * (np.log(np.maximum(sign * values, 1e-300)) - math.log(sign * self.nominal))
        )
