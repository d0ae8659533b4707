"""Taylor's amplitude tapers, for a line (Taylor 1955) and for a circle (Taylor 1960).

A taper lowers the sidelobes by driving the outer channels more weakly than the inner channels.
Taylor's tapers keep the first `nbar` − 1 sidelobes at about `sidelobe_db` below the beam.
"""

import math

import numpy as np
from scipy.special import j0, jn_zeros

from cbm_daemon.reliability.values import Floats


def taylor(coordinates: Floats, sidelobe_db: float, nbar: int) -> Floats:
    """The amplitude of each channel along one axis, from its coordinate in channel spacings.

    The aperture is taken to end half a spacing beyond the outermost channels.
    """
    low, high = coordinates.min(), coordinates.max()
    phase = 2 * np.pi * (coordinates - (low + high) / 2) / (high - low + 1)
    terms = _series(np.arange(1.0, nbar + 1), sidelobe_db)
    weights = np.ones(coordinates.size)
    for order, term in enumerate(terms, start=1):
        weights += (-1) ** (order + 1) * term * np.cos(order * phase)
    return weights


def circular_taylor(x: Floats, y: Floats, sidelobe_db: float, nbar: int) -> Floats:
    """The amplitude of each channel of a round aperture, from its x and y in channel spacings.

    The circle is the disc with the channels' own centre and mean square radius. On a stepped or
    square outline, that gives far lower sidelobes than a circle through the corners. Channels
    outside the circle have the amplitude of its rim.
    """
    radii = np.hypot(x - x.mean(), y - y.mean())
    # The 1/3 allows for each channel being a square of one spacing, and not a point.
    rim = math.sqrt(2 * (radii**2).mean() + 1 / 3)
    radii = np.minimum(radii, rim)
    nulls = jn_zeros(1, nbar) / np.pi
    weights = np.ones(x.size)
    for null, term in zip(nulls, _series(nulls, sidelobe_db), strict=False):
        weights -= term / j0(np.pi * null) * j0(np.pi * null * radii / rim)
    return weights


def _series(nulls: Floats, sidelobe_db: float) -> Floats:
    """The coefficients of the series that moves the first `nulls` of a uniform aperture to Taylor's
    positions.
    """
    depth = math.acosh(10 ** (sidelobe_db / 20)) / math.pi
    ideal = depth**2 + (np.arange(nulls.size) + 0.5) ** 2
    moved = (ideal * nulls[-1] ** 2 / ideal[-1])[:-1]
    kept = nulls[:-1] ** 2
    old = 1 - kept[:, None] / kept
    np.fill_diagonal(old, 1.0)
    return np.asarray(((1 - kept[:, None] / moved) / old).prod(axis=1))
