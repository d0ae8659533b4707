"""A calibration parameter as shades on the map."""

import math
from dataclasses import dataclass

import numpy as np

from cbm_adapters.web.antenna.plan import Plan
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config.parts import Parameter
from cbm_daemon.reliability.values import Floats

MOST_SHADED = 100_000  # channels; a larger node is shaded only once one zooms in
_STEPS = np.array([1 / 3, 2 / 3, 1])  # of the way from nominal to a limit


@dataclass(frozen=True)
class Layer:
    part: str
    parameter: str

    @property
    def key(self) -> str:
        """As it stands in an address. No part's name has a slash."""
        return f"{self.part}/{self.parameter}"


@dataclass(frozen=True)
class Shading:
    layer: Layer
    edges: list[float]
    """The six values between the seven shades."""
    cells: list[str]
    """The path of each shade, from the lowest readings to the highest."""

    @property
    def decimals(self) -> int:
        """Enough to tell the edges apart."""
        return max(0, -math.floor(math.log10(np.diff(self.edges).min())))


def layers(now: Analysis, plan: Plan) -> list[Layer]:
    """The parameters that have been read."""
    if plan.fitted.size > MOST_SHADED:
        return []
    return [
        Layer(part, parameter)
        for part, units in now.state.parts.items()
        for parameter in units.part.parameters
        if not np.isnan(units.calibration.latest(parameter)).all()
    ]


def shading(now: Analysis, plan: Plan, layer: Layer) -> Shading:
    """Where a node has several such units, its channels show the one nearest to a limit."""
    structure, units = now.config.structure, now.state.parts[layer.part]
    edges = _edges(units.part.parameters[layer.parameter])
    values = units.calibration.latest(layer.parameter)
    # From -3 to 3. A reading on an edge takes the shade nearer to nominal, as a limit is allowed.
    shades = (values[:, None] > edges[3:]).sum(axis=1) - (values[:, None] < edges[:3]).sum(axis=1)
    by_node = np.where(np.isnan(values), np.nan, shades)
    by_node = by_node.reshape(-1, structure.places[layer.part].per_node)
    worst = by_node[np.arange(len(by_node)), np.nan_to_num(abs(by_node), nan=-1).argmax(axis=1)]
    by_channel = plan.rows(np.repeat(worst, structure.channels // worst.size))
    return Shading(layer, edges.tolist(), [plan.cells(by_channel == n) for n in range(-3, 4)])


def _edges(parameter: Parameter) -> Floats:
    """A side with no limit mirrors the other."""
    limits = (parameter.lower_limit, parameter.upper_limit)
    spans = [abs(limit - parameter.nominal) for limit in limits if limit is not None]
    offsets: Floats = np.concatenate((-spans[0] * _STEPS[::-1], spans[-1] * _STEPS))
    return parameter.nominal + offsets
