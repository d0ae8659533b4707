"""A table of numbers that only grows, and that is cheap to copy and to save."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cbm_daemon.reliability.values import Floats

_MOST_NEW_ROWS = 256


@dataclass
class Table:
    """A table of floats with named columns, in which NaN stands for an absent value.

    Adding a row and copying the table both take a time that does not grow with the table, apart
    from a merge after every 256 new rows.
    """

    names: tuple[str, ...]
    _older: Floats
    """The merged rows, indexed by column and then by row. Copies of the table share this array."""
    _newer: "array[float]" = field(default_factory=lambda: array("d"))
    """The rows since the last merge, laid end to end."""

    @classmethod
    def of(cls, names: tuple[str, ...], columns: Floats | None = None) -> "Table":
        return cls(names, np.empty((len(names), 0)) if columns is None else columns)

    def __len__(self) -> int:
        return int(self._older.shape[1]) + len(self._newer) // len(self.names)

    def copy(self) -> "Table":
        return Table(self.names, self._older, self._newer[:])

    def append(self, row: Iterable[float]) -> None:
        self._newer.extend(row)
        if len(self._newer) >= _MOST_NEW_ROWS * len(self.names):
            self._older, self._newer = self.columns(), array("d")

    def columns(self, *names: str, then: Iterable["array[float]"] = ()) -> Floats:
        """Returns the named columns, or all if none is named, indexed by column and then by row.

        The rows of `then` are read as if they stood at the end of the table.
        """
        newer = np.frombuffer(b"".join((self._newer, *then))).reshape(-1, len(self.names)).T
        chosen = [self.names.index(name) for name in names or self.names]
        older = self._older.shape[1]
        columns = np.empty((len(chosen), older + newer.shape[1]))
        for line, index in enumerate(chosen):
            columns[line, :older] = self._older[index]
        columns[:, older:] = newer[chosen]
        return columns
