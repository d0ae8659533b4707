"""Places one node's channels in a drawing, and turns sets of channels into SVG paths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.config import Array
from cbm_daemon.config.face import face_of
from cbm_daemon.events.event import Unit
from cbm_daemon.reliability.values import Flags, Floats, Ints

CELL = 10
"""The side of one channel's square, in SVG units. The strokes in `map.css` assume this size."""


@dataclass(frozen=True, eq=False)
class NodeGrid:
    """The channels of the node at `path`. The empty path is the whole array.

    Its arrays have a row for each child of the node, and a column for each channel in that child.
    For a whole array of 100 subarrays of 64 channels they are 100 × 64, and for one subarray 64 ×
    1. The rows and columns are not those of the drawing, for which see `centres`.
    """

    config: Array
    path: tuple[int, ...]

    @cached_property
    def _node(self) -> int:
        """The node's index among all nodes of its level, counted from 0."""
        node = 0
        for index, level in zip(self.path, self.config.levels, strict=False):
            node = node * level.count + index - 1
        return node

    def rows(self, values: np.ndarray) -> np.ndarray:
        """Cuts this node's values out of those of the whole array, with a row for each child.

        `values` has one entry for each node of the children's level, or of any level below it.
        """
        structure, depth = self.config.structure, len(self.path)
        shape = (-1, structure.levels[depth].count, values.size // structure.nodes(depth))
        return np.asarray(values.reshape(shape)[self._node])

    @cached_property
    def fitted(self) -> Flags:
        """Flags the positions that have a channel. A round face, for example, has none in its
        corners.
        """
        return self.rows(self.config.layout.fitted_channels)

    @cached_property
    def centres(self) -> tuple[Ints, Ints]:
        """The x and y of each channel's centre. As in SVG, y grows downwards."""
        face = face_of(self.config)
        return self._from_corner(self.rows(face.x)), self._from_corner(-self.rows(face.y))

    def _from_corner(self, values: Floats) -> Ints:
        first = values[self.fitted].min() if self.fitted.any() else 0.0
        return np.asarray(((values - first) * CELL).round().astype(np.int64) + CELL // 2)

    @cached_property
    def children(self) -> list[int]:
        """The row numbers of the children that have at least one fitted channel."""
        return [int(row) for row in np.flatnonzero(self.fitted.any(axis=1))]

    @cached_property
    def boxes(self) -> Ints:
        """The left, top, right and bottom of the rectangle around each child's fitted channels."""
        far = np.iinfo(np.int32).max
        low = [values.min(axis=1, where=self.fitted, initial=far) for values in self.centres]
        high = [values.max(axis=1, where=self.fitted, initial=0) for values in self.centres]
        return np.hstack((np.column_stack(low) - CELL // 2, np.column_stack(high) + CELL // 2))

    @property
    def size(self) -> tuple[int, int]:
        return int(self.boxes[:, 2].max()), int(self.boxes[:, 3].max())

    @property
    def boxes_are_apart(self) -> bool:
        """Whether no two children's rectangles overlap. Those of rings and sectors do."""
        left, top, right, bottom = self.boxes[self.children].T
        across = np.minimum(right[:, None], right) - np.maximum(left[:, None], left)
        down = np.minimum(bottom[:, None], bottom) - np.maximum(top[:, None], top)
        return bool((np.minimum(across, down) > CELL // 2).sum() == left.size)

    def channels_under(self, units: Iterable[Unit], depths: Sequence[int]) -> Flags:
        """Flags every channel that depends on one of the units, such as all 64 under a supply.

        Only the units on the levels in `depths` count.
        """
        structure = self.config.structure
        flags = np.zeros(structure.channels, dtype=bool)
        for part, unit in units:
            if (place := structure.places[part]).depth in depths:
                flags.reshape(place.units // place.per_node, -1)[unit // place.per_node] = True
        return self.rows(flags)

    def cells(self, flags: Flags) -> str:
        """Returns the SVG path that fills the flagged channels."""
        return cell_runs(*(values[flags & self.fitted] for values in self.centres))

    def points(self, flags: Flags) -> list[Sequence[int]]:
        """Returns the centre of each flagged channel."""
        return list(np.column_stack([v[flags & self.fitted] for v in self.centres]).tolist())


def cell_runs(x: Ints, y: Ints) -> str:
    """Returns an SVG path with one horizontal line through each run of neighbouring cells.

    The style sheet strokes the line in dashes, one square dash for each cell. That keeps the page
    much smaller than a rectangle for each channel would.
    """
    if not x.size:
        return ""
    order = np.lexsort((x, y))
    x, y = x[order], y[order]
    firsts = np.flatnonzero(np.append(True, (np.diff(x) != CELL) | (np.diff(y) != 0)))
    lengths = np.diff(firsts, append=x.size) * CELL - 1
    runs = zip(x[firsts].tolist(), y[firsts].tolist(), lengths.tolist(), strict=True)
    return "".join(f"M{left - 4.5:g} {middle}h{length}" for left, middle, length in runs)
