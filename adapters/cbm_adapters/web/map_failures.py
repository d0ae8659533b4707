"""The layer of the map that shades each channel by how often its units have failed."""

from dataclasses import dataclass

import numpy as np

from cbm_adapters.web.antenna.grid import NodeGrid
from cbm_daemon.reliability.values import Ints
from cbm_daemon.state.array_state import ArrayState

KEY = "failures"
"""The value of ?show= that chooses this layer. It cannot clash with a parameter's key, which always
has a slash.
"""
_SHADES = 5  # for 0, 1, 2, 3, and 4 or more failures


@dataclass(frozen=True)
class FailureCounts:
    cells: list[str]
    """One SVG path for each shade. Only the failures of a channel's own units count."""
    by_child: list[int]
    """For each child of the node, the number of failures of all units within it."""


def has_failures(state: ArrayState) -> bool:
    return any(_failed_units(state, part).size for part in state.parts)


def failure_counts(state: ArrayState, grid: NodeGrid) -> FailureCounts:
    """Counts the failures of the whole record by position.

    A failure counts where it happened, even if the module has been moved since.
    """
    structure, depth = state.config.structure, len(grid.path)
    by_channel = np.zeros(structure.channels, dtype=np.int64)
    by_child = np.zeros(structure.nodes(depth), dtype=np.int64)
    for part, place in structure.places.items():
        by_unit = np.bincount(_failed_units(state, part), minlength=place.units)
        if place.depth >= depth:
            by_child += by_unit.reshape(by_child.size, -1).sum(axis=1)
        if place.depth == len(structure.levels) - 1:
            by_channel += by_unit.reshape(by_channel.size, -1).sum(axis=1)
    shades = np.minimum(grid.rows(by_channel), _SHADES - 1)
    cells = [grid.cells(shades == shade) for shade in range(_SHADES)]
    return FailureCounts(cells, grid.rows(by_child)[:, 0].tolist())


def _failed_units(state: ArrayState, part: str) -> Ints:
    """Returns the index of the failed unit for each failure, so an index may repeat."""
    (units,) = state.parts[part].record.columns("failed_unit")
    return np.asarray(units[~np.isnan(units)], dtype=np.int64)
