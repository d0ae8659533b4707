"""The best interval between planned services (Kostanovskyi 2021, 6.1–6.25).

Over an interval τ, a service loses unit·(1 + failed units), and the failures lose repair·(−ln P_A).
Both criteria minimise their sum per hour: once in hours of downtime, once in money. A part type
with a rate of its own is counted at that rate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.reliability.values import Floats, finite, floats

Criterion = Literal["utilisation", "cost"]
CRITERIA: tuple[Criterion, ...] = ("utilisation", "cost")

_NEAR_BEST_FACTOR = 1.01
_LAST_RELIABILITY = 1e-6  # below it, rounding spoils ln P_A
_DECADES, _POINTS = 8, 800


@dataclass(frozen=True)
class Optimum:
    interval_hours: float | None = None
    value: float | None = None
    near_hours: tuple[float, float | None] | None = None
    """The intervals whose downtime, or cost, is within 1% of the least."""
    run_to_failure: float | None = None
    """The value without planned service; None if the cost then grows without limit."""
    gain: float | None = None
    note: str | None = None
    """Why there is no optimum."""


@dataclass(frozen=True)
class PeriodicService:
    """Arrays that are serviced together."""

    arrays: Sequence[ArrayModel]
    criterion: Criterion

    def value(self, hours: ArrayLike) -> Floats:
        return self._as_value(self._loss(hours))

    def optimum(self) -> Optimum:
        grid = self._last_hours * np.logspace(-_DECADES, 0, _POINTS)
        losses = self._loss(grid)
        best, limit = int(losses.argmin()), self._run_to_failure_loss or float(losses[-1])
        run_to_failure = finite(float(self._as_value(floats(limit))))
        unit, repair = self._service_keys
        if not losses.any():
            return Optimum(note=f"Every interval is as good, because {unit} and {repair} are 0.")
        if best == 0:
            note = f"No best interval: while {unit} is 0, a shorter one is always better."
            return Optimum(run_to_failure=run_to_failure, note=note)
        if losses[best] > min(limit, losses[-1]) * (1 - 1e-6):
            note = "No finite optimum: planned service does no better than running to failure."
            return Optimum(run_to_failure=run_to_failure, note=note)
        found = minimize_scalar(
            lambda x: float(self._loss(math.exp(x))),
            bounds=(math.log(grid[best - 1]), math.log(grid[best + 1])),
            options={"xatol": 1e-7},
        )
        hours, least = math.exp(found.x), float(found.fun)
        worse_hours = grid[losses > _NEAR_BEST_FACTOR * least]

        def edge(beyond: Floats) -> float | None:
            if not beyond.size:
                return None
            return float(
                brentq(lambda h: float(self._loss(h)) - _NEAR_BEST_FACTOR * least, hours, beyond[0])
            )

        near = (
            edge(worse_hours[worse_hours < hours][::-1]) or 0.0,
            edge(worse_hours[worse_hours > hours]),
        )
        gain = 1 - (least / limit if self.criterion == "cost" else (1 + least) / (1 + limit))
        return Optimum(hours, float(self._as_value(floats(least))), near, run_to_failure, gain)

    def _as_value(self, loss: Floats) -> Floats:
        return loss if self.criterion == "cost" else 1 / (1 + loss)

    @property
    def _service_keys(self) -> tuple[str, str]:
        kind = "cost" if self.criterion == "cost" else "hours"
        return f"unit_{kind}", f"repair_{kind}"

    def _loss(self, hours: ArrayLike) -> Floats:
        hours = floats(hours)
        total = np.zeros(hours.shape)
        for array, last_hours in zip(self.arrays, self._horizons_hours, strict=True):
            unit, repair = (getattr(array.config.service, key) for key in self._service_keys)
            rate = (
                array.service_rates.unit_cost
                if self.criterion == "cost"
                else array.service_rates.unit_hours
            )
            for part in array.parts:
                total = total + rate(part) * array.modules(part) * array.module_failure(part, hours)
            total = total + unit + repair * _expected_repairs(array, hours, last_hours)
        return total / hours

    @cached_property
    def _horizons_hours(self) -> list[float]:
        ends = (array.survival.gamma_life_hours(_LAST_RELIABILITY) for array in self.arrays)
        return [min(max(float(end), 1e-9), 1e15) for end in ends]

    @property
    def _last_hours(self) -> float:
        return max(self._horizons_hours)

    @property
    def _run_to_failure_loss(self) -> float:
        """Of the loss as τ → ∞ (6.10, 6.11): only the needed units are left, and each is old."""
        return sum(
            repair * units * life.law.final_hazard * life.duty / float(life.mttf_hours)
            for array in self.arrays
            if (repair := getattr(array.config.service, self._service_keys[1]))
            for part, units in array.needed_units.items()
            for life in [array.lives[part]]
        )


def _expected_repairs(array: ArrayModel, hours: Floats, last_hours: float) -> Floats:
    """−ln P_A. A group's interval may outlast a weak array, whose hazard is then held level."""
    points = np.append(np.minimum(hours, last_hours), [0.99 * last_hours, last_hours])
    hazard = -np.log1p(-np.minimum(array.survival.failure(points), 1 - 1e-15))
    slope = (hazard[-1] - hazard[-2]) / (0.01 * last_hours)
    return floats(hazard[:-2].reshape(hours.shape) + slope * np.maximum(hours - last_hours, 0.0))
