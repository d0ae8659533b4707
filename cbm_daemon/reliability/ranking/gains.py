"""Works out what replacing each failed unit gains, without trying every combination of
replacements.

A node's *harm* is its chance of being lost, or its number of dark channels where the array's limit
is on those. A replacement's *gain* is how much it lowers that harm. Nodes are independent, so one
calculation can try the first replacement in every node at once, the next calculation the first two,
and so on. The gains on one level then set the order of repair on the level above.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from cbm_daemon.reliability.roots import rising_root
from cbm_daemon.reliability.structure.levels import Condition, dark_channels, darkening_units
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Flags, Floats, Ints, floats

# The harm is computed for at most this many numbers of repairs in a node, and interpolated between
# them.
_MOST_STEPS = 20


class FailedUnits:
    """The failed units of every part type, as arrays with one entry for each unit.

    `part` indexes `parts`, and `unit` is the unit's number within its part type. `depth` is its
    level, and `units_of_part` is how many units its part type has. Units with the same `module` are
    replaced together.

    Failed units for which a redundant unit stands in are left out. `reserves.py` ranks them.
    """

    def __init__(self, outlook: Outlook, module_sizes: Mapping[str, int], hours: float) -> None:
        self.outlook, self.hours, self.lives = outlook, hours, outlook.present_lives(hours)
        self.parts, places = list(outlook.structure.places), outlook.structure.places.values()
        down = darkening_units(outlook.structure, outlook.condition.down, module_sizes)
        units = [np.flatnonzero(down[part]) for part in self.parts]
        self.part = np.arange(len(units)).repeat([found.size for found in units])
        self.unit = np.concatenate(units)
        self.depth = np.array([place.depth for place in places])[self.part]
        self.units_of_part = np.array([place.units for place in places])[self.part]
        sizes = np.array([module_sizes[part] for part in self.parts])[self.part]
        self.module = self.part * (1 << 32) + self.unit // sizes

    def gains_at(self, depth: int, below: Floats, places: Ints) -> tuple[Floats, Ints]:
        """Each unit's gain to its node at `depth`, and its place in the order of repair.

        `below` and `places` are the results for the level below. The order goes node by node.
        Within a node, the node's own parts come first, and then its children's parts by their
        gains.
        """
        inside = np.flatnonzero(self.depth >= depth)
        node = self.unit[inside] * self.outlook.structure.nodes(depth) // self.units_of_part[inside]
        _, module, crowd = np.unique(self.module[inside], return_inverse=True, return_counts=True)
        deeper = self.depth[inside] > depth
        order = np.lexsort((places[inside], -crowd[module], -below[inside], deeper, node))
        inside, node = inside[order], node[order]
        nodes, first, row = np.unique(node, return_index=True, return_inverse=True)
        turn = np.arange(node.size) - first[row]

        steps = np.unique(np.linspace(0, turn.max() + 1, _MOST_STEPS + 1).round()).astype(int)
        harms = np.array([self._harm(depth, inside[turn < step]) for step in steps])
        if depth == 0 and self.outlook.structure.max_dark is None:
            harms = np.log1p(_saddle_point(harms[0], self.outlook.structure.permitted) * harms)
        rates = _shared_gains(steps, harms[:, nodes])
        gains, places = np.zeros(self.unit.size), places.copy()
        gains[inside] = rates[np.searchsorted(steps, turn, side="right") - 1, row]
        places[inside] = np.arange(inside.size)
        return gains, places

    def _harm(self, depth: int, renewed: Ints) -> Floats:
        """Each node's chance of being lost, or its number of dark channels, after the `renewed`
        units are replaced.
        """
        structure, condition = self.outlook.structure, self.outlook.condition
        for index, part in enumerate(self.parts):
            condition = condition.with_renewed(
                part, self.unit[renewed[self.part[renewed] == index]]
            )
        if structure.max_dark is not None:
            down = {
                p: _unless_above(condition, p, structure.places[p].depth < depth)
                for p in self.parts
            }
            return floats(dark_channels(structure, down).reshape(structure.nodes(depth), -1).sum(1))
        survival = Survival.of(structure, self.lives, condition, self.outlook.changes.node_factors)
        return survival.node_loss(self.hours)[depth][
            survival.node_kinds.level_kinds[depth].kind_of_node
        ]


def _unless_above(condition: Condition, part: str, above: bool) -> Flags:
    """The part type's units that are down, or none if the part type sits `above` the level that is
    being ranked.
    """
    return np.zeros_like(condition.down[part]) if above else condition.down[part]


def _saddle_point(losses: Floats, permitted: int) -> float:
    """The θ for which the array's risk is about proportional to ∏(1 + θ·p) over the nodes' chances
    of loss p.

    Each node then adds ln(1 + θ·p) to the log of the risk, so the gains of different nodes can be
    compared. The θ is that of the saddle-point approximation (Daniels 1954).
    """
    clipped = np.clip(losses, 1e-30, 1 - 1e-15)
    odds = np.log(clipped) - np.log1p(-clipped)
    shift = rising_root(
        lambda s: float(expit(odds + s).sum()) - permitted - 0.5, 2.0, 1.0, (0.01, 30.0), 1e-3
    )
    return math.expm1(min(max(shift, 0.01), 30.0))


def _shared_gains(steps: Ints, harms: Floats) -> Floats:
    """The gain for each unit replaced, at each step of each node's repair.

    Replacements that only help together share their gain. If the first gains nothing and the second
    gains 0.6, each gets 0.3. These are the slopes of the lower convex hull of the node's harm.
    """
    rates = np.empty((steps.size - 1, harms.shape[1]))
    lowest = np.full(rates.shape, np.inf)
    for start in range(steps.size - 1):
        means = (harms[start] - harms[start + 1 :]) / (steps[start + 1 :, None] - steps[start])
        best_onwards = np.maximum.accumulate(means[::-1])[::-1]
        lowest[start:] = np.minimum(lowest[start:], best_onwards)
        rates[start] = lowest[start]
    return rates
