"""An array as it is built: which positions are fitted, and what the site calls them."""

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
"""Of a node: one number for each level down to its own, counted from 1."""

# Letters that look the same in both alphabets, and dashes, so that any keyboard finds a label.
_CYRILLIC_TO_LATIN = str.maketrans("авеікмнорстух‐‑–—−", "abeikmhopctyx-----")


class BuiltRow(NamedTuple):
    """A row of the table of positions that gives a serial number or a lot."""

    place: str
    """Where the row is in its file."""
    node: Position
    part: str | None
    unit: int | None
    """Where the node holds several units of the part type."""
    serial: str | None
    lot: str | None


@dataclass(frozen=True)
class PositionTable:
    """What the site's table of positions holds."""

    name: str
    nodes: tuple[Position, ...]
    """Those that have coordinates, all of one level. Its other nodes are not fitted."""
    x: tuple[float, ...]
    y: tuple[float, ...]
    weights: tuple[float, ...] | None
    labels: tuple[tuple[Position, str], ...]
    """Of nodes of any level."""
    built: tuple[BuiltRow, ...] = ()


class PositionsSource(Section):
    """`positions_file`, where the file's name alone is not enough."""

    file: str
    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal["comma", "point"] | None = None


def _read_positions_file(value: Any, info: ValidationInfo) -> Any:
    """The core opens no files, so whoever loads the configuration supplies the reader."""
    reader = (info.context or {}).get("read_positions")
    if reader is None or (isinstance(value, dict) and "nodes" in value):
        return value
    if not isinstance(value, str | dict):
        raise ValueError('give the name of a CSV or xlsx file, such as "positions.csv"')
    if "levels" not in info.data:
        return None  # their own fault is reported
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
    """With several levels, a plain [3, 5] could be one channel or two subarrays."""
    if not isinstance(value, list) or all(isinstance(item, list) for item in value):
        return value
    if len(info.data.get("levels", ())) > 1:
        raise ValueError("put each position in its own brackets, such as [[1], [10], [2, 64]]")
    return [item if isinstance(item, list) else [item] for item in value]


PositionsFile = Annotated[PositionTable, BeforeValidator(_read_positions_file)]
Positions = Annotated[tuple[Position, ...], BeforeValidator(_as_list_of_positions)]


def label_key(label: str) -> str:
    """The same whatever the case, the spaces and the keyboard."""
    return re.sub(r"\s+", "", label.casefold()).translate(_CYRILLIC_TO_LATIN)


@dataclass(frozen=True, eq=False)
class Layout:
    counts: tuple[int, ...]
    """For each level, its nodes within their parent."""
    not_fitted: tuple[Position, ...] = ()
    table: PositionTable | None = None

    def check(self) -> None:
        """Raises ValueError with the cause."""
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
        """Of channels."""
        return math.prod(self.counts) if self.complete else int(self.fitted_channels.sum())

    def fitted_nodes(self, depth: int) -> Flags:
        """A node is fitted if any channel in it is."""
        nodes = math.prod(self.counts[: depth + 1])
        return np.asarray(self.fitted_channels.reshape(nodes, -1).any(axis=1))

    def fitted_units(self, place: Place) -> Flags:
        """A part is fitted wherever its node is."""
        return self.fitted_nodes(place.depth).repeat(place.per_node)

    @cached_property
    def built_digest(self) -> str:
        """Changes whenever the serial numbers or the lots as built do."""
        rows = [row[1:] for row in self.table.built] if self.table else []
        return hashlib.sha256(repr(rows).encode()).hexdigest()

    @cached_property
    def labels(self) -> dict[Position, str]:
        return dict(self.table.labels) if self.table else {}

    @cached_property
    def nodes_by_label(self) -> dict[str, list[Position]]:
        """By `label_key`."""
        nodes: dict[str, list[Position]] = {}
        for node, label in self.labels.items():
            nodes.setdefault(label_key(label), []).append(node)
        return nodes

    def label(self, node: Sequence[int]) -> str | None:
        """The node's own label, or else the nearest one above it with the numbers that remain."""
        for length in range(len(node), 0, -1):
            if label := self.labels.get(tuple(node[:length])):
                return "/".join([label, *map(str, node[length:])])
        return None

    def unit_label(self, place: Place, position: Sequence[int]) -> str | None:
        """A unit goes by the label of its node."""
        return self.label(position[: place.depth + 1])

    def find(self, text: str) -> list[Position]:
        """The nodes with this label; failing that, those whose label contains it."""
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
        """The reverse of `label`, for a node that has none of its own."""
        found = []
        for node, key in keys.items():
            rest = wanted.removeprefix(key)
            if rest != wanted and re.fullmatch(r"(/[1-9][0-9]{0,6}){1,3}", rest):
                position = (*node, *map(int, rest.split("/")[1:]))
                within = zip(position, self.counts, strict=False)
                if len(position) <= len(self.counts) and all(n <= most for n, most in within):
                    found.append(position)
        return found
