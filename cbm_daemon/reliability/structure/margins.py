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
from cbm_daemon.reliability.values import Flags, Floats, floats


class Margin(NamedTuple):
    count: int
    """How many more lost nodes the array survives, wherever they fall."""
    depth: int
    """The level of those nodes."""


def repairable_margin(structure: Structure, down: Mapping[str, Flags]) -> Margin | None:
    """The least margin of any level at which work would raise it. None if there is no such level.

    An array that tolerates no lost subarray has no margin of subarrays even when new. What work
    restores there is its margin of channels.
    """
    top = margin(structure, down)
    if top < structure.permitted:
        return Margin(top, 0)
    if not structure.nested:
        return None
    lost = lost_nodes(structure, down)
    for depth in range(1, len(structure.levels)):
        if lost[depth].any():
            now, new = (
                _losses_needed(structure, n, depth) for n in (lost[depth], lost[depth] & False)
            )
            if now[0][0] < new[0][0]:
                return Margin(int(now[0][0]) - 1, depth)
    return None


def _losses_needed(structure: Structure, lost: Flags, depth: int) -> list[Floats]:
    """For the array, and each node down to `depth`: the fewest losses there that would lose it."""
    needs = [np.where(structure.fitted_channels[depth] > 0, floats(~lost), np.inf)]
    for below in range(depth, -1, -1):
        totals = np.sort(needs[0].reshape(-1, structure.levels[below].count), axis=1).cumsum(axis=1)
        needs.insert(0, totals[np.arange(len(totals)), structure.tolerances[below]])
    return needs


def worst_failure(
    structure: Structure, condition: Condition, lives: Mapping[str, Life]
) -> tuple[str, int]:
    """A part as high up as any, in the soundest node of the parents that are nearest to loss."""
    part = _highest_part(structure)
    place, law = structure.places[part], lives[part].law
    depth, ages = place.depth, condition.age_hours[part][:: place.per_node]
    dark = dark_channels(structure, condition.down).reshape(structure.nodes(depth), -1).sum(axis=1)
    lost, channels = lost_nodes(structure, condition.down)[depth], structure.fitted_channels[depth]
    wear = 0.0 if law.memoryless else ages / (1 + 2 * ages.max())  # only settles ties
    if "weibull" in law.name and law.shape < 1:
        wear = -wear
    harm = np.where(lost | (channels == 0), np.inf, dark - channels + wear)
    if structure.max_dark is not None or depth == 0:
        return part, int(harm.argmin()) * place.per_node
    above = [np.where(n, n, np.inf) for n in _losses_needed(structure, lost, depth)[1:-1]]
    node = 0
    for level, costs in zip(structure.levels, [*above, harm], strict=False):
        first = node * level.count
        node = first + int(costs[first : first + level.count].argmin())
    return part, node * place.per_node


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
