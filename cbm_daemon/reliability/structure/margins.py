"""How near an array is to failing, and which failure would bring it nearest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import (
    Condition,
    Structure,
    dark_channels,
    lost_nodes,
    margin,
)
from cbm_daemon.reliability.values import Flags, Floats


class Margin(NamedTuple):
    losses: int
    """How many more lost nodes the array survives, wherever they fall."""
    depth: int
    """The level of those nodes."""
    permitted: int
    """How many the array survives when new."""

    @property
    def lost(self) -> int:
        return self.permitted - self.losses


def repairable_margin(structure: Structure, down: Mapping[str, Flags]) -> Margin | None:
    """The least margin of any level at which work would raise it. None if there is no such level.

    An array that tolerates no lost subarray has no margin of subarrays even when new. What work
    restores there is its margin of channels.
    """
    top = margin(structure, down)
    if top < structure.permitted:
        return Margin(top, 0, structure.permitted)
    if not structure.nested:
        return None
    lost = lost_nodes(structure, down)
    for depth in range(1, len(structure.levels)):
        if lost[depth].any():
            now, new = (
                _losses_needed(structure, n, depth) for n in (lost[depth], lost[depth] & False)
            )
            if now[0][0] < new[0][0]:
                return Margin(int(now[0][0]) - 1, depth, int(new[0][0]) - 1)
    return None


def _losses_needed(structure: Structure, lost: Flags, depth: int) -> list[Floats]:
    """For the array and each node above `depth`: the fewest losses there that would lose it."""
    already = np.count_nonzero(lost.reshape(-1, structure.levels[depth].count), axis=1)
    fewest = np.maximum(structure.tolerances[depth] + 1 - already, 0)
    needs = [np.where(structure.fitted_channels[depth - 1] > 0, fewest, np.inf)]
    for below in range(depth - 1, -1, -1):
        totals = np.sort(needs[0].reshape(-1, structure.levels[below].count), axis=1).cumsum(axis=1)
        needs.insert(0, totals[np.arange(len(totals)), structure.tolerances[below]])
    return needs


def worst_failure(
    structure: Structure, condition: Condition, lives: Mapping[str, Life]
) -> tuple[str, int]:
    """A part as high up as any, in the soundest node of the parents that are nearest to loss."""
    part = _highest_part(structure)
    place, law = structure.places[part], lives[part].law
    depth, lost = place.depth, lost_nodes(structure, condition.down)[place.depth]
    nodes = slice(0, lost.size)
    if structure.max_dark is None and depth > 0:
        nodes = slice(0, structure.levels[0].count)
        needs = _losses_needed(structure, lost, depth)[1:]
        for level, costs in zip(structure.levels[1:], needs, strict=False):
            parent = nodes.start + int(np.where(costs[nodes], costs[nodes], np.inf).argmin())
            nodes = slice(parent * level.count, (parent + 1) * level.count)
    ages = condition.age_hours[part][:: place.per_node][nodes]
    dark = dark_channels(structure, condition.down).reshape(lost.size, -1)[nodes].sum(axis=1)
    channels = structure.fitted_channels[depth][nodes]
    wear = 0.0 if law.memoryless else ages / (1 + 2 * ages.max())  # only settles ties
    if "weibull" in law.name and law.shape < 1:
        wear = -wear
    harm = np.where(lost[nodes] | (channels == 0), np.inf, dark - channels + wear)
    return part, (nodes.start + int(harm.argmin())) * place.per_node


def _highest_part(structure: Structure) -> str:
    """Passes over those whose failure would stop even a new array: no visit can forestall it."""
    for part, place in structure.places.items():
        if structure.max_dark is None:
            survived = any(level.tolerate for level in structure.levels[: place.depth + 1])
        else:
            survived = structure.fitted_channels[place.depth].max() <= structure.max_dark
        if survived:
            return part
    return next(iter(structure.places))
