"""Where an array's channels lie: row by row within their parents, or where a table puts them."""

import math
from collections.abc import Sequence

import numpy as np

from cbm_daemon.reliability.values import Floats

# The nearest neighbours of at most this many points are looked for.
_MOST_SAMPLED = 101


def row_by_row(counts: Sequence[int], columns: Sequence[int | None]) -> tuple[Floats, Floats]:
    """Lays out the channels of one node row by row, and returns their x and y.

    The positions are in channel spacings from the node's centre, with y upwards. `counts` and
    `columns` describe the levels inside the node, outermost first. A level with no given number of
    columns is laid out as a square.
    """
    x, y, width, height = np.zeros(1), np.zeros(1), 1, 1
    for count, given in zip(reversed(counts), reversed(columns), strict=True):
        across = given or math.ceil(math.sqrt(count))
        row, column = np.divmod(np.arange(count), across)
        x = (column[:, None] * width + x).ravel()
        y = (row[:, None] * height + y).ravel()
        width, height = width * across, height * math.ceil(count / across)
    return x - (width - 1) / 2, (height - 1) / 2 - y


def neighbour_distance(x: Floats, y: Floats) -> float:
    """The median distance from a point to its nearest neighbour."""
    if x.size < 2:
        return 1.0
    nearest = [np.partition(np.hypot(x - x[i], y - y[i]), 1)[1] for i in _sampled(x.size)]
    return float(np.median(nearest))


def touching_spacing(x: Floats, y: Floats, width: float, height: float) -> float:
    """The spacing of channels at which nodes with these centres just touch their neighbours.

    Each node is `width` channels wide and `height` channels high.
    """
    if x.size < 2:
        return 1.0
    gaps = (np.maximum(abs(x - x[i]) / width, abs(y - y[i]) / height) for i in _sampled(x.size))
    return float(np.median([np.partition(gap, 1)[1] for gap in gaps]))


def _sampled(count: int) -> list[int]:
    return [int(i) for i in np.linspace(0, count - 1, min(count, _MOST_SAMPLED)).round()]
