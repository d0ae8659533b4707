"""Orders the replacements that remove the same risk, by a preference among their units.

For example, of two failed channels, the one that carries more of the aperture's amplitude goes
first.
"""

from collections.abc import Mapping

import numpy as np

from cbm_daemon.reliability.ranking.gains import FailedUnits
from cbm_daemon.reliability.structure.levels import lost_nodes
from cbm_daemon.reliability.values import Floats, Ints


class Preferences:
    """The preference for each failed unit.

    All the units of one module get the highest preference among them.
    """

    def __init__(self, failed: FailedUnits, preference: Mapping[str, Floats]) -> None:
        own = np.zeros(failed.unit.size)
        for index, part in enumerate(failed.parts):
            own[failed.part == index] = preference[part][failed.unit[failed.part == index]]
        self._failed, self._own = failed, _highest_in_group(own, failed.module)
        self._lost = lost_nodes(failed.outlook.structure, failed.outlook.condition.down)

    def below(self, depth: int) -> Floats:
        """The preferences with which to order the units within a node at `depth`.

        The units of any lost node on a deeper level all get the highest preference among them, so
        that they stay together. A depth of −1 stands for the whole array.
        """
        failed, preferences = self._failed, self._own.copy()
        for level in range(len(self._lost) - 1, depth, -1):
            nodes = failed.unit * self._lost[level].size // failed.units_of_part
            inside = (failed.depth >= level) & self._lost[level][nodes]
            preferences[inside] = _highest_in_group(preferences[inside], nodes[inside])
        return preferences


def ranks_with_ties(values: Floats) -> Ints:
    """Ranks the values from 0 upwards. Values that differ only by rounding get the same rank."""
    order = np.argsort(values)
    rises = np.diff(values[order]) > 1e-9 * abs(values[order][1:])
    numbers = np.zeros(values.size, dtype=np.int64)
    numbers[order[1:]] = rises.cumsum()
    return numbers


def _highest_in_group(values: Floats, groups: Ints) -> Floats:
    distinct, group = np.unique(groups, return_inverse=True)
    highest = np.full(distinct.size, -np.inf)
    np.maximum.at(highest, group, values)
    return highest[group]
