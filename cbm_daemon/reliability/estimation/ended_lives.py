"""The lives of a part type that are over, kept in a size that does not grow with the history."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from cbm_daemon.reliability.estimation.tally import tally_of, thinned
from cbm_daemon.reliability.values import Counted, Floats, Lives, Tally

KEPT_SINGLY = 8192
"""Whenever so many have gathered, they join the tally of the earlier ones."""
_COLUMNS = 3
_GROUPS = ("failed", "survived", "entered", "spread", "timed", "between_looks")
_NO_FAILURE = math.inf


@dataclass
class EndedLives:
    """Add a life once nothing can change it any more, which is when its unit is replaced."""

    _rows: "array[float]" = field(default_factory=lambda: array("d"))
    """Three ages for each life: at its end, when it came under watch, and last seen working."""
    _earlier: Tally | None = None

    def add_failure(
        self, age_hours: float, entered_hours: float = 0.0, seen_working_hours: float | None = None
    ) -> None:
        """`seen_working_hours` is for a failure that a look revealed. All three are ages."""
        seen = age_hours if seen_working_hours is None else seen_working_hours
        self._add(age_hours, entered_hours, seen)

    def add_survivor(self, age_hours: float, entered_hours: float = 0.0) -> None:
        """A unit that was taken out while it worked."""
        self._add(age_hours, entered_hours, _NO_FAILURE)

    def joined(self, present: Lives) -> Lives:
        """These lives and those of the units now in place, whose ages may be in any order."""
        ages, entered, seen = np.array(self._rows).reshape(-1, _COLUMNS).T
        failed, looked = seen != _NO_FAILURE, seen < ages
        return Lives(
            np.sort(np.concatenate((ages[failed], present.failed))),
            np.sort(np.concatenate((ages[~failed], present.survived))),
            np.concatenate((entered[entered > 0], present.entered)),
            np.concatenate((np.column_stack((seen[looked], ages[looked])), present.between_looks)),
            self._earlier,
        )

    def copy(self) -> "EndedLives":
        return EndedLives(self._rows[:], self._earlier)

    def to_blocks(self) -> list[Floats]:
        """For a checkpoint."""
        rows, tally = np.array(self._rows), self._earlier
        if tally is None:
            return [rows, np.empty(0)]
        groups = (getattr(tally, name) for name in _GROUPS)
        blocks = [block for group in groups for block in (group.ages, group.counts)]
        return [rows, np.array([tally.log_widths]), *blocks]

    @classmethod
    def from_blocks(cls, blocks: Iterator[Floats]) -> "EndedLives":
        """Takes just the blocks that `to_blocks` gave."""
        rows, log_widths = array("d", next(blocks).tobytes()), next(blocks)
        if not log_widths.size:
            return cls(rows)
        groups = {name: Counted(next(blocks), next(blocks)) for name in _GROUPS}
        return cls(rows, Tally(**groups, log_widths=float(log_widths[0])))

    def _add(self, age_hours: float, entered_hours: float, seen_working_hours: float) -> None:
        entered_hours = min(entered_hours, age_hours)
        self._rows.extend((age_hours, entered_hours, max(seen_working_hours, entered_hours)))
        if len(self._rows) >= KEPT_SINGLY * _COLUMNS:
            self._earlier = thinned(tally_of(self.joined(Lives(np.empty(0), np.empty(0)))))
            self._rows = array("d")
