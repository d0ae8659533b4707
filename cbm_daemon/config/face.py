"""Works out where each channel lies on the antenna's face, and with what amplitude it is fed.

The coordinates come from the array's `positions_file`, from the levels' `columns`, or from both.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from cbm_daemon.config.aperture import Aperture
from cbm_daemon.config.arrays import Array
from cbm_daemon.config.layout import Layout, PositionTable
from cbm_daemon.reliability.antenna import geometry, tapers
from cbm_daemon.reliability.antenna.field import Elements
from cbm_daemon.reliability.antenna.pattern import Antenna
from cbm_daemon.reliability.values import Flags, Floats


@dataclass(frozen=True, eq=False)
class Face:
    """The coordinates and amplitudes of one array's channels.

    Each numpy array has an entry for every channel in order of position, whether it is fitted or
    not.
    """

    x: Floats
    """The horizontal coordinate. Its unit is the spacing between neighbouring channels."""
    y: Floats
    """The vertical coordinate, in the same unit. It grows upwards."""
    fitted: Flags
    aperture: Aperture | None
    table_spacing: float = 1.0
    """The spacing between neighbouring channels, in the unit that `positions_file` uses."""
    table_weights: Floats | None = None
    """The amplitudes from `positions_file`, if it has them. They take the place of a taper."""

    @cached_property
    def weights(self) -> Floats:
        """Each channel's amplitude, which is zero where no channel is fitted."""
        weights = np.zeros(self.x.size)
        weights[self.fitted] = self._fitted_weights()
        return weights

    def _fitted_weights(self) -> Floats:
        x, y, aperture = self.x[self.fitted], self.y[self.fitted], self.aperture
        if self.table_weights is not None:
            return self.table_weights[self.fitted]
        if aperture is None or aperture.taper == "uniform" or aperture.taper_sidelobe_db is None:
            return np.ones(x.size)
        shape = aperture.taper_sidelobe_db, aperture.taper_nbar
        if aperture.taper == "taylor":
            return tapers.taylor(x, *shape) * tapers.taylor(y, *shape)
        return tapers.circular_taylor(x, y, *shape)

    @cached_property
    def antenna(self) -> Antenna:
        """The model of the fitted channels that computes the pattern. It needs an `aperture`."""
        assert self.aperture is not None
        wavelength, spacing = self.aperture.wavelength, self.aperture.spacing_wavelengths
        scale = self.table_spacing / wavelength if wavelength else spacing or 0.0
        elements = Elements.at(self.x[self.fitted] * scale, self.y[self.fitted] * scale)
        return Antenna(elements, self.weights[self.fitted], self.aperture.max_scan_degrees)


_FACES: WeakKeyDictionary[Layout, Face] = WeakKeyDictionary()


def face_of(array: Array) -> Face:
    """Returns the array's face, which is computed once and then cached."""
    layout = array.layout
    if (face := _FACES.get(layout)) is None or face.aperture != array.aperture:
        if layout.table and layout.table.nodes:
            face = _from_table(array, layout.table)
        else:
            x, y = geometry.row_by_row(layout.counts, [level.columns for level in array.levels])
            face = Face(x, y, layout.fitted_channels, array.aperture)
        _FACES[layout] = face
    return face


def has_known_geometry(array: Array) -> bool:
    """Whether the configuration says where every channel lies.

    If a level has neither `columns` nor coordinates, its nodes are laid out in a square, which is
    only a guess.
    """
    table = array.layout.table
    placed = len(table.nodes[0]) if table and table.nodes else 0
    return all(level.columns or level.count == 1 for level in array.levels[placed:])


def _from_table(array: Array, table: PositionTable) -> Face:
    """Places the nodes of one level by the table, and the channels inside them by `columns`."""
    counts, placed, aperture = array.layout.counts, len(table.nodes[0]), array.aperture
    inner_columns = [level.columns for level in array.levels[placed:]]
    inner_x, inner_y = geometry.row_by_row(counts[placed:], inner_columns)
    x, y = np.array(table.x), np.array(table.y)
    if inner_x.size == 1:
        spacing = geometry.neighbour_distance(x, y)
    elif aperture and aperture.wavelength and aperture.spacing_wavelengths:
        spacing = aperture.wavelength * aperture.spacing_wavelengths
    else:
        spacing = geometry.touching_spacing(x, y, np.ptp(inner_x) + 1, np.ptp(inner_y) + 1)

    def by_channel(values: Floats) -> Floats:
        by_node = np.zeros(counts[:placed])
        by_node[tuple(np.array(table.nodes).T - 1)] = values
        return by_node.reshape(-1, 1).repeat(inner_x.size, axis=1)

    return Face(
        (by_channel(x) / spacing + inner_x).ravel(),
        (by_channel(y) / spacing + inner_y).ravel(),
        array.layout.fitted_channels,
        aperture,
        spacing,
        by_channel(np.array(table.weights)).ravel() if table.weights else None,
    )
