"""Lives as weighted points, few enough that a likelihood costs the same after twenty years."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import Floats, Lives

_BINS = 96


@dataclass(frozen=True)
class Points:
    log_ages: Floats
    weights: Floats

    @cached_property
    def count(self) -> float:
        return float(self.weights.sum())


@dataclass(frozen=True)
class Sample:
    """Lives of length zero are left out: they say nothing about how a unit ages."""

    lives: Lives
    profiles: dict[Law, Any] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def failed(self) -> Points:
        return _condense(self.lives.failed)

    @cached_property
    def survived(self) -> Points:
        return _condense(self.lives.survived)

    @cached_property
    def everyone(self) -> Points:
        both = (self.failed, self.survived)
        return Points(
            np.concatenate([points.log_ages for points in both]),
            np.concatenate([points.weights for points in both]),
        )

    @cached_property
    def dead_on_arrival(self) -> int:
        return int(np.searchsorted(self.lives.failed, 0.0, side="right"))


def _condense(ages: Floats) -> Points:
    """Ties become weights; a crowd becomes two points a bin, with the bin's mean and variance."""
    ages = ages[np.searchsorted(ages, 0.0, side="right") :]
    if not ages.size:
        return Points(ages, ages)
    ends = np.append(np.flatnonzero(ages[1:] != ages[:-1]), ages.size - 1)
    logs, weights = np.log(ages[ends]), np.diff(ends, prepend=-1).astype(float)
    if logs.size <= 4 * _BINS:
        return Points(logs, weights)
    by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
    starts = np.union1d(by_width, np.arange(_BINS) * logs.size // _BINS)
    total = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * logs, starts) / total
    spread = np.sqrt(np.maximum(np.add.reduceat(weights * logs**2, starts) / total - mean**2, 0))
    return Points(np.concatenate((mean - spread, mean + spread)), np.tile(total / 2, 2))
