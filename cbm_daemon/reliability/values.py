"""The types that the estimators and the survival function share."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True)
class Estimate:
    """A value with one-sided bounds. Unknown is None, never NaN or infinity."""

    value: float | None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Lives:
    """Every life of one part type, in that type's own operating hours."""

    failed: Floats
    """Ages at failure, ascending."""
    survived: Floats
    """Ages of the units still running or replaced while working, ascending."""
    entered: Floats = field(default_factory=lambda: np.empty(0))
    """For each life that was not watched from age 0, the age from which it was. In any order."""
    between_looks: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """For each failure that a look revealed: the age last seen working, and the age found down.

    The second age is in `failed` too.
    """

    @cached_property
    def exposure_hours(self) -> float:
        return float(self.failed.sum() + self.survived.sum() - self.entered.sum())

    @cached_property
    def outlived_by(self) -> Ints:
        """For each failure, how many of the lives without one reached its age."""
        if self.failed.size < self.survived.size:
            return self.survived.size - np.searchsorted(self.survived, self.failed)
        # Looked up from the survivors' side, as they are the fewer in a long history.
        reached = np.searchsorted(self.failed, self.survived, side="right")
        between = np.diff(np.concatenate(([0], reached, [self.failed.size])))
        return np.arange(self.survived.size, -1, -1).repeat(between)
