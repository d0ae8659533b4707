"""The map of a node, as it lies on the antenna's face: its children, and their channels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbm_adapters.web import map_failures
from cbm_adapters.web.antenna.labels import Spot, label_spot
from cbm_adapters.web.antenna.plan import CELL, Plan, cell_runs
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

_MOST_TILES = 1024  # beyond these, only the children with something to show can be opened
_MOST_CELLS = 20_000  # beyond these, a channel is too small for a mark
_MOST_MARKS = 3000  # of one shape; the colour of a dark channel is always drawn
_MOST_NUMBERED = 150  # cells on a printed map


@dataclass(frozen=True)
class Tile:
    """One child of the node."""

    path: list[int]
    label: str | None
    box: tuple[int, int, int, int]
    """Its x, y, width and height."""
    cells: str
    """Its own shape, where the boxes would overlap."""
    dark: int
    lost: bool
    on_reserve: bool
    """It holds a failed unit for which a reserve stands in."""
    drifting: bool
    intermittent: bool
    ordered: bool
    """It holds a unit that the instruction asks to have replaced."""
    required: bool
    """One of those units is on the short list."""
    marked: Ints
    """The centres of its channels that bear a mark."""

    def label_spot(self, width: float, height: float) -> Spot:
        return label_spot(self.box, width, height, self.marked)

    @property
    def name(self) -> str:
        return self.label or str(self.path[-1])


@dataclass(frozen=True)
class Map:
    level: str
    size: tuple[int, int]
    as_built: bool
    of_channels: bool
    """The tiles are themselves channels."""
    dense: bool
    """The channels are too small to tell apart."""
    tiles: list[Tile]
    cells: dict[str, str]
    """The paths of the working, dark, failed and unsure channels."""
    marks: dict[str, list[Sequence[int]]]
    """The centres of the failed, out-of-limit, intermittent and drifting channels."""
    layers: list[Layer]
    shading: Shading | None
    offers_failures: bool
    failures: map_failures.FailureCounts | None
    """If that layer is shown."""

    def shows(self, kind: str) -> bool:
        """The legend names only what is there."""
        on_tile = any(getattr(tile, kind, False) is True for tile in self.tiles)
        return on_tile or bool(self.cells.get(kind) or self.marks.get(kind))

    @property
    def numbered(self) -> bool:
        """Each channel is large enough to hold its name."""
        return self.of_channels and max(self.size) <= 20 * CELL

    @property
    def in_rows(self) -> bool:
        """The children are long rows, one under another, whose names fit only beside them."""
        return not self.of_channels and all(
            tile.box[2] >= 6 * tile.box[3] and tile.box[2] > self.size[0] / 2 for tile in self.tiles
        )


@dataclass(frozen=True)
class OrderMap:
    """A small map for paper."""

    size: tuple[int, int]
    cells: str
    listed: str
    must_do: str
    numbers: list[tuple[int, int, int, bool]]
    """The x, y and number of each marked child, and whether it must be done."""
    own_part: bool
    """A part of the node itself is on the order."""


def draw_map(
    now: Analysis,
    drifting: Sequence[ListedUnit],
    path: list[int],
    *,
    ordered: Sequence[ListedUnit] = (),
    unsure: Sequence[Unit] = (),
    layer_key: str | None = None,
) -> Map:
    """The `unsure` units are those that the shift is asked about. They are not drawn as down."""
    config, structure = now.config, now.config.structure
    down = {part: flags.copy() for part, flags in now.condition.down.items()}
    if_down = {part: flags.copy() for part, flags in down.items()}
    for part, unit in unsure:
        down[part][unit], if_down[part][unit] = False, True
    plan, depth, last = Plan(config, tuple(path)), len(path), len(structure.levels) - 1
    dark = plan.rows(dark_channels(structure, down))
    failed = plan.rows(broken_nodes(structure, down, last))
    drifts, flaps = _units(structure, drifting), now.state.intermittent_units()
    required = [unit for unit in ordered if unit.get("required", True)]
    dense = dark.size > _MOST_CELLS and len(plan.children) <= _MOST_TILES

    # A tile shows what its cells cannot.
    on_tiles = range(depth, last + 1 if dense or depth == last else last)
    signs = {
        "drifting": plan.holding(drifts, on_tiles),
        "intermittent": plan.holding(flaps, on_tiles),
        "ordered": plan.holding(_units(structure, ordered), range(depth, last + 1)),
        "required": plan.holding(_units(structure, required), range(depth, last + 1)),
        "on_reserve": plan.holding(_covered_by_reserve(structure, down), range(depth, last + 1)),
        "lost": plan.rows(lost_nodes(structure, down)[depth]),
    }

    cells = {"working": plan.fitted}
    if not dense or dark.sum() <= _MOST_CELLS:
        cells |= {"dark": dark & ~failed, "failed": failed}
    cells["unsure"] = plan.rows(dark_channels(structure, if_down)) & ~dark
    flapping, beyond = plan.holding(flaps, [last]), plan.holding(_out_of_limits(now), [last])
    offered, counts = layers(now, plan), None
    offers_failures = dark.size <= MOST_SHADED and map_failures.has_failures(now.state)
    if offers_failures and layer_key == map_failures.KEY:
        counts = map_failures.failure_counts(now.state, plan)
    marks = {
        "failed": failed & ~flapping & ~beyond,
        "beyond": beyond,
        "intermittent": flapping,
        "drifting": plan.holding(drifts, [last]) & ~dark,
    }
    return Map(
        level=structure.levels[depth].name,
        size=plan.size,
        as_built=has_known_geometry(config),
        of_channels=depth == last,
        dense=dense,
        tiles=_tiles(plan, dark.sum(axis=1), signs, np.any([*marks.values()], axis=0)),
        cells={kind: plan.cells(flags) for kind, flags in cells.items()},
        marks={kind: [] if dense else plan.points(f)[:_MOST_MARKS] for kind, f in marks.items()},
        layers=offered,
        shading=next((shading(now, plan, one) for one in offered if one.key == layer_key), None),
        offers_failures=offers_failures,
        failures=counts,
    )


def _covered_by_reserve(structure: Structure, down: Mapping[str, Flags]) -> list[Unit]:
    found = []
    for part in structure.redundant:
        place = structure.places[part]
        is_covered = down[part] & ~place.broken_nodes(down[part]).repeat(place.per_node)
        found += [(part, unit) for unit in np.flatnonzero(is_covered).tolist()]
    return found


def _out_of_limits(now: Analysis) -> list[Unit]:
    return [
        (part, int(unit))
        for part, units in now.state.parts.items()
        for unit in np.flatnonzero(units.calibration.out_of_limits & ~units.down)
    ]


def _tiles(plan: Plan, dark: Ints, in_rows: Mapping[str, Flags], marked: Flags) -> list[Tile]:
    signs = {name: np.asarray(flags.any(axis=1)) for name, flags in in_rows.items()}
    rows, boxed = plan.children, True
    if len(rows) > _MOST_TILES:
        rows = np.flatnonzero(np.any([dark, *signs.values()], axis=0))[:_MOST_TILES].tolist()
    elif plan.fitted.shape[1] > 1:
        boxed = plan.boxes_are_apart
    tiles = []
    for row in rows:
        left, top, right, bottom = plan.boxes[row].tolist()
        path = [*plan.path, row + 1]
        tiles.append(
            Tile(
                path=path,
                label=plan.config.layout.labels.get(tuple(path)),
                box=(left, top, right - left, bottom - top),
                cells="" if boxed else cell_runs(*(v[row, plan.fitted[row]] for v in plan.centres)),
                dark=int(dark[row]),
                marked=np.column_stack([v[row, marked[row]] for v in plan.centres]),
                **{name: bool(flags[row]) for name, flags in signs.items()},
            )
        )
    return tiles


def order_map(
    config: Array, node: Sequence[int], units: Iterable[ListedUnit], must_do: Iterable[ListedUnit]
) -> OrderMap:
    """Units outside the node are left out. A channel is shown within its parent."""
    structure = config.structure
    plan = Plan(config, tuple(node[: len(structure.levels) - 1]))
    inner = range(len(plan.path), len(structure.levels))
    urgent = _units(structure, must_do)
    everything = [*_units(structure, units), *urgent]
    listed, must = plan.holding(everything, inner), plan.holding(urgent, inner)
    numbered = listed.shape[1] == 1 and max(plan.size) ** 2 <= _MOST_NUMBERED * CELL**2
    x, y = plan.centres
    return OrderMap(
        size=plan.size,
        cells=plan.cells(~listed),
        listed=plan.cells(listed & ~must),
        must_do=plan.cells(must),
        numbers=[
            (int(x[row, 0]), int(y[row, 0]), row + 1, bool(must[row, 0]))
            for row in (np.flatnonzero(listed & plan.fitted).tolist() if numbered else ())
        ],
        own_part=bool(plan.holding(everything, range(len(plan.path))).any()),
    )


def _units(structure: Structure, items: Iterable[ListedUnit]) -> list[Unit]:
    """All those of a module. A stored order may name what the array no longer has."""
    found = []
    for item in items:
        if place := structure.places.get(item["part"]):
            for position in item.get("positions", [item["position"]]):
                if fits(place, position):
                    found.append((item["part"], place.unit(position)))
    return found
