"""Says which positions of an array are fitted, and what the site calls them.

A round aperture, for example, leaves the corners of its grid empty. The facts come from the key
`not_fitted` and from the site's table of positions, which the key `positions_file` names.
"""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, ValidationError, ValidationInfo

from cbm_daemon.config.section import Section
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.reliability.structure.levels import Place
from cbm_daemon.reliability.values import Flags

Position = tuple[int, ...]
"""A node's position: one number for each level down to its own, counted from 1."""

# Cyrillic letters whose capitals look like Latin ones, and the various dashes.
_CYRILLIC_TO_LATIN = str.maketrans("авеікмнорстух‐‑–—−", "abeikmhopctyx-----")


class BuiltRow(NamedTuple):
    """A row of the table of positions that gives a serial number or a lot."""

    place: str
    """Where the row is in its file, for error messages."""
    node: Position
    part: str | None
    unit: int | None
    """Which unit is meant, counted from 1, if the node holds several of the part type."""
    serial: str | None
    lot: str | None


@dataclass(frozen=True)
class PositionTable:
    """The contents of the file that `positions_file` names. `name` is the file's name."""

    name: str
    nodes: tuple[Position, ...]
    """The nodes that have coordinates. `x`, `y` and `weights` are in the same order.

    The nodes are all on one level. If any are listed, the other nodes of that level are not fitted.
    """
    x: tuple[float, ...]
    y: tuple[float, ...]
    weights: tuple[float, ...] | None
    labels: tuple[tuple[Position, str], ...]
    """The site's labels, which may be for nodes of any level."""
    built: tuple[BuiltRow, ...] = ()


class PositionsSource(Section):
    """The long form of `positions_file`, which also says how to read the file."""

    file: str
    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal["comma", "point"] | None = None


def _read_positions_file(value: Any, info: ValidationInfo) -> Any:
    """Turns the value of `positions_file` into the `PositionTable` that the file holds.

    The core opens no files, so the code that loads the configuration passes a function
    `read_positions` in pydantic's validation context.
    """
    reader = (info.context or {}).get("read_positions")
    if reader is None or (isinstance(value, dict) and "nodes" in value):
        return value
    if not isinstance(value, str | dict):
        raise ValueError('give the name of a CSV or xlsx file, such as "positions.csv"')
    if "levels" not in info.data:
        return None  # the levels are invalid, and that error is reported instead
    try:
        source = PositionsSource.model_validate(
            {"file": value} if isinstance(value, str) else value
        )
        return reader(source, info.data["levels"])
    except ValidationError as error:
        raise ValueError(explain(error)) from None
    except CbmError as error:
        raise ValueError(str(error)) from None


def _as_list_of_positions(value: Any, info: ValidationInfo) -> Any:
    """Accepts `[3, 5]` for `[[3], [5]]` on an array of one level.

    With several levels it is rejected, because it could mean one channel or two subarrays.
    """
    if not isinstance(value, list) or all(isinstance(item, list) for item in value):
        return value
    if len(info.data.get("levels", ())) > 1:
        raise ValueError("put each position in its own brackets, such as [[1], [10], [2, 64]]")
    return [item if isinstance(item, list) else [item] for item in value]


PositionsFile = Annotated[PositionTable, BeforeValidator(_read_positions_file)]
Positions = Annotated[tuple[Position, ...], BeforeValidator(_as_list_of_positions)]


def label_key(label: str) -> str:
    """Returns the form in which labels and serial numbers are compared.

    It ignores letter case and spaces, and treats look-alike letters and dashes as equal. So a
    Cyrillic `А-12` matches a Latin `a-12`.
    """
    return re.sub(r"\s+", "", label.casefold()).translate(_CYRILLIC_TO_LATIN)


@dataclass(frozen=True, eq=False)
class Layout:
    """The fitted positions and the labels of one array."""

    counts: tuple[int, ...]
    """The `count` of each level, such as (100, 64) for 100 subarrays of 64 channels."""
    not_fitted: tuple[Position, ...] = ()
    table: PositionTable | None = None

    def check(self) -> None:
        """Raises ValueError if `not_fitted` names a position outside the array, or leaves no
        channel.
        """
        for position in self.not_fitted:
            inside = all(1 <= n <= count for n, count in zip(position, self.counts, strict=False))
            if not (inside and 1 <= len(position) <= len(self.counts)):
                raise ValueError(
                    f"not_fitted: there is no position {list(position)}; "
                    f"the last one is {list(self.counts)}"
                )
        if not self.complete and not self.fitted_channels.any():
            raise ValueError("not_fitted leaves no channel")

    @cached_property
    def complete(self) -> bool:
        """Whether every position is fitted."""
        return not self.not_fitted and (self.table is None or bool(self.fitted_channels.all()))

    @cached_property
    def fitted_channels(self) -> Flags:
        """A flag for each channel in order of position, which is true if the channel is fitted."""
        fitted = np.ones(self.counts, dtype=bool)
        if self.table is not None and self.table.nodes:
            fitted[...] = False
            fitted[tuple(np.array(self.table.nodes).T - 1)] = True
        for position in self.not_fitted:
            fitted[tuple(number - 1 for number in position)] = False
        fitted.flags.writeable = False
        return fitted.ravel()

    @property
    def fitted_count(self) -> int:
        """The number of fitted channels."""
        return math.prod(self.counts) if self.complete else int(self.fitted_channels.sum())

    def fitted_nodes(self, depth: int) -> Flags:
        """Returns a flag for each node of a level. A node is fitted if any of its channels is."""
        nodes = math.prod(self.counts[: depth + 1])
        return np.asarray(self.fitted_channels.reshape(nodes, -1).any(axis=1))

    def fitted_units(self, place: Place) -> Flags:
        """Returns a flag for each unit of a part type. A unit is fitted if its node is."""
        return self.fitted_nodes(place.depth).repeat(place.per_node)

    @cached_property
    def built_digest(self) -> str:
        """A hash of the table's serial numbers and lots, which shows when they have been edited."""
        rows = [row[1:] for row in self.table.built] if self.table else []
        return hashlib.sha256(repr(rows).encode()).hexdigest()

    @cached_property
    def labels(self) -> dict[Position, str]:
        return dict(self.table.labels) if self.table else {}

    @cached_property
    def nodes_by_label(self) -> dict[str, list[Position]]:
        """The nodes for each `label_key`. A label may recur, for example in every subarray."""
        nodes: dict[str, list[Position]] = {}
        for node, label in self.labels.items():
            nodes.setdefault(label_key(label), []).append(node)
        return nodes

    def label(self, node: Sequence[int]) -> str | None:
        """Returns a node's label, or None if neither the node nor any node above it has a label.

        A node without its own label is named after the nearest labelled node above it. If subarray
        3 is `A3`, then [3, 7] is `A3/7`.
        """
        for length in range(len(node), 0, -1):
            if label := self.labels.get(tuple(node[:length])):
                return "/".join([label, *map(str, node[length:])])
        return None

    def unit_label(self, place: Place, position: Sequence[int]) -> str | None:
        """Returns the label of the node that holds the unit at this position."""
        return self.label(position[: place.depth + 1])

    def find(self, text: str) -> list[Position]:
        """Returns the nodes that a person means by this text, as in a search box.

        It tries an exact label, then a label with numbers such as `A3/7`, and then any label that
        contains the text.
        """
        if not (wanted := label_key(text)):
            return []
        keys = {node: label_key(label) for node, label in self.labels.items()}
        exact = [node for node, key in keys.items() if key == wanted]
        return sorted(
            exact
            or self._below_labels(keys, wanted)
            or [node for node, key in keys.items() if wanted in key]
        )

    def _below_labels(self, keys: dict[Position, str], wanted: str) -> list[Position]:
        """Finds the nodes that are named by a label and further numbers, as in `A3/7`."""
        found = []
        for node, key in keys.items():
            rest = wanted.removeprefix(key)
            if rest != wanted and re.fullmatch(r"(/[1-9][0-9]{0,6}){1,3}", rest):
                position = (*node, *map(int, rest.split("/")[1:]))
                within = zip(position, self.counts, strict=False)
                if len(position) <= len(self.counts) and all(n <= most for n, most in within):
                    found.append(position)
        return found
