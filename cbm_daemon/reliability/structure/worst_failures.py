"""Finds the single failure that would bring an array nearest to failing, for the risk strategy to
suppose.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Condition, Structure, dark_channels, lost_nodes
from cbm_daemon.reliability.structure.margins import losses_needed
from cbm_daemon.reliability.values import Flags, Floats


def worst_failures(
    structure: Structure, condition: Condition, lives: Mapping[str, Life]
) -> list[tuple[str, int]]:
    """The candidates for the most harmful failure, each as a part type and a unit.

    Without redundant part types there is one candidate. Its part type is on the highest level,
    because that takes the most channels with it. Its node is the one with the most lit channels,
    within the parents that are nearest to being lost.

    A redundant part type on a higher level may do more harm, depending on how much of its reserve
    is left. Its units are candidates too, and the caller compares them by their risk.
    """
    single = _highest_without_reserve(structure)
    depth = structure.places[single].depth if single else len(structure.levels)
    found = []
    for part in structure.redundant:
        if structure.places[part].depth < depth:
            found += [(part, unit) for unit in _candidates_with_reserve(structure, condition, part)]
    if single or not found:
        part = single or next(iter(structure.places))
        found.append((part, _worst_unit_without_reserve(structure, condition, part, lives[part])))
    return found


def _highest_without_reserve(structure: Structure) -> str | None:
    """The outermost part type that has no redundancy, and whose failure a new array would survive.

    A failure that would stop even a new array is passed over, because no visit can prevent it.
    """
    for part, place in structure.places.items():
        if structure.max_dark is None:
            survived = any(level.tolerate for level in structure.levels[: place.depth + 1])
        else:
            survived = structure.fitted_channels[place.depth].max() <= structure.max_dark
        if survived and not place.reserve:
            return part
    return None


def _worst_unit_without_reserve(
    structure: Structure, condition: Condition, part: str, life: Life
) -> int:
    """The unit of a part type with no redundancy whose failure would do the most harm.

    The strongest node is chosen, because its loss leaves the weaker nodes, which are likelier to
    follow.
    """
    place, law = structure.places[part], life.law
    lost = lost_nodes(structure, condition.down)[place.depth]
    nodes = _nearest_to_loss(structure, lost, place.depth)
    ages = condition.age_hours[part][:: place.per_node][nodes]
    # Wear counts for less than one channel, so it only settles ties.
    wear = 0.0 if law.memoryless else ages / (1 + 2 * ages.max())
    if "weibull" in law.name and law.shape < 1:
        wear = -wear
    weakness = _weakness(structure, condition, lost, place.depth)[nodes] + wear
    for other in structure.redundant:
        if (beside := structure.places[other]).depth == place.depth:
            weakness += beside.down_by_node(condition.down[other])[nodes] / (2 * beside.per_node)
    return int(nodes.start + weakness.argmin()) * place.per_node


def _candidates_with_reserve(
    structure: Structure, condition: Condition, part: str
) -> Iterator[int]:
    """The candidates of a redundant part type.

    For each amount of reserve that some node has left, it yields a working unit in the node with
    the most lit channels. It does so among the parents that are nearest to being lost, and again in
    the whole array.
    """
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
    """The nodes at `depth` whose parent is nearest to being lost, found by taking the weakest node
    on each level.
    """
    if structure.max_dark is not None or depth == 0:
        return slice(0, lost.size)
    nodes = slice(0, structure.levels[0].count)
    needs = losses_needed(structure, lost, depth)[1:]
    for level, costs in zip(structure.levels[1:], needs, strict=False):
        parent = nodes.start + int(np.where(costs[nodes], costs[nodes], np.inf).argmin())
        nodes = slice(parent * level.count, (parent + 1) * level.count)
    return nodes


def _weakness(structure: Structure, condition: Condition, lost: Flags, depth: int) -> Floats:
    """A score for each node, which is lowest for the node with the most lit channels and infinite
    for a lost node.
    """
    dark = dark_channels(structure, condition.down).reshape(lost.size, -1).sum(axis=1)
    channels = structure.fitted_channels[depth]
    return np.where(lost | (channels == 0), np.inf, dark - channels)
