"""The map of a node, as it lies on the antenna's face: its children, and their channels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cbm_adapters.web.antenna.plan import CELL, Plan, cell_runs
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.config import Array
from cbm_daemon.config.face import is_as_built
from cbm_daemon.events.event import Unit
from cbm_daemon.events.locating import fits
from cbm_daemon.reliability.structure.levels import (
    Structure,
    broken_nodes,
    dark_channels,
    lost_nodes,
)
from cbm_daemon.reliability.values import Flags

_MOST_TILES = 1024  # beyond these, only the children with something to show can be opened
_MOST_CELLS = 20_000  # beyond these, tiles show only their counts
_MOST_MARKS = 3000  # of one shape; the colour of a dark channel is always drawn
_MOST_NUMBERED = 150  # cells on a printed map


@dataclass(frozen=True)
class Tile:
    """One child of the node."""

    path: list[int]
    label: str | None
    box: Sequence[int]
    """Its x, y, width and height."""
    cells: str
    """Its own shape, where the boxes would overlap."""
    dark: int
    lost: bool
    drifting: bool
    intermittent: bool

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
    tiles: list[Tile]
    cells: dict[str, str]
    """The paths of the working, dark and failed channels. Empty where they would be too small."""
    marks: dict[str, list[Sequence[int]]]
    """The centres of the failed, intermittent and drifting channels."""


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


def draw_map(now: Analysis, drifting: Sequence[ListedUnit], path: list[int]) -> Map:
    config, structure, down = now.config, now.config.structure, now.condition.down
    plan, depth, last = Plan(config, tuple(path)), len(path), len(structure.levels) - 1
    dark = plan.rows(dark_channels(structure, down)) & plan.fitted
    failed = plan.rows(broken_nodes(structure, down, last))
    lost = plan.rows(lost_nodes(structure, down)[depth])[:, 0]
    with_cells = dark.size <= _MOST_CELLS or len(plan.children) > _MOST_TILES
    # A tile shows what its cells cannot.
    on_tiles = range(depth, last if with_cells and depth < last else last + 1)
    units = {
        "drifting": _units(structure, drifting),
        "intermittent": now.state.intermittent_units(),
    }
    own = {kind: _holding(plan, found, on_tiles).any(axis=1) for kind, found in units.items()}
    drifts, flaps = (_holding(plan, found, [last]) for found in units.values())

    shown = plan.children
    if len(shown) > _MOST_TILES:
        notable = dark.any(axis=1) | lost | own["drifting"] | own["intermittent"]
        shown = np.flatnonzero(notable)[:_MOST_TILES].tolist()
    boxed = depth == last or len(plan.children) > _MOST_TILES or plan.boxes_are_apart
    tiles = [
        Tile(
            path=[*path, row + 1],
            label=config.layout.labels.get((*path, row + 1)),
            box=[
                *plan.boxes[row, :2].tolist(),
                *(plan.boxes[row, 2:] - plan.boxes[row, :2]).tolist(),
            ],
            cells="" if boxed else cell_runs(*(v[row, plan.fitted[row]] for v in plan.centres)),
            dark=int(dark[row].sum()),
            lost=bool(lost[row]),
            drifting=bool(own["drifting"][row]),
            intermittent=bool(own["intermittent"][row]),
        )
        for row in shown
    ]
    cells = {"working": ~dark, "dark": dark & ~failed, "failed": failed}
    marks = {"failed": failed & ~flaps, "intermittent": flaps, "drifting": drifts & ~dark}
    return Map(
        level=structure.levels[depth].name,
        size=plan.size,
        as_built=is_as_built(config),
        of_channels=depth == last,
        tiles=tiles,
        cells={kind: plan.cells(flags) for kind, flags in cells.items() if with_cells},
        marks={kind: plan.points(f)[:_MOST_MARKS] for kind, f in marks.items() if with_cells},
    )


def order_map(
    config: Array, node: Sequence[int], units: Iterable[ListedUnit], must_do: Iterable[ListedUnit]
) -> OrderMap:
    """Units outside the node are left out. A channel is shown within its parent."""
    structure = config.structure
    plan = Plan(config, tuple(node[: len(structure.levels) - 1]))
    inner = range(len(plan.path), len(structure.levels))
    urgent = _units(structure, must_do)
    everything = [*_units(structure, units), *urgent]
    listed, must = _holding(plan, everything, inner), _holding(plan, urgent, inner)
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
        own_part=bool(_holding(plan, everything, range(len(plan.path))).any()),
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


def _holding(plan: Plan, units: Iterable[Unit], depths: Sequence[int]) -> Flags:
    """The plan's channels that lie in or under those of the units that are on these levels."""
    structure = plan.config.structure
    flags = np.zeros(structure.channels, dtype=bool)
    for part, unit in units:
        if (place := structure.places[part]).depth in depths:
            flags.reshape(place.units // place.per_node, -1)[unit // place.per_node] = True
    return plan.rows(flags)
