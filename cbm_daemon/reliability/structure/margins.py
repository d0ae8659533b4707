"""How near an array is to failing, at the level where replacing units would help.

`levels.margin` counts only lost top-level nodes or dark channels. An array that has none of those
can still be close to failing, if one subarray has nearly used up its tolerance.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.structure.levels import (
    Structure,
    lost_nodes,
    margin,
)
from cbm_daemon.reliability.values import Flags, Floats, Ints


class Margin(NamedTuple):
    """A margin, together with what it counts."""

    remaining: int
    """How many more losses the array survives, even if they fall in the worst places."""
    depth: int
    """The level of the nodes that are counted."""
    permitted: int
    """How many such losses a new array survives."""
    part: str | None = None
    """If given, the losses are not nodes but failed units of this redundant part type."""

    @property
    def is_inner(self) -> bool:
        """Whether the margin counts something other than lost top-level nodes or dark channels."""
        return bool(self.depth or self.part)

    @property
    def lost(self) -> int:
        """How much of the new array's margin has been used up."""
        return self.permitted - self.remaining


def repairable_margin(structure: Structure, down: Mapping[str, Flags]) -> Margin | None:
    """The margin that replacing the failed units would raise, or None if it would raise none.

    That is the array's own margin, once a top-level node is lost or a counted channel is dark.
    Until then it is the smallest inner margin that failures have lowered. An array that tolerates
    no lost subarray has a margin of 0 subarrays even when new. What work restores there is its
    margin of channels, or the reserve of its power supplies.
    """
    top = margin(structure, down)
    if top < structure.permitted:
        return Margin(top, 0, structure.permitted)
    inner = [_margin_of_nodes(structure, down)] if structure.nested else []
    inner += [_margin_of_reserve(structure, down, part) for part in structure.redundant]
    return min(filter(None, inner), key=lambda found: found.remaining, default=None)


def _margin_of_reserve(structure: Structure, down: Mapping[str, Flags], part: str) -> Margin | None:
    """The margin in failed units of one redundant part type, or None if it is still that of a new
    array.
    """
    place = structure.places[part]
    if not down[part].any():
        return None
    is_lost = lost_nodes(structure, down)[place.depth]
    fewest = np.where(is_lost, 0, place.reserve + 1 - place.down_by_node(down[part]))
    now, new = (
        _failures_to_fail_the_array(structure, each, place.depth)
        for each in (fewest, np.full(fewest.size, place.reserve + 1))
    )
    return Margin(int(now) - 1, place.depth, int(new) - 1, part) if now < new else None


def _failures_to_fail_the_array(structure: Structure, fewest: Ints, depth: int) -> float:
    """The fewest failures that would make the array fail, given the `fewest` that would lose each
    node of a level.
    """
    channels = structure.fitted_channels[depth]
    if structure.max_dark is None:
        return float(_upwards(structure, np.where(channels > 0, fewest, np.inf), depth)[0][0])
    nodes = structure.max_dark // int(channels.max()) + 1
    return float(np.sort(fewest[channels > 0])[:nodes].sum())


def _margin_of_nodes(structure: Structure, down: Mapping[str, Flags]) -> Margin | None:
    """The margin in nodes of the outermost inner level at which it is lower than a new array's, or
    None.
    """
    lost = lost_nodes(structure, down)
    for depth in range(1, len(structure.levels)):
        if lost[depth].any():
            now, new = (
                losses_needed(structure, n, depth) for n in (lost[depth], lost[depth] & False)
            )
            if now[0][0] < new[0][0]:
                return Margin(int(now[0][0]) - 1, depth, int(new[0][0]) - 1)
    return None


def losses_needed(structure: Structure, lost: Flags, depth: int) -> list[Floats]:
    """The fewest further losses of nodes at `depth` that would lose each node above them.

    The first entry is for the array as a whole. An entry for each level above `depth` follows.
    """
    already = np.count_nonzero(lost.reshape(-1, structure.levels[depth].count), axis=1)
    fewest = np.maximum(structure.tolerances[depth] + 1 - already, 0)
    is_fitted = structure.fitted_channels[depth - 1] > 0
    return _upwards(structure, np.where(is_fitted, fewest, np.inf), depth - 1)


def _upwards(structure: Structure, fewest: Floats, depth: int) -> list[Floats]:
    """Carries the `fewest` losses that would lose each node at `depth` up the tree.

    A parent that tolerates m children is lost most cheaply through its m + 1 weakest. The first
    entry of the result is for the array, and the last is `fewest` itself.
    """
    needs = [fewest]
    for below in range(depth, -1, -1):
        totals = np.sort(needs[0].reshape(-1, structure.levels[below].count), axis=1).cumsum(axis=1)
        needs.insert(0, totals[np.arange(len(totals)), structure.tolerances[below]])
    return needs
