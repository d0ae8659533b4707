"""The failures of the whole record, position by position, as shades on the map."""

from dataclasses import dataclass

import numpy as np

from cbm_adapters.web.antenna.plan import Plan
from cbm_daemon.reliability.values import Ints
from cbm_daemon.state.array_state import ArrayState

KEY = "failures"
"""Names this layer in an address. The key of a parameter's layer has a slash."""
_SHADES = 5  # for no failure, for one to three, and for more


@dataclass(frozen=True)
class FailureCounts:
    cells: list[str]
    """The path of each shade, by the failures of the channels' own units."""
    by_child: list[int]
    """The failures of all units in each child of the node."""


def has_failures(state: ArrayState) -> bool:
    return any(_failed_units(state, part).size for part in state.parts)


def failure_counts(state: ArrayState, plan: Plan) -> FailureCounts:
    """A failure counts where it happened, even if the module has been moved since."""
    structure, depth = state.config.structure, len(plan.path)
    by_channel = np.zeros(structure.channels, dtype=np.int64)
    by_child = np.zeros(structure.nodes(depth), dtype=np.int64)
    for part, place in structure.places.items():
        by_unit = np.bincount(_failed_units(state, part), minlength=place.units)
        if place.depth >= depth:
            by_child += by_unit.reshape(by_child.size, -1).sum(axis=1)
        if place.depth == len(structure.levels) - 1:
            by_channel += by_unit.reshape(by_channel.size, -1).sum(axis=1)
    shades = np.minimum(plan.rows(by_channel), _SHADES - 1)
    cells = [plan.cells(shades == shade) for shade in range(_SHADES)]
    return FailureCounts(cells, plan.rows(by_child)[:, 0].tolist())


def _failed_units(state: ArrayState, part: str) -> Ints:
    (units,) = state.parts[part].record.columns("failed_unit")
    return np.asarray(units[~np.isnan(units)], dtype=np.int64)
