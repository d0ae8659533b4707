"""Where a node's name goes on the map, so that it hides none of the node's failed channels."""

from typing import NamedTuple

import numpy as np

from cbm_adapters.web.antenna.grid import CELL
from cbm_daemon.reliability.values import Ints

_SCALES = (1.0, 0.8, 0.6)  # smaller text could not be read
_STEPS = 17  # the places tried along each side


class Spot(NamedTuple):
    """The label's centre, and the factor by which the label is shrunk."""

    x: float
    y: float
    scale: float


def label_spot(box: tuple[int, int, int, int], width: float, height: float, marked: Ints) -> Spot:
    """Finds the clear spot nearest to the middle of the box, shrinking the label if it must.

    `marked` has the centre of each cell to keep clear. If the label cannot avoid them all, as when
    every channel has failed, it takes the spot where it covers the fewest.
    """
    left, top, box_width, box_height = box
    middle_x, middle_y = left + box_width / 2, top + box_height / 2
    best, fewest = Spot(middle_x, middle_y, 1.0), np.inf
    for scale in _SCALES if len(marked) else ():
        xs, over_x = _along(middle_x, box_width, scale * width, marked[:, 0])
        ys, over_y = _along(middle_y, box_height, scale * height, marked[:, 1])
        covered = over_x @ over_y.T
        if covered.min() < fewest:
            fewest = covered.min()
            distance = np.hypot(xs[:, None] - middle_x, ys - middle_y)
            nearest = np.where(covered == fewest, distance, np.inf).argmin()
            column, row = divmod(int(nearest), _STEPS)
            best = Spot(round(float(xs[column]), 1), round(float(ys[row]), 1), scale)
        if not fewest:
            break
    return best


def _along(middle: float, room: int, size: float, cells: Ints) -> tuple[np.ndarray, np.ndarray]:
    """Returns the label's candidate centres on one axis, and which cells each overlaps on it.

    The second result is a matrix of 0 and 1, with a row for each centre and a column for each cell.
    """
    centres = middle + np.linspace(-1, 1, _STEPS) * max(room - size, 0) / 2
    return centres, (np.abs(centres[:, None] - cells) < (size + CELL - 1) / 2).astype(float)
