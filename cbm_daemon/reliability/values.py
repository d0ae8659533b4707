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
class Counted:
    """Ages, and how many lives have each."""

    ages: Floats
    counts: Floats

    @property
    def count(self) -> int:
        return round(float(self.counts.sum()))

    @property
    def hours(self) -> float:
        return float((self.ages * self.counts).sum())


@dataclass(frozen=True)
class Tally:
    """Lives counted by age. The first three fields are as in `Lives`, with each age once."""

    failed: Counted
    survived: Counted
    entered: Counted
    spread: Counted
    """As `failed`, but those that one look revealed together lie evenly since the look before."""
    timed: Counted
    """The failures whose age is known, from a report or from two looks close together."""
    between_looks: Counted
    """The other failures, each with two ages: last seen working, and found down."""
    log_widths: float
    """The summed logs of the hours between the close looks, a constant of the likelihood."""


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
    earlier: Tally | None = None
    """The older lives of a long history. They are not in the fields above."""

    @property
    def failures(self) -> int:
        return self.failed.size + (self.earlier.failed.count if self.earlier else 0)

    @cached_property
    def exposure_hours(self) -> float:
        """The unit-hours watched, up to each failure's report."""
        lived, unwatched = float(self.failed.sum() + self.survived.sum()), float(self.entered.sum())
        if self.earlier:
            lived += self.earlier.failed.hours + self.earlier.survived.hours
            unwatched += self.earlier.entered.hours
        # Where nothing has been watched yet, the two sums differ by their rounding.
        return lived - unwatched if lived - unwatched > 1e-12 * lived else 0.0
