"""Which single failure would bring an array nearest to failing."""

from collections.abc import Iterator, Mapping

import numpy as np

from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Condition, Structure, dark_channels, lost_nodes
from cbm_daemon.reliability.structure.margins import losses_needed
from cbm_daemon.reliability.values import Flags, Floats


def worst_failures(
    structure: Structure, condition: Condition, lives: Mapping[str, Life]
) -> list[tuple[str, int]]:
    """The part types and units among which the most harmful failure is.

    Without redundant parts there is one: a part as high up as any, in the soundest node of the
    parents that are nearest to loss. A redundant part above that one may do more harm, depending
    on how much of its reserve is left, so its units are candidates too.
    """
    single = _highest_without_reserve(structure)
    depth = structure.places[single].depth if single else len(structure.levels)
    found = []
    for part in structure.redundant:
        if structure.places[part].depth < depth:
            found += [(part, unit) for unit in _with_reserve(structure, condition, part)]
    if single or not found:
        part = single or next(iter(structure.places))
        found.append((part, _without_reserve(structure, condition, part, lives[part])))
    return found


def _highest_without_reserve(structure: Structure) -> str | None:
    """Passes over those whose failure would stop even a new array: no visit can forestall it."""
    for part, place in structure.places.items():
        if structure.max_dark is None:
            survived = any(level.tolerate for level in structure.levels[: place.depth + 1])
        else:
            survived = structure.fitted_channels[place.depth].max() <= structure.max_dark
        if survived and not place.reserve:
            return part
    return None


def _without_reserve(structure: Structure, condition: Condition, part: str, life: Life) -> int:
    place, law = structure.places[part], life.law
    lost = lost_nodes(structure, condition.down)[place.depth]
    nodes = _nearest_to_loss(structure, lost, place.depth)
    ages = condition.age_hours[part][:: place.per_node][nodes]
    wear = 0.0 if law.memoryless else ages / (1 + 2 * ages.max())  # only settles ties
    if "weibull" in law.name and law.shape < 1:
        wear = -wear
    weakness = _weakness(structure, condition, lost, place.depth)[nodes] + wear
    for other in structure.redundant:
        if (beside := structure.places[other]).depth == place.depth:
            weakness += beside.down_by_node(condition.down[other])[nodes] / (2 * beside.per_node)
    return int(nodes.start + weakness.argmin()) * place.per_node


def _with_reserve(structure: Structure, condition: Condition, part: str) -> Iterator[int]:
    """For each amount of reserve that is left, a working unit in the soundest such node."""
    place, down = structure.places[part], condition.down[part]
    lost = lost_nodes(structure, condition.down)[place.depth]
    weakness, used = _weakness(structure, condition, lost, place.depth), place.down_by_node(down)
    nodes = set()
    for among in (_nearest_to_loss(structure, lost, place.depth), slice(0, lost.size)):
        for count in np.unique(used[among][np.isfinite(weakness[among])]):
            alike = np.where(used[among] == count, weakness[among], np.inf)
            nodes.add(among.start + int(alike.argmin()))
    for node in sorted(nodes):
        yield node * place.per_node + int(down.reshape(-1, place.per_node)[node].argmin())


def _nearest_to_loss(structure: Structure, lost: Flags, depth: int) -> slice:
    """The nodes of this level that lie in the parents which are nearest to loss."""
    if structure.max_dark is not None or depth == 0:
        return slice(0, lost.size)
    nodes = slice(0, structure.levels[0].count)
    needs = losses_needed(structure, lost, depth)[1:]
    for level, costs in zip(structure.levels[1:], needs, strict=False):
        parent = nodes.start + int(np.where(costs[nodes], costs[nodes], np.inf).argmin())
        nodes = slice(parent * level.count, (parent + 1) * level.count)
    return nodes


def _weakness(structure: Structure, condition: Condition, lost: Flags, depth: int) -> Floats:
    """Lowest for the node that has the most channels lit; infinite for one that is lost."""
    dark = dark_channels(structure, condition.down).reshape(lost.size, -1).sum(axis=1)
    channels = structure.fitted_channels[depth]
    return np.where(lost | (channels == 0), np.inf, dark - channels)
