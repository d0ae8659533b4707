"""The serial numbers and lots of the modules with which an array was built.

They come from the columns `serial` and `lot` of the array's `positions_file`. A row may be about
one module, or may give the lot of all modules in a node, such as a whole subarray.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cbm_daemon.config.arrays import Array
from cbm_daemon.config.layout import BuiltRow, Layout, label_key
from cbm_daemon.config.parts import Part
from cbm_daemon.errors import quote, suggest


class Marking(NamedTuple):
    """The serial number and the lot of one module, as far as they are known."""

    serial: str | None = None
    lot: str | None = None


@dataclass(frozen=True)
class AsBuilt:
    """The markings of one part type's modules in one array.

    A module is identified by the number of its first unit.
    """

    markings: dict[int, Marking] = field(default_factory=dict)
    modules_by_serial: dict[str, int] = field(default_factory=dict)
    """The module for each serial number, which is looked up by its `label_key`."""


_CACHE: WeakKeyDictionary[Layout, dict[str, AsBuilt]] = WeakKeyDictionary()


def as_built(array: Array, parts: Mapping[str, Part]) -> dict[str, AsBuilt]:
    """Returns the markings that `positions_file` gives, for each part type of the array.

    A row that is ambiguous or contradicts another raises a ValueError that names the row.
    """
    if (found := _CACHE.get(array.layout)) is None:
        found, table = {part: AsBuilt() for part in array.structure.places}, array.layout.table
        # The lot of a whole subarray comes first, so that the row of one channel overrides it.
        for row in sorted(table.built if table else (), key=lambda row: len(row.node)):
            try:
                _add(found, row, array, parts)
            except ValueError as error:
                raise ValueError(f"{table and table.name}, {row.place}: {error}") from None
        _CACHE[array.layout] = found
    return found


def _add(found: dict[str, AsBuilt], row: BuiltRow, array: Array, parts: Mapping[str, Part]) -> None:
    """Adds one row's serial number and lot to every module that the row is about."""
    held = {part: _modules(row, array, part, parts[part]) for part in found}
    part = _part_meant(row, array, {part: firsts for part, firsts in held.items() if firsts})
    built, modules = found[part], held[part]
    if row.serial:
        if len(modules) > 1:
            raise ValueError(
                f"one serial number cannot name the {len(modules)} modules of {part!r} in this "
                "position; give each its own row, with its number in the column 'unit'"
            )
        if built.modules_by_serial.setdefault(label_key(row.serial), modules[0]) != modules[0]:
            raise ValueError(f"the serial number {quote(row.serial)} is also in another position")
    for first in modules:
        known = built.markings.get(first, Marking())
        if known.serial and row.serial and label_key(known.serial) != label_key(row.serial):
            raise ValueError(f"this module already has the serial number {quote(known.serial)}")
        built.markings[first] = Marking(row.serial or known.serial, row.lot or known.lot)


def _modules(row: BuiltRow, array: Array, name: str, part: Part) -> range:
    """Returns the first unit of each module of the part type `name` in the row's position."""
    place, size = array.structure.places[name], part.units_per_module
    steps = row.node if row.unit is None else (*row.node, row.unit)
    if len(row.node) > place.depth + 1:
        return range(0)
    if row.unit == 1 and len(steps) > len(place.shape):  # the node's only unit
        steps = row.node
    if len(steps) > len(place.shape) or not 1 <= steps[-1] <= place.shape[len(steps) - 1]:
        return range(0)
    first = place.unit([*steps, *[1] * (len(place.shape) - len(steps))])
    return range(first - first % size, first + int(np.prod(place.shape[len(steps) :])), size)


def _part_meant(row: BuiltRow, array: Array, held: Mapping[str, range]) -> str:
    """Returns the part type that a row is about, among those that its position holds.

    Without the column `part`, the part types on the row's own level are preferred to those below
    it. A serial number prefers a part type that has a single module there.
    """
    if row.part is not None:
        named = [part for part in held if part.casefold() == row.part.casefold()]
        if not named:
            raise ValueError(
                f"this position holds no part {quote(row.part)}; {suggest(row.part, held)}"
            )
        return named[0]
    places = array.structure.places
    own = [part for part in held if places[part].depth + 1 == len(row.node)] or list(held)
    single = [part for part in own if len(held[part]) == 1]
    if len(fitting := single if row.serial and single else own) != 1:
        choices = " or ".join(fitting) or "no unit"
        raise ValueError(f"the row could be about {choices}; name the part in a column 'part'")
    return fitting[0]
