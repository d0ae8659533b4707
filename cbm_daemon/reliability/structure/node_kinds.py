"""Sorts an array's nodes into kinds that behave alike, so that each kind is computed only once.

A *cohort* is the units of one part type that have the same hazard: the same age, the same factor on
their rate, and the same drift forecast. Two nodes are of one *kind* if their own units are in the
same cohorts, and their children are of the same kinds. On every level, kind 0 stands for the nodes
that are already lost.

Take 100 subarrays of 64 channels under the exponential law, with one channel down. The channels are
of two kinds, lost and working. The working subarrays are of two kinds as well: the one with the
lost channel, and the other 99.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cbm_daemon.reliability.structure.crossings import CrossingTimes
from cbm_daemon.reliability.structure.levels import Condition, Structure, lost_nodes
from cbm_daemon.reliability.values import Flags, Floats, Ints, floats

MAX_COHORTS = 256
"""Beyond this many distinct ages of one part type, neighbouring ages are averaged."""


@dataclass(frozen=True)
class Children:
    """The children of each kind of parent node, given as kinds of the level below."""

    kinds: Ints
    """A row for each kind of parent, with the kind of each child.

    A row ascends, so lost children come first.
    """
    child_kinds: int
    """The number of kinds on the level below, including kind 0."""

    @cached_property
    def lost(self) -> Ints:
        """How many children each kind of parent has already lost."""
        lost: Ints = np.count_nonzero(self.kinds == 0, axis=1)
        return lost

    @cached_property
    def uniform(self) -> bool:
        """Whether each parent's surviving children are all of one kind."""
        return bool(((self.kinds == 0) | (self.kinds == self.kinds[:, -1:])).all())

    @cached_property
    def commonest_kind(self) -> tuple[int, Ints, Ints]:
        """The commonest kind of working child, each parent's number of those, and a row of its
        other working children.

        The rows are padded with kind 0 to the same length.
        """
        kind = 1 + int(np.bincount(self.kinds.ravel(), minlength=2)[1:].argmax())
        others = np.sort(np.where(self.kinds == kind, 0, self.kinds), axis=1)
        return kind, np.count_nonzero(self.kinds == kind, axis=1), others[:, others.any(axis=0)]

    @cached_property
    def counts(self) -> "Floats | csr_array[np.float64, tuple[int, int]]":
        """How many children of each kind each parent has."""
        parents, width = self.kinds.shape
        rows = np.arange(parents).repeat(width)
        if self.child_kinds <= 8 * width:
            cells = rows * self.child_kinds + self.kinds.ravel()
            dense = np.bincount(cells, minlength=parents * self.child_kinds)
            return floats(dense).reshape(parents, self.child_kinds)
        entries = (np.ones(rows.size), (rows, self.kinds.ravel()))
        return csr_array(entries, shape=(parents, self.child_kinds))


def total_over(children: Children, values: NDArray[Any]) -> NDArray[Any]:
    """For each kind of parent, the sum over its children of a value that is given for each kind of
    child.
    """
    rows = np.ascontiguousarray(values).reshape(values.shape[0], -1)
    # As floats, since a complex product would first copy the counts.
    totals: NDArray[Any] = (children.counts @ rows.view(np.float64)).view(values.dtype)
    return totals.reshape(-1, *values.shape[1:])


@dataclass(frozen=True)
class LevelKinds:
    """The kinds of node on one level.

    Kind 0 is the lost nodes, and needs no description. So in the fields from `cohorts` on, the
    first row describes kind 1.
    """

    kind_of_node: Ints
    kinds: int
    """The number of kinds, including kind 0."""
    cohorts: Mapping[str, Ints]
    """For each part type, the cohort of each of the node's units."""
    children: Children | None
    """The children of each kind. It is None on the last level."""
    channels: Ints
    """The number of fitted channels in a node of each kind."""
    broken: Flags
    """Which kinds are already broken.

    Lost nodes are normally all of kind 0. But where dark channels count and nodes differ in size,
    it matters which node is broken, so those nodes keep kinds of their own.
    """
    reserves: Mapping[str, Children]
    """For each redundant part type, the node's units in the form of children.

    A unit's kind is 0 if it is down, and otherwise its cohort + 1. The same counting then serves
    for "two of three supplies" as for "56 of 64 channels".
    """


@dataclass(frozen=True)
class NodeKinds:
    """An array in one condition, with its units sorted into cohorts and its nodes into kinds."""

    structure: Structure
    cohort_ages: Mapping[str, Floats]
    cohort_factors: Mapping[str, Floats]
    """The factor on each cohort's hazard, for the part types that need one.

    It is 0 for empty positions.
    """
    cohort_crossings: Mapping[str, CrossingTimes]
    cohort_of_unit: Mapping[str, Ints]
    level_kinds: tuple[LevelKinds, ...]
    """The kinds on each level, outermost first."""
    top: Children
    """The top-level nodes, as the children of the array itself."""

    @cached_property
    def cohort_sizes(self) -> dict[str, Floats]:
        return {part: floats(np.bincount(cohorts)) for part, cohorts in self.cohort_of_unit.items()}


def group_nodes(
    structure: Structure,
    condition: Condition,
    ageless: Collection[str],
    node_factors: Mapping[str, Floats],
) -> NodeKinds:
    """Sorts the units into cohorts and the nodes into kinds, from the channels upwards.

    The part types in `ageless` follow the exponential law, so their ages are ignored.
    `node_factors` multiply a part type's hazard in each top-level node.
    """
    lost = _with_lost_tolerance(structure, lost_nodes(structure, condition.down))
    ages: dict[str, Floats] = {}
    factors: dict[str, Floats] = {}
    crossings: dict[str, CrossingTimes] = {}
    members: dict[str, Ints] = {}
    level_kinds: list[LevelKinds] = []
    for depth in reversed(range(len(structure.levels))):
        channels = structure.fitted_channels[depth]
        by_size = structure.fitted_mask is not None and not structure.nested and bool(level_kinds)
        cohorts, members_or_down = {}, {}
        for part, number in structure.levels[depth].parts:
            ages[part], members[part] = _cohorts(condition.age_hours[part], part in ageless)
            if part in node_factors or structure.fitted_mask is not None:
                ages[part], factors[part], members[part] = _split_by_factor(
                    ages[part], members[part], node_factors.get(part), structure.fitted_units(part)
                )
            if part in condition.crossings:
                former, crossings[part], members[part] = _split_by_crossing(
                    members[part], condition.crossings[part]
                )
                ages[part] = ages[part][former]
                if part in factors:
                    factors[part] = factors[part][former]
            cohorts[part] = members[part].reshape(-1, number)
            if structure.places[part].reserve:
                works = ~condition.down[part].reshape(-1, number) | lost[depth][:, None]
                members_or_down[part] = (cohorts[part] + 1) * works
        varied = {part: rows for part, rows in cohorts.items() if ages[part].size > 1}
        traits = list((varied | members_or_down).values())
        if structure.fitted_mask is not None:
            traits += [channels[:, None], lost[depth][:, None].astype(np.int64)]
        below = level_kinds[-1].kind_of_node.reshape(lost[depth].size, -1) if level_kinds else None
        if below is not None:
            traits.append(below)
        examples, kind_of_node = _sort_into_kinds(traits, ~lost[depth] | by_size)
        children = None
        if below is not None:
            children = Children(np.sort(below[examples], axis=1), level_kinds[-1].kinds)
        rows = {part: cohort[examples] for part, cohort in cohorts.items()}
        sizes, broken = channels[examples], lost[depth][examples]
        reserves = {
            part: Children(np.sort(units[examples], axis=1), ages[part].size + 1)
            for part, units in members_or_down.items()
        }
        kinds = examples.size + 1
        level_kinds.append(LevelKinds(kind_of_node, kinds, rows, children, sizes, broken, reserves))
    top = Children(np.sort(level_kinds[-1].kind_of_node)[None, :], level_kinds[-1].kinds)
    return NodeKinds(
        structure, ages, factors, crossings, members, tuple(reversed(level_kinds)), top
    )


def _with_lost_tolerance(structure: Structure, lost: list[Flags]) -> list[Flags]:
    """Marks some empty positions as lost, in the nodes that have too few children fitted for their
    tolerance.

    Such a node tolerates fewer losses than its level says. With the marks, one tolerance serves for
    the whole level.
    """
    if structure.fitted_mask is not None and structure.nested:
        for depth, level in enumerate(structure.levels[1:], start=1):
            empty = structure.fitted_channels[depth].reshape(-1, level.count) == 0
            fewer = level.tolerate - structure.tolerances[depth]
            lost[depth] |= (empty & (empty.cumsum(axis=1) <= fewer[:, None])).ravel()
    return lost


def _split_by_factor(
    ages: Floats, cohort_of_unit: Ints, node_factors: Floats | None, fitted: Flags
) -> tuple[Floats, Floats, Ints]:
    """Splits the cohorts by their units' factor on the hazard.

    The result is each new cohort's age, each new cohort's factor, and each unit's new cohort.
    """
    distinct, index = np.unique(
        [1.0] if node_factors is None else node_factors, return_inverse=True
    )
    pairs = (index + 1).repeat(fitted.size // index.size) * fitted * ages.size + cohort_of_unit
    factor, age = np.divmod(np.flatnonzero(np.bincount(pairs)), ages.size)
    return ages[age], np.append(0.0, distinct)[factor], _renumbered(pairs)


def _split_by_crossing(
    cohort_of_unit: Ints, crossings: CrossingTimes
) -> tuple[Ints, CrossingTimes, Ints]:
    """Splits the cohorts by when their units are forecast to drift past a limit.

    The result is the old cohort of each new cohort, the new cohorts' crossing times, and each
    unit's new cohort.
    """
    groups, group_of_unit = crossings.grouped()
    pairs = cohort_of_unit * groups.hours.size + group_of_unit
    former, group = np.divmod(np.flatnonzero(np.bincount(pairs)), groups.hours.size)
    return former, groups.picked(group), _renumbered(pairs)


def _cohorts(age_hours: Floats, ageless: bool) -> tuple[Floats, Ints]:
    """Groups the units by age. The result is each cohort's age, and each unit's cohort."""
    if ageless or age_hours.min() == age_hours.max():
        return age_hours[:1].copy(), np.zeros(age_hours.size, dtype=np.int64)
    ages = np.unique(age_hours)
    if ages.size <= MAX_COHORTS:
        return ages, np.searchsorted(ages, age_hours)
    # The ages are binned by their square root, because a young unit's hazard changes fastest with
    # age.
    steps = _renumbered((np.sqrt(age_hours / ages[-1]) * (MAX_COHORTS - 1)).astype(np.int64))
    return np.bincount(steps, age_hours) / np.bincount(steps), steps


def _renumbered(small: Ints) -> Ints:
    """Renumbers small integers from 0 with no gaps, keeping their order: 5, 2, 5 becomes 1,
    0, 1.
    """
    numbers: Ints = np.cumsum(np.bincount(small) > 0) - 1
    return numbers[small]


def _sort_into_kinds(traits: list[Ints], alive: Flags) -> tuple[Ints, Ints]:
    """Gives the same kind to the `alive` nodes that have the same traits, and kind 0 to the others.

    Each trait has a row of integers for each node, and the order within a row does not matter. The
    result is one example node of each kind from 1 on, and each node's kind.
    """
    if not alive.any():
        return np.empty(0, dtype=np.int64), alive.astype(np.int64)
    if not traits:
        return np.array([alive.argmax()]), alive.astype(np.int64)
    nodes = np.flatnonzero(alive)
    if len(traits) == 1 and traits[0].shape[1] == 1:
        kinds = _renumbered(traits[0][nodes, 0])
    else:
        signature = np.zeros(traits[0].shape[0], dtype=np.uint64)
        for salt, rows in enumerate(traits, start=1):
            signature += _scrambled(int(rows.max()) + 1, salt)[rows].sum(axis=1)
        kinds = np.unique(signature[nodes], return_inverse=True)[1]
    examples = np.empty(kinds.max() + 1, dtype=np.int64)
    examples[kinds] = nodes
    kind_of_node = np.zeros(alive.size, dtype=np.int64)
    kind_of_node[nodes] = kinds + 1
    return examples, kind_of_node


def _scrambled(count: int, salt: int) -> NDArray[np.uint64]:
    """A pseudo-random 64-bit number for each of `count` values, by SplitMix64 (Steele, Lea and
    Flood 2014).

    Their sum over a row is a hash that ignores the row's order. Two different rows get the same sum
    about once in 2⁶⁴.
    """
    x = (np.arange(count, dtype=np.uint64) + np.uint64(salt << 40)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(x ^ (x >> np.uint64(31)), dtype=np.uint64)
