"""How an array is built, where each unit sits in it, and when it counts as failed.

A level's `depth` is 0 for the outermost level. The nodes of the last level are the channels. A
channel is *fitted* if its position is occupied: a round antenna leaves the corners of its grid
empty. Nodes and units are numbered over all positions, fitted or not.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import bdtrc

from cbm_daemon.reliability.structure.crossings import CrossingTimes
from cbm_daemon.reliability.values import Flags, Floats, Ints, floats


@dataclass(frozen=True)
class Level:
    """One level of the array's tree, such as its subarrays or their channels."""

    name: str
    count: int
    """The number of nodes of this level in each node of the level above."""
    tolerate: int
    """How many of those nodes may be lost before their parent is lost."""
    parts: tuple[tuple[str, int], ...]
    """The part types that each node holds, with the number of units of each."""
    reserves: tuple[tuple[str, int], ...] = field(default=(), repr=False)
    """The redundant part types, each with the number of its units that a node can do without.

    Stored orders hold a digest of the levels' `repr`. This field is left out of the `repr`, so that
    the digests of orders from earlier releases still match.
    """


@dataclass(frozen=True)
class Place:
    """Where the units of one part type sit in the array.

    People give a unit by its *position*, counted from 1. The code gives it by its number, counted
    from 0 in order of position. In 100 subarrays of 64 channels, position [2, 1] is unit 64.
    """

    depth: int
    """The level whose nodes hold the units."""
    per_node: int
    shape: tuple[int, ...]
    """The highest value of each number in a position, such as (100, 64)."""
    reserve: int = 0
    """How many of its units a node can do without: 1 where two of three supplies are enough."""

    @property
    def units(self) -> int:
        return math.prod(self.shape)

    def down_by_node(self, down: Flags) -> Ints:
        counts: Ints = np.count_nonzero(down.reshape(-1, self.per_node), axis=1)
        return counts

    def broken_nodes(self, down: Flags) -> Flags:
        """The nodes in which too few units of this part type work."""
        if self.reserve:
            return self.down_by_node(down) > self.reserve
        return down if self.per_node == 1 else np.asarray(down.reshape(-1, self.per_node).any(1))

    def node_hazard(self, unit_hazard: Floats) -> Floats:
        """The cumulative hazard that this part type breaks a node, if each of its units has
        `unit_hazard`.
        """
        if not self.reserve:
            return self.per_node * unit_hazard
        return hazard_of(bdtrc(self.reserve, self.per_node, -np.expm1(-unit_hazard)))

    def unit(self, position: Sequence[int]) -> int:
        """The number of the unit at this position, which must exist."""
        unit = 0
        for index, size in zip(position, self.shape, strict=True):
            unit = unit * size + index - 1
        return unit

    def find(self, position: Sequence[int]) -> int | None:
        """The number of the unit at this position, or None if the position lies outside `shape`."""
        if len(position) != len(self.shape):
            return None
        unit = 0
        for axis, size in enumerate(self.shape):
            if not 1 <= position[axis] <= size:
                return None
            unit = unit * size + position[axis] - 1
        return unit

    def position(self, unit: int) -> list[int]:
        position = []
        for size in reversed(self.shape):
            unit, index = divmod(unit, size)
            position.append(index + 1)
        return position[::-1]


@dataclass(frozen=True)
class Structure:
    """The build of an array, and the rule by which it fails."""

    levels: tuple[Level, ...]
    """The levels, outermost first."""
    max_dark: int | None = None
    """The most dark channels that the array survives.

    If it is given, the levels' tolerances do not apply.
    """
    fitted_mask: bytes | None = field(default=None, repr=False)
    """A byte for each channel's position, which is 0 where no channel is fitted.

    It is None if all are fitted.
    """

    @cached_property
    def places(self) -> Mapping[str, Place]:
        places = {}
        for depth, level in enumerate(self.levels):
            counts = tuple(above.count for above in self.levels[: depth + 1])
            for part, number in level.parts:
                shape = (*counts, number) if number > 1 else counts
                places[part] = Place(depth, number, shape, dict(level.reserves).get(part, 0))
        return places

    @cached_property
    def redundant(self) -> tuple[str, ...]:
        """The part types that have a reserve, outermost first."""
        return tuple(part for part, place in self.places.items() if place.reserve)

    def axes(self, part: str) -> list[str]:
        """What each number in a position of this part type counts, such as
        ["subarray", "channel"].
        """
        place = self.places[part]
        names = [level.name for level in self.levels[: place.depth + 1]]
        return [*names, "unit"] if place.per_node > 1 else names

    def nodes(self, depth: int) -> int:
        """The number of positions for nodes at this depth, in the whole array."""
        return math.prod(level.count for level in self.levels[: depth + 1])

    @cached_property
    def channels(self) -> int:
        """The number of positions for channels. `channel_count` counts only the fitted channels."""
        return self.nodes(len(self.levels) - 1)

    @cached_property
    def fitted_channels(self) -> tuple[Ints, ...]:
        """For each level, how many channels are fitted in each of its nodes."""
        mask = np.frombuffer(self.fitted_mask or b"\1" * self.channels, dtype=bool)
        depths = range(len(self.levels))
        return tuple(mask.reshape(self.nodes(depth), -1).sum(axis=1) for depth in depths)

    def fitted_nodes(self, depth: int) -> int:
        if self.fitted_mask is None:
            return self.nodes(depth)
        return int(np.count_nonzero(self.fitted_channels[depth]))

    def fitted_units(self, part: str) -> Flags:
        """Which units of this part type are fitted.

        A unit is fitted if its node has a fitted channel.
        """
        place = self.places[part]
        return (self.fitted_channels[place.depth] > 0).repeat(place.per_node)

    def unit_count(self, part: str) -> int:
        """The number of fitted units of this part type."""
        return self.fitted_nodes(self.places[part].depth) * self.places[part].per_node

    @cached_property
    def channel_count(self) -> int:
        """The number of fitted channels."""
        return self.fitted_nodes(len(self.levels) - 1)

    @cached_property
    def sharpness(self) -> float:
        """Roughly a new array's life divided by its standard deviation, as a hint for the search
        for that life.

        It is the square root of the number of failures that make the array fail.
        """
        if self.max_dark is not None:
            return math.sqrt(self.max_dark + 1)
        return math.sqrt(math.prod(level.tolerate + 1 for level in self.levels))

    @cached_property
    def tolerances(self) -> tuple[Ints, ...]:
        """For each level, how many lost nodes of that level each parent survives.

        That is the level's `tolerate`, unless the parent has so few children fitted that none would
        be left.
        """
        found = []
        for level, channels in zip(self.levels, self.fitted_channels, strict=True):
            children = np.count_nonzero(channels.reshape(-1, level.count), axis=1)
            found.append(
                np.where(children > 0, children - 1, level.tolerate).clip(0, level.tolerate)
            )
        return tuple(found)

    @cached_property
    def permitted(self) -> int:
        """How many lost top-level nodes, or dark channels, the array survives."""
        if self.max_dark is not None:
            return self.max_dark
        return min(self.levels[0].tolerate, self.fitted_nodes(0) - 1)

    @property
    def nested(self) -> bool:
        """Whether tolerances apply on several levels, so that it matters in which top-level node a
        unit fails.
        """
        return self.max_dark is None and len(self.levels) > 1


@dataclass(frozen=True)
class Condition:
    """The state of an array at one moment: for each part type, which units are down and how old
    each unit is.
    """

    down: Mapping[str, Flags]
    age_hours: Mapping[str, Floats]
    crossings: Mapping[str, CrossingTimes] = field(default_factory=dict)
    """When units are forecast to drift past a limit, for the part types that have such units."""

    @classmethod
    def new(cls, structure: Structure) -> "Condition":
        places = structure.places.items()
        return cls(
            {part: np.zeros(place.units, dtype=bool) for part, place in places},
            {part: np.zeros(place.units) for part, place in places},
        )

    def with_failed(self, part: str, units: Sequence[int] | Ints) -> "Condition":
        down = self.down[part].copy()
        down[np.asarray(units, dtype=np.int64)] = True
        return replace(self, down={**self.down, part: down})

    def repaired(self) -> "Condition":
        """The condition after every unit that is down has been replaced, and with no drift
        forecast.
        """
        return Condition(
            {part: np.zeros_like(down) for part, down in self.down.items()},
            {part: np.where(down, 0.0, self.age_hours[part]) for part, down in self.down.items()},
        )

    def with_renewed(self, part: str, units: Sequence[int] | Ints) -> "Condition":
        renewed = np.asarray(units, dtype=np.int64)
        down, ages = self.down[part].copy(), self.age_hours[part].copy()
        down[renewed], ages[renewed] = False, 0.0
        crossings = dict(self.crossings)
        if part in crossings:
            crossings[part] = crossings[part].without(renewed)
        return Condition({**self.down, part: down}, {**self.age_hours, part: ages}, crossings)


def hazard_of(failure: Floats) -> Floats:
    """The cumulative hazard, −ln(1 − p), that gives this chance p of failure.

    It is finite even for p = 1.
    """
    return floats(-np.log1p(-np.minimum(failure, 1 - 1e-16)))


def broken_nodes(structure: Structure, down: Mapping[str, Flags], depth: int) -> Flags:
    """The nodes of one level in which a part of their own has failed, with no redundant unit left
    to stand in.
    """
    broken = np.zeros(structure.nodes(depth), dtype=bool)
    for part, _ in structure.levels[depth].parts:
        broken |= structure.places[part].broken_nodes(down[part])
    return broken


def lost_nodes(structure: Structure, down: Mapping[str, Flags]) -> list[Flags]:
    """For each level, the nodes that are broken or have lost more children than they tolerate."""
    lost = [broken_nodes(structure, down, depth) for depth in range(len(structure.levels))]
    if structure.max_dark is None:
        for depth in range(len(lost) - 1, 0, -1):
            children = lost[depth].reshape(-1, structure.levels[depth].count)
            lost[depth - 1] |= children.sum(axis=1) > structure.tolerances[depth]
    return lost


def dark_channels(structure: Structure, down: Mapping[str, Flags]) -> Flags:
    """The channels that are broken, or lie under a broken node."""
    dark = np.zeros(1, dtype=bool)
    for depth, level in enumerate(structure.levels):
        dark = dark.repeat(level.count) | broken_nodes(structure, down, depth)
    return dark if structure.fitted_mask is None else dark & (structure.fitted_channels[-1] > 0)


def darkening_units(
    structure: Structure, down: Mapping[str, Flags], module_sizes: Mapping[str, int]
) -> dict[str, Flags]:
    """The units that must be replaced so that no node is left broken.

    For a part type with no redundancy, that is every unit that is down. For a redundant part type,
    it is the failed units of the fewest modules that suffice. If a node needs two of its three
    supplies and two are down, only the first of those is returned.
    """
    found = dict(down)
    for part in structure.redundant:
        place, size = structure.places[part], module_sizes[part]
        modules = down[part].reshape(-1, place.per_node // size, size).sum(axis=2)
        order = np.argsort(-modules, axis=1, kind="stable")
        still_down = np.take_along_axis(modules, order, axis=1)[:, ::-1].cumsum(axis=1)[:, ::-1]
        needed = np.empty(modules.shape, dtype=bool)
        np.put_along_axis(needed, order, still_down > place.reserve, axis=1)
        found[part] = down[part] & needed.repeat(size)
    return found


def margin(structure: Structure, down: Mapping[str, Flags]) -> int:
    """How many more lost top-level nodes, or dark channels, the array survives.

    Below 0, the array has failed.
    """
    by_tolerance = structure.max_dark is None
    gone = lost_nodes(structure, down)[0] if by_tolerance else dark_channels(structure, down)
    return structure.permitted - int(np.count_nonzero(gone))
