"""The geometry of a map: one tile for each child of a node, one cell for each channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import (
    ListedUnit,
)
from cbm_daemon.reliability.structure.levels import (
    Structure,
    broken_nodes,
    dark_channels,
    lost_nodes,
)
from cbm_daemon.reliability.values import Flags

CELL = 10
_MOST_TILES = 1024
_MOST_CELLS = 70_000  # beyond these, tiles show only their counts
_MOST_MARKS = 10_000

Pair = tuple[int, int]


@dataclass(frozen=True)
class Tile:
    path: list[int]
    x: int
    y: int
    dark: int
    lost: bool
    drifting: bool


@dataclass(frozen=True)
class Map:
    level: str
    size: Pair
    tile: Pair
    tiles: list[Tile]
    of_channels: bool
    """The tiles are themselves channels."""
    fields: list[tuple[int, int, int, int]]
    """The rectangles that are filled with cells."""
    marks: dict[str, list[Pair]]
    """The corners of the failed, dark and drifting cells."""


def draw_map(now: Analysis, drifting: Sequence[ListedUnit], path: list[int]) -> Map:
    structure, down, depth = now.config.structure, now.condition.down, len(path)
    level, last, node = structure.levels[depth], len(structure.levels) - 1, 0
    for index, above in zip(path, structure.levels, strict=False):
        node = node * above.count + index - 1

    def ours(flags: Flags) -> Flags:
        """A row for each child of the node."""
        rows: Flags = flags.reshape(-1, level.count, flags.size // structure.nodes(depth))[node]
        return rows

    dark, failed = ours(dark_channels(structure, down)), ours(broken_nodes(structure, down, last))
    drifts, own_drift = (ours(_drifting(structure, drifting, d)) for d in (last, depth))
    lost = ours(lost_nodes(structure, down)[depth])
    if level.count > _MOST_TILES:  # one field of cells, in which nothing can be opened
        grid, children = _Grid(1, dark.size), 0
    else:
        shown = depth < last and dark.size <= _MOST_CELLS
        grid, children = _Grid(level.count, dark.shape[1] if shown else 0), level.count
    tiles = [
        Tile([*path, i + 1], *grid.corner(i), int(dark[i].sum()), lost[i, 0], own_drift[i, 0])
        for i in range(children)
    ]
    kinds = {"dark": dark & ~failed, "drifting": drifts & ~dark, "failed": failed}
    marks = {kind: grid.cell_corners(flags) for kind, flags in kinds.items()}
    return Map(level.name, grid.size, grid.tile, tiles, depth == last, grid.fields, marks)


@dataclass(frozen=True)
class _Grid:
    """Tiles in a square, each of them cells in a square."""

    tiles: int
    cells: int

    @property
    def tile(self) -> Pair:
        across = _across(self.cells)
        return (CELL * across, CELL * math.ceil(self.cells / across)) if self.cells else (40, 40)

    @property
    def step(self) -> Pair:
        width, height = self.tile
        return (max(width, 5 * CELL) + CELL, height + 2 * CELL) if self.cells else (44, 44)

    @property
    def size(self) -> Pair:
        columns, (width, height) = _across(self.tiles), self.step
        return columns * width + CELL, math.ceil(self.tiles / columns) * height + 2 * CELL

    @property
    def fields(self) -> list[tuple[int, int, int, int]]:
        """Each tile's full rows, and its last row if that is short."""
        rows, rest = divmod(self.cells, _across(self.cells))
        shapes = [(0, self.tile[0], rows * CELL), (rows * CELL, rest * CELL, CELL)]
        corners = map(self.corner, range(self.tiles))
        return [(x, y + down, w, h) for x, y in corners for down, w, h in shapes if w and h]

    def corner(self, tile: int) -> Pair:
        row, column = divmod(tile, _across(self.tiles))
        return column * self.step[0] + CELL, row * self.step[1] + 2 * CELL

    def cell_corners(self, flags: Flags) -> list[Pair]:
        corners = []
        for index in np.flatnonzero(flags)[: _MOST_MARKS if self.cells else 0].tolist():
            tile, cell = divmod(index, self.cells)
            (x, y), (row, column) = self.corner(tile), divmod(cell, _across(self.cells))
            corners.append((x + column * CELL, y + row * CELL))
        return corners


def _across(count: int) -> int:
    return math.ceil(math.sqrt(count)) or 1


def _drifting(structure: Structure, drifting: Sequence[ListedUnit], depth: int) -> Flags:
    flags = np.zeros(structure.nodes(depth), dtype=bool)
    for item in drifting:
        if (place := structure.places[item["part"]]).depth == depth:
            flags[place.unit(item["position"]) // place.per_node] = True
    return flags
