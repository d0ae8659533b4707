"""Computes the map of an array, or of one of its nodes, for `templates/map.html` to draw as SVG.

The map shows channels where they lie on the antenna's face. A *cell* is the square of one channel.
A *tile* is the clickable frame of one child of the node, such as a subarray. A *mark* is a symbol
on a cell, such as the cross of a failed channel.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbm_adapters.web import map_failures
from cbm_adapters.web.antenna.grid import CELL, NodeGrid, cell_runs
from cbm_adapters.web.antenna.labels import Spot, label_spot
from cbm_adapters.web.map_readings import MOST_SHADED, Layer, Shading, layers, shading
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.config import Array
from cbm_daemon.config.face import has_known_geometry
from cbm_daemon.events.event import Unit
from cbm_daemon.events.locating import fits
from cbm_daemon.reliability.structure.levels import (
    Structure,
    broken_nodes,
    dark_channels,
    lost_nodes,
)
from cbm_daemon.reliability.values import Flags, Ints

_MOST_TILES = 1024  # with more children, only those with something to show get a tile
_MOST_CELLS = 20_000  # with more channels, a cell is too small for a mark
_MOST_MARKS = 3000  # of each shape; further cells have their colour but no mark
_MOST_NUMBERED = 150  # cells on a printed map


@dataclass(frozen=True)
class Tile:
    """One child of the mapped node, such as a subarray on the map of the whole array."""

    path: list[int]
    """The child's position."""
    label: str | None
    box: tuple[int, int, int, int]
    """The x, y, width and height of the rectangle around the child's channels."""
    cells: str
    """The SVG path of the child's cells if the children's boxes overlap, and otherwise empty."""
    dark: int
    """The number of dark channels in the child."""
    lost: bool
    on_reserve: bool
    """The child has a unit that is down, and a reserve unit stands in for it."""
    drifting: bool
    intermittent: bool
    ordered: bool
    """The child has a unit that the instruction asks the staff to replace."""
    required: bool
    """The child has a unit that is on the short list."""
    marked: Ints
    """The centres of the child's marked cells, which its name should not cover."""

    def label_spot(self, width: float, height: float) -> Spot:
        return label_spot(self.box, width, height, self.marked)

    @property
    def name(self) -> str:
        return self.label or str(self.path[-1])


@dataclass(frozen=True)
class Map:
    """All that the template needs to draw the map of one node on the screen."""

    level: str
    """The name of the level to which the tiles belong."""
    size: tuple[int, int]
    as_built: bool
    """The configuration says where each channel lies. Otherwise the map is only schematic."""
    of_channels: bool
    """Each tile is a single channel."""
    dense: bool
    """The channels are too small to tell apart."""
    tiles: list[Tile]
    cells: dict[str, str]
    """An SVG path for each state of a cell: "working", "dark", "failed" and "unsure".

    The "working" path has every channel, and the others are drawn over it.
    """
    marks: dict[str, list[Sequence[int]]]
    """The centres of the cells with each mark: "failed", "beyond" (a limit), "intermittent" and
    "drifting".
    """
    layers: list[Layer]
    """The calibration parameters by which the map can be shaded."""
    shading: Shading | None
    """The shades of the chosen parameter, if one is chosen."""
    offers_failures: bool
    """The map can be shaded by the number of past failures."""
    failures: map_failures.FailureCounts | None
    """The shades of past failures, if that layer is chosen."""

    def shows(self, kind: str) -> bool:
        """Whether any tile, cell or mark is of this kind, so that the legend must explain it."""
        on_tile = any(getattr(tile, kind, False) is True for tile in self.tiles)
        return on_tile or bool(self.cells.get(kind) or self.marks.get(kind))

    @property
    def numbered(self) -> bool:
        """Whether each tile is a channel that is large enough to hold its name."""
        return self.of_channels and max(self.size) <= 20 * CELL

    @property
    def in_rows(self) -> bool:
        """Whether the tiles are long, thin rows, whose names fit only beside them."""
        return not self.of_channels and all(
            tile.box[2] >= 6 * tile.box[3] and tile.box[2] > self.size[0] / 2 for tile in self.tiles
        )


@dataclass(frozen=True)
class OrderMap:
    """The small map on a printed work order, which shows the crew where the units are."""

    size: tuple[int, int]
    cells: str
    """The SVG path of the channels that the order leaves alone."""
    listed: str
    """The SVG path of the channels that are on the order, but not on its short list."""
    must_do: str
    """The SVG path of the channels on the short list."""
    numbers: list[tuple[int, int, int, bool]]
    """The x, y and number of each listed channel, and whether it is on the short list.

    The list is empty if the cells are too small for numbers.
    """
    own_part: bool
    """The order lists a unit of the node itself or of a node above it, such as its supply."""


def draw_map(
    now: Analysis,
    drifting: Sequence[ListedUnit],
    path: list[int],
    *,
    ordered: Sequence[ListedUnit] = (),
    unsure: Sequence[Unit] = (),
    layer_key: str | None = None,
) -> Map:
    """Computes the map of the node at `path`. The empty path is the whole array.

    `ordered` are the units to be replaced. `unsure` are the units that the shift is being asked
    about, which get a colour of their own and are not drawn as down. `layer_key` chooses the
    shading by a parameter or by past failures.
    """
    config, structure = now.config, now.config.structure
    down = {part: flags.copy() for part, flags in now.condition.down.items()}
    down_or_unsure = {part: flags.copy() for part, flags in down.items()}
    for part, unit in unsure:
        down[part][unit], down_or_unsure[part][unit] = False, True
    grid, depth, last = NodeGrid(config, tuple(path)), len(path), len(structure.levels) - 1
    dark = grid.rows(dark_channels(structure, down))
    failed = grid.rows(broken_nodes(structure, down, last))
    drifting_units, intermittent_units = _units(structure, drifting), now.state.intermittent_units()
    required = [unit for unit in ordered if unit.get("required", True)]
    dense = dark.size > _MOST_CELLS and len(grid.children) <= _MOST_TILES

    # A drifting or intermittent channel is marked on its own cell. A tile gets the sign for units
    # above the channels, and for channels too if the map is dense or the tiles are the channels.
    on_tiles = range(depth, last + 1 if dense or depth == last else last)
    signs = {
        "drifting": grid.channels_under(drifting_units, on_tiles),
        "intermittent": grid.channels_under(intermittent_units, on_tiles),
        "ordered": grid.channels_under(_units(structure, ordered), range(depth, last + 1)),
        "required": grid.channels_under(_units(structure, required), range(depth, last + 1)),
        "on_reserve": grid.channels_under(
            _covered_by_reserve(structure, down), range(depth, last + 1)
        ),
        "lost": grid.rows(lost_nodes(structure, down)[depth]),
    }

    cells = {"working": grid.fitted}
    if not dense or dark.sum() <= _MOST_CELLS:
        cells |= {"dark": dark & ~failed, "failed": failed}
    cells["unsure"] = grid.rows(dark_channels(structure, down_or_unsure)) & ~dark
    intermittent, beyond = (
        grid.channels_under(intermittent_units, [last]),
        grid.channels_under(_out_of_limits(now), [last]),
    )
    offered, counts = layers(now, grid), None
    offers_failures = dark.size <= MOST_SHADED and map_failures.has_failures(now.state)
    if offers_failures and layer_key == map_failures.KEY:
        counts = map_failures.failure_counts(now.state, grid)
    marks = {
        "failed": failed & ~intermittent & ~beyond,
        "beyond": beyond,
        "intermittent": intermittent,
        "drifting": grid.channels_under(drifting_units, [last]) & ~dark,
    }
    return Map(
        level=structure.levels[depth].name,
        size=grid.size,
        as_built=has_known_geometry(config),
        of_channels=depth == last,
        dense=dense,
        tiles=_tiles(grid, dark.sum(axis=1), signs, np.any([*marks.values()], axis=0)),
        cells={kind: grid.cells(flags) for kind, flags in cells.items()},
        marks={kind: [] if dense else grid.points(f)[:_MOST_MARKS] for kind, f in marks.items()},
        layers=offered,
        shading=next((shading(now, grid, one) for one in offered if one.key == layer_key), None),
        offers_failures=offers_failures,
        failures=counts,
    )


def _covered_by_reserve(structure: Structure, down: Mapping[str, Flags]) -> list[Unit]:
    """Lists the units that are down while their node still works on its reserve."""
    found = []
    for part in structure.redundant:
        place = structure.places[part]
        is_covered = down[part] & ~place.broken_nodes(down[part]).repeat(place.per_node)
        found += [(part, unit) for unit in np.flatnonzero(is_covered).tolist()]
    return found


def _out_of_limits(now: Analysis) -> list[Unit]:
    """Lists the units that are beyond a calibration limit but are not down."""
    return [
        (part, int(unit))
        for part, units in now.state.parts.items()
        for unit in np.flatnonzero(units.calibration.out_of_limits & ~units.down)
    ]


def _tiles(
    grid: NodeGrid, dark: Ints, channel_flags: Mapping[str, Flags], marked: Flags
) -> list[Tile]:
    """Makes a tile for each child. Of very many, only those with something to show get one.

    `channel_flags` has flags by channel for each boolean field of `Tile`. One flagged channel sets
    the field.
    """
    signs = {name: np.asarray(flags.any(axis=1)) for name, flags in channel_flags.items()}
    rows, boxed = grid.children, True
    if len(rows) > _MOST_TILES:
        rows = np.flatnonzero(np.any([dark, *signs.values()], axis=0))[:_MOST_TILES].tolist()
    elif grid.fitted.shape[1] > 1:
        boxed = grid.boxes_are_apart
    tiles = []
    for row in rows:
        left, top, right, bottom = grid.boxes[row].tolist()
        path = [*grid.path, row + 1]
        tiles.append(
            Tile(
                path=path,
                label=grid.config.layout.labels.get(tuple(path)),
                box=(left, top, right - left, bottom - top),
                cells="" if boxed else cell_runs(*(v[row, grid.fitted[row]] for v in grid.centres)),
                dark=int(dark[row]),
                marked=np.column_stack([v[row, marked[row]] for v in grid.centres]),
                **{name: bool(flags[row]) for name, flags in signs.items()},
            )
        )
    return tiles


def order_map(
    config: Array, node: Sequence[int], units: Iterable[ListedUnit], must_do: Iterable[ListedUnit]
) -> OrderMap:
    """Computes the printed map of `node`, with those of the `units` that lie in it.

    `must_do` is the short list. If `node` is a single channel, its parent is mapped.
    """
    structure = config.structure
    grid = NodeGrid(config, tuple(node[: len(structure.levels) - 1]))
    inner = range(len(grid.path), len(structure.levels))
    urgent = _units(structure, must_do)
    everything = [*_units(structure, units), *urgent]
    listed, must = grid.channels_under(everything, inner), grid.channels_under(urgent, inner)
    numbered = listed.shape[1] == 1 and max(grid.size) ** 2 <= _MOST_NUMBERED * CELL**2
    x, y = grid.centres
    return OrderMap(
        size=grid.size,
        cells=grid.cells(~listed),
        listed=grid.cells(listed & ~must),
        must_do=grid.cells(must),
        numbers=[
            (int(x[row, 0]), int(y[row, 0]), row + 1, bool(must[row, 0]))
            for row in (np.flatnonzero(listed & grid.fitted).tolist() if numbered else ())
        ],
        own_part=bool(grid.channels_under(everything, range(len(grid.path))).any()),
    )


def _units(structure: Structure, items: Iterable[ListedUnit]) -> list[Unit]:
    """Turns the rows of a list into units, with every unit of a listed module.

    A row is skipped if the array no longer has its position, as may happen with a stored order.
    """
    found = []
    for item in items:
        if place := structure.places.get(item["part"]):
            for position in item.get("positions", [item["position"]]):
                if fits(place, position):
                    found.append((item["part"], place.unit(position)))
    return found
