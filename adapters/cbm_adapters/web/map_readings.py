"""The layers of the map that shade each channel by the latest reading of a parameter.

There are seven shades. The middle one is within a third of the way from nominal to either limit,
and the outermost two are beyond the limits.
"""

import math
from dataclasses import dataclass

import numpy as np

from cbm_adapters.web.antenna.grid import NodeGrid
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config.parts import Parameter
from cbm_daemon.reliability.values import Floats

MOST_SHADED = 100_000  # channels; a larger node is shaded only once one zooms in
_STEPS = np.array([1 / 3, 2 / 3, 1])  # of the way from nominal to a limit


@dataclass(frozen=True)
class Layer:
    """A calibration parameter of one part type, by which the map can be shaded."""

    part: str
    parameter: str

    @property
    def key(self) -> str:
        """The value of ?show= that chooses this layer, such as "channel/gain"."""
        return f"{self.part}/{self.parameter}"


@dataclass(frozen=True)
class Shading:
    layer: Layer
    edges: list[float]
    """The six values between the seven shades."""
    cells: list[str]
    """One SVG path for each shade, from the lowest readings to the highest."""

    @property
    def decimals(self) -> int:
        """The number of decimal places that the legend needs to tell the edges apart."""
        return max(0, -math.floor(math.log10(np.diff(self.edges).min())))


def layers(now: Analysis, grid: NodeGrid) -> list[Layer]:
    """Lists the parameters that have readings, or nothing if the node is too large to shade."""
    if grid.fitted.size > MOST_SHADED:
        return []
    return [
        Layer(part, parameter)
        for part, units in now.state.parts.items()
        for parameter in units.part.parameters
        if not np.isnan(units.calibration.latest(parameter)).all()
    ]


def shading(now: Analysis, grid: NodeGrid, layer: Layer) -> Shading:
    """Shades each channel by the latest reading of its own unit, or of the unit above it.

    If a node has several units of the part type, it takes the shade farthest from nominal.
    """
    structure, units = now.config.structure, now.state.parts[layer.part]
    edges = _edges(units.part.parameters[layer.parameter])
    values = units.calibration.latest(layer.parameter)
    # Shades run from -3 to 3. A reading on an edge takes the shade nearer to nominal, because a
    # reading exactly at a limit is still allowed.
    shades = (values[:, None] > edges[3:]).sum(axis=1) - (values[:, None] < edges[:3]).sum(axis=1)
    by_node = np.where(np.isnan(values), np.nan, shades)
    by_node = by_node.reshape(-1, structure.places[layer.part].per_node)
    worst = by_node[np.arange(len(by_node)), np.nan_to_num(abs(by_node), nan=-1).argmax(axis=1)]
    by_channel = grid.rows(np.repeat(worst, structure.channels // worst.size))
    return Shading(layer, edges.tolist(), [grid.cells(by_channel == n) for n in range(-3, 4)])


def _edges(parameter: Parameter) -> Floats:
    """Returns the six values between the shades.

    With a nominal of 0 and limits of ±3, they are −3, −2, −1, 1, 2 and 3. If the parameter has only
    one limit, the other side mirrors it.
    """
    limits = (parameter.lower_limit, parameter.upper_limit)
    spans = [abs(limit - parameter.nominal) for limit in limits if limit is not None]
    offsets: Floats = np.concatenate((-spans[0] * _STEPS[::-1], spans[-1] * _STEPS))
    return parameter.nominal + offsets
