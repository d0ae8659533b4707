"""Where the channels and children of one node lie in a drawing, and the paths that fill them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.config import Array
from cbm_daemon.config.face import face_of
from cbm_daemon.events.event import Unit
from cbm_daemon.reliability.values import Flags, Floats, Ints

CELL = 10
"""The side of a channel. The stylesheet's strokes and dashes are made for it."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A row for each child of the node, and in it an entry for each channel."""

    config: Array
    path: tuple[int, ...]

    @cached_property
    def _node(self) -> int:
        node = 0
        for index, level in zip(self.path, self.config.levels, strict=False):
            node = node * level.count + index - 1
        return node

    def rows(self, values: np.ndarray) -> np.ndarray:
        """This node's share of an array over the nodes of the children's level or a lower one."""
        structure, depth = self.config.structure, len(self.path)
        shape = (-1, structure.levels[depth].count, values.size // structure.nodes(depth))
        return np.asarray(values.reshape(shape)[self._node])

    @cached_property
    def fitted(self) -> Flags:
        return self.rows(self.config.layout.fitted_channels)

    @cached_property
    def centres(self) -> tuple[Ints, Ints]:
        """With y downwards, as in SVG."""
        face = face_of(self.config)
        return self._from_corner(self.rows(face.x)), self._from_corner(-self.rows(face.y))

    def _from_corner(self, values: Floats) -> Ints:
        first = values[self.fitted].min() if self.fitted.any() else 0.0
        return np.asarray(((values - first) * CELL).round().astype(np.int64) + CELL // 2)

    @cached_property
    def children(self) -> list[int]:
        """The rows of those that are fitted."""
        return [int(row) for row in np.flatnonzero(self.fitted.any(axis=1))]

    @cached_property
    def boxes(self) -> Ints:
        """The left, top, right and bottom of each row's fitted channels."""
        far = np.iinfo(np.int32).max
        low = [values.min(axis=1, where=self.fitted, initial=far) for values in self.centres]
        high = [values.max(axis=1, where=self.fitted, initial=0) for values in self.centres]
        return np.hstack((np.column_stack(low) - CELL // 2, np.column_stack(high) + CELL // 2))

    @property
    def size(self) -> tuple[int, int]:
        return int(self.boxes[:, 2].max()), int(self.boxes[:, 3].max())

    @property
    def boxes_are_apart(self) -> bool:
        """False where the children interlock, as rings and sectors do."""
        left, top, right, bottom = self.boxes[self.children].T
        across = np.minimum(right[:, None], right) - np.maximum(left[:, None], left)
        down = np.minimum(bottom[:, None], bottom) - np.maximum(top[:, None], top)
        return bool((np.minimum(across, down) > CELL // 2).sum() == left.size)

    def holding(self, units: Iterable[Unit], depths: Sequence[int]) -> Flags:
        """The channels that lie in or under those of the units that are on these levels."""
        structure = self.config.structure
        flags = np.zeros(structure.channels, dtype=bool)
        for part, unit in units:
            if (place := structure.places[part]).depth in depths:
                flags.reshape(place.units // place.per_node, -1)[unit // place.per_node] = True
        return self.rows(flags)

    def cells(self, flags: Flags) -> str:
        return cell_runs(*(values[flags & self.fitted] for values in self.centres))

    def points(self, flags: Flags) -> list[Sequence[int]]:
        return list(np.column_stack([v[flags & self.fitted] for v in self.centres]).tolist())


def cell_runs(x: Ints, y: Ints) -> str:
    """An SVG path with a line through each run of neighbouring cells, to be stroked in dashes."""
    if not x.size:
        return ""
    order = np.lexsort((x, y))
    x, y = x[order], y[order]
    firsts = np.flatnonzero(np.append(True, (np.diff(x) != CELL) | (np.diff(y) != 0)))
    lengths = np.diff(firsts, append=x.size) * CELL - 1
    runs = zip(x[firsts].tolist(), y[firsts].tolist(), lengths.tolist(), strict=True)
    return "".join(f"M{left - 4.5:g} {middle}h{length}" for left, middle, length in runs)
