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
    """The value, or None if it is infinite or NaN, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True)
class Estimate:
    """A value with its one-sided confidence bounds.

    An unknown figure is None, never NaN or infinity.
    """

    value: float | None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class AgeCounts:
    """A list of ages, with the number of lives at each."""

    ages: Floats
    counts: Floats

    @property
    def count(self) -> int:
        return round(float(self.counts.sum()))

    @property
    def hours(self) -> float:
        """The sum of the ages of all the lives."""
        return float((self.ages * self.counts).sum())


@dataclass(frozen=True)
class Tally:
    """The lives of a part type, counted by age instead of listed one by one.

    `failed`, `survived` and `entered` mean the same as in `Lives`. The other fields hold the same
    failures again, in the forms that the estimators need when inspections revealed some of them.
    """

    failed: AgeCounts
    survived: AgeCounts
    entered: AgeCounts
    spread: AgeCounts
    """All failures, for the quantile method.

    Failures that one inspection revealed together are spread evenly over the time since the
    inspection before, so that each has an age of its own.
    """
    timed: AgeCounts
    """The failures whose age is known, from a report or from two inspections close together."""
    between_inspections: AgeCounts
    """The failures that are not in `timed`. Each has two ages: last seen working, and found down.
    """
    log_widths: float
    """The sum of ln(hours between the two inspections) over the failures that close inspections
    dated.

    It turns their densities into probabilities, and so is a constant term of the log-likelihood.
    """


@dataclass(frozen=True)
class Lives:
    """The record from which a part type's MTTF is estimated: the age that each of its units
    reached.

    A *life* is the service of one unit, until it fails, until it is replaced, or until now. Ages
    are in the part type's own operating hours. An *inspection* is a check, such as a snapshot, that
    finds a unit down without telling when it failed.
    """

    failed: Floats
    """The ages at which units failed, ascending."""
    survived: Floats
    """The ages of the units that still work or were replaced while working, ascending."""
    entered: Floats = field(default_factory=lambda: np.empty(0))
    """The age at which observation began, for each life that was not observed from new. In any
    order.

    If the daemon is installed on an array that has run for 5000 h, every unit enters at 5000.
    """
    between_inspections: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Two ages for each failure that an inspection revealed: last seen working, and found down.

    The second age is in `failed` too.
    """
    earlier: Tally | None = None
    """The older lives of a long history, as counts to save space. They are not in the fields above.
    """

    @property
    def failures(self) -> int:
        return self.failed.size + (self.earlier.failed.count if self.earlier else 0)

    @cached_property
    def exposure_hours(self) -> float:
        """The total unit-hours under observation.

        A failed unit counts until its failure was reported.
        """
        lived, unwatched = float(self.failed.sum() + self.survived.sum()), float(self.entered.sum())
        if self.earlier:
            lived += self.earlier.failed.hours + self.earlier.survived.hours
            unwatched += self.earlier.entered.hours
        # If nothing has been observed yet, the two sums differ only by rounding, which must give 0.
        return lived - unwatched if lived - unwatched > 1e-12 * lived else 0.0
