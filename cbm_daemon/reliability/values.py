"""The types that the estimators and the survival function share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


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

    @property
    def exposure_hours(self) -> float:
        return float(self.failed.sum() + self.survived.sum())
