"""Finds the best interval between planned services (Kostanovskyi 2021, 6.1–6.25).

Frequent services waste stops, and rare services let the array fail. With a service every τ hours,
the loss per hour is

    (unit × (1 + expected failed modules) + repair × (−ln P_A(τ))) / τ

The 1 stands for the visit itself. P_A(τ) is the array's reliability, and −ln P_A(τ) is the expected
number of emergency repairs in one interval. A part type that has a rate of its own is counted at
that rate.

The criterion `cost` uses `unit_cost` and `repair_cost`, and its value is the loss itself. The
criterion `utilisation` uses `unit_hours` and `repair_hours`, and its value is 1 / (1 + loss).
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
_LAST_RELIABILITY = 1e-6  # below this reliability, rounding errors spoil ln P_A
_DECADES, _POINTS = 8, 800  # the span and the size of the grid of intervals


@dataclass(frozen=True)
class Optimum:
    """The best interval, and the criterion's value there. These are JSON fields of `cbm plan`."""

    interval_hours: float | None = None
    value: float | None = None
    near_hours: tuple[float, float | None] | None = None
    """The shortest and the longest interval whose loss is within 1% of the least."""
    run_to_failure: float | None = None
    """The criterion's value with no planned service, or None if the cost then has no limit."""
    gain: float | None = None
    """How much better the best interval is than running to failure.

    It is 1 − best / run to failure for the cost, and 1 − run to failure / best for the utilisation.
    """
    note: str | None = None
    """A sentence that says why there is no optimum, if there is none."""


@dataclass(frozen=True)
class PeriodicService:
    """One or more arrays that are serviced together at a fixed interval. Their losses add up."""

    arrays: Sequence[ArrayModel]
    criterion: Criterion

    def value(self, hours: ArrayLike) -> Floats:
        """Returns the cost per hour, or the utilisation, with a service every so many hours."""
        return self._as_value(self._loss(hours))

    def optimum(self) -> Optimum:
        """Searches a logarithmic grid of intervals, and then refines the best point on it."""
        grid = self._last_hours * np.logspace(-_DECADES, 0, _POINTS)
        losses = self._loss(grid)
        # Under infant mortality the limit is 0, and the longest interval on the grid stands in.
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
            """Returns the interval, on the way to `beyond`, whose loss is 1% above the least."""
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
        """The two keys of the `service` table that this criterion uses."""
        kind = "cost" if self.criterion == "cost" else "hours"
        return f"unit_{kind}", f"repair_{kind}"

    def _loss(self, hours: ArrayLike) -> Floats:
        """Returns the loss per hour, by the formula at the top of this module."""
        hours = floats(hours)
        total = np.zeros(hours.shape)
        for array, last_hours in zip(self.arrays, self._horizons_hours, strict=True):
            unit, repair = (getattr(array.config.service, key) for key in self._service_keys)
            rates = array.service_rates
            rate = rates.unit_cost if self.criterion == "cost" else rates.unit_hours
            for part in array.parts:
                total = total + rate(part) * array.modules(part) * array.module_failure(part, hours)
            total = total + unit + repair * _expected_repairs(array, hours, last_hours)
        return total / hours

    @cached_property
    def _horizons_hours(self) -> list[float]:
        """For each array, the hours beyond which its reliability is too small to compute."""
        ends = (array.survival.gamma_life_hours(_LAST_RELIABILITY) for array in self.arrays)
        return [min(max(float(end), 1e-9), 1e15) for end in ends]

    @property
    def _last_hours(self) -> float:
        return max(self._horizons_hours)

    @property
    def _run_to_failure_loss(self) -> float:
        """The loss per hour as the interval grows without end (6.10, 6.11).

        The array is then always on the edge of failure. Only the units that it needs are working,
        all of them are old, and each failure among them costs an emergency repair.
        """
        return sum(
            repair * units * life.law.final_hazard * life.duty / float(life.mttf_hours)
            for array in self.arrays
            if (repair := getattr(array.config.service, self._service_keys[1]))
            for part, units in array.needed_units.items()
            for life in [array.lives[part]]
        )


def _expected_repairs(array: ArrayModel, hours: Floats, last_hours: float) -> Floats:
    """Returns −ln P_A, the expected number of emergency repairs within these hours.

    Where arrays are serviced together, the interval may go beyond a weak array's `last_hours`. That
    array is then taken to go on failing at the rate that it had reached.
    """
    points = np.append(np.minimum(hours, last_hours), [0.99 * last_hours, last_hours])
    hazard = -np.log1p(-np.minimum(array.survival.failure(points), 1 - 1e-15))
    slope = (hazard[-1] - hazard[-2]) / (0.01 * last_hours)
    return floats(hazard[:-2].reshape(hours.shape) + slope * np.maximum(hours - last_hours, 0.0))
