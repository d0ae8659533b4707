"""Reduces a pattern to a cut and a small picture, to be drawn beside those of the
intact antenna.
"""

import math
from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.antenna.field import Powers
from cbm_daemon.reliability.antenna.pattern import Pattern
from cbm_daemon.reliability.values import Floats

PIXELS = 81
_CUT_POINTS = 601
_MOST_PER_POINT = 128


@dataclass(frozen=True, eq=False)
class View:
    """One pattern as it is drawn, in decibels relative to its main beam."""

    cut_db: Floats
    """The highest level around each of the drawing's `angles_degrees`."""
    picture_db: Floats | None
    """A picture of visible space, with u to the right and v upwards. A linear array has none."""


@dataclass(frozen=True, eq=False)
class Drawing:
    now: View
    intact: View
    angles_degrees: Floats
    """The angles of the cut from broadside.

    The cut lies in the plane that holds the highest sidelobe.
    """
    plane_degrees: float
    """The angle of that plane, anticlockwise from the antenna's rows."""
    peak: tuple[float, float] | None
    """The u and v of the highest sidelobe.

    It is None if there is no sidelobe, or if only a scanned beam brings it into view.
    """


def draw(pattern: Pattern) -> Drawing:
    elements = pattern.antenna.elements
    peak = pattern.sidelobes[0] if pattern.sidelobes else None
    plane = math.atan2(peak.v, peak.u) % math.pi if peak else 0.0
    along = elements.x * math.cos(plane) + elements.y * math.sin(plane)
    # A wide aperture has several lobes within one point of the cut. Each point takes the highest of
    # several samples, so that no lobe is missed.
    each = min(math.ceil(6 * np.ptp(along) * math.pi / _CUT_POINTS), _MOST_PER_POINT) | 1
    steps = (np.arange(_CUT_POINTS) - _CUT_POINTS // 2)[:, None] + (
        np.arange(each) - each // 2
    ) / each
    sines = np.sin(steps.ravel() * math.pi / (_CUT_POINTS - 1))

    def view(shown: Pattern) -> View:
        cut = shown.power(sines * math.cos(plane), sines * math.sin(plane))
        cut_db = _decibels(cut.reshape(-1, each).max(axis=1))
        picture_db = None if elements.linear else _decibels(shown.picture(PIXELS))
        return View(cut_db, picture_db)

    return Drawing(
        view(pattern),
        view(pattern.antenna.intact),
        np.linspace(-90, 90, _CUT_POINTS),
        math.degrees(plane + elements.turn) % 180,
        (peak.u, peak.v) if peak and math.hypot(peak.u, peak.v) < 1.001 else None,
    )


def _decibels(power: Floats | Powers) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-15)), dtype=np.float64)
