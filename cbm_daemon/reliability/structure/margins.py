"""How near an array is to failing."""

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
    losses: int
    """How many more lost nodes the array survives, wherever they fall."""
    depth: int
    """The level of those nodes."""
    permitted: int
    """How many the array survives when new."""
    part: str | None = None
    """If given, the losses are not nodes but failed units of this redundant part type."""

    @property
    def is_inner(self) -> bool:
        """Whether it counts anything other than lost top-level nodes or dark channels."""
        return bool(self.depth or self.part)

    @property
    def lost(self) -> int:
        return self.permitted - self.losses


def repairable_margin(structure: Structure, down: Mapping[str, Flags]) -> Margin | None:
    """The least margin of any level at which work would raise it. None if there is no such level.

    An array that tolerates no lost subarray has no margin of subarrays even when new. What work
    restores there is its margin of channels, or the reserve of its power supplies.
    """
    top = margin(structure, down)
    if top < structure.permitted:
        return Margin(top, 0, structure.permitted)
    inner = [_margin_of_nodes(structure, down)] if structure.nested else []
    inner += [_margin_of_reserve(structure, down, part) for part in structure.redundant]
    return min(filter(None, inner), key=lambda found: found.losses, default=None)


def _margin_of_reserve(structure: Structure, down: Mapping[str, Flags], part: str) -> Margin | None:
    place = structure.places[part]
    if not down[part].any():
        return None
    is_lost = lost_nodes(structure, down)[place.depth]
    fewest = np.where(is_lost, 0, place.reserve + 1 - place.down_by_node(down[part]))
    now, new = (
        _to_lose_the_array(structure, each, place.depth)
        for each in (fewest, np.full(fewest.size, place.reserve + 1))
    )
    return Margin(int(now) - 1, place.depth, int(new) - 1, part) if now < new else None


def _to_lose_the_array(structure: Structure, fewest: Ints, depth: int) -> float:
    """The fewest failures that would do so, given the `fewest` that lose each node of a level."""
    channels = structure.fitted_channels[depth]
    if structure.max_dark is None:
        return float(_upwards(structure, np.where(channels > 0, fewest, np.inf), depth)[0][0])
    nodes = structure.max_dark // int(channels.max()) + 1
    return float(np.sort(fewest[channels > 0])[:nodes].sum())


def _margin_of_nodes(structure: Structure, down: Mapping[str, Flags]) -> Margin | None:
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
    """For the array and each node above `depth`: the fewest losses there that would lose it."""
    already = np.count_nonzero(lost.reshape(-1, structure.levels[depth].count), axis=1)
    fewest = np.maximum(structure.tolerances[depth] + 1 - already, 0)
    is_fitted = structure.fitted_channels[depth - 1] > 0
    return _upwards(structure, np.where(is_fitted, fewest, np.inf), depth - 1)


def _upwards(structure: Structure, fewest: Floats, depth: int) -> list[Floats]:
    """From what loses each node of a level: the same for the array and all levels down to it."""
    needs = [fewest]
    for below in range(depth, -1, -1):
        totals = np.sort(needs[0].reshape(-1, structure.levels[below].count), axis=1).cumsum(axis=1)
        needs.insert(0, totals[np.arange(len(totals)), structure.tolerances[below]])
    return needs
