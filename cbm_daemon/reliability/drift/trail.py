"""Keeps a few of each unit's readings to be drawn: the first, the latest, and ever fewer the
further back they lie.

Every second reading goes to the first group of slots, every second of the rest to the next group,
and so on. Each group keeps its latest three readings, so twenty years of daily readings take 37
slots.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cbm_daemon.reliability.values import Floats, Ints, floats

_EACH, _GROUPS = 3, 12


@dataclass
class Trail:
    slots: NDArray[np.float32]
    """The readings, indexed by slot, then by 0 for the age or 1 for the value, then by unit.

    An empty slot holds NaN.
    """

    @classmethod
    def new(cls, units: int) -> "Trail":
        return cls(np.full((1, 2, units), np.nan, dtype=np.float32))

    def add(self, units: Ints, earlier: Floats, ages: Floats, values: Floats) -> None:
        """Adds one reading for each of these units.

        `earlier` is how many readings each has had before.
        """
        number = earlier.astype(np.int64)
        group = np.minimum(np.frexp(number & -number)[1] - 1, _GROUPS - 1).clip(0)
        slot = np.where(number > 0, 1 + _EACH * group + (number >> group + 1) % _EACH, 0)
        if (missing := int(slot.max()) + 1 - len(self.slots)) > 0:
            self.slots = np.pad(self.slots, ((0, missing), (0, 0), (0, 0)), constant_values=np.nan)
        self.slots[slot, 0, units], self.slots[slot, 1, units] = ages, values

    def of(self, unit: int) -> tuple[Floats, Floats]:
        """The ages and the values of one unit's kept readings, in order of age."""
        ages, values = floats(self.slots[:, :, unit]).T
        order = np.argsort(ages)[: np.count_nonzero(~np.isnan(ages))]
        return ages[order], values[order]
