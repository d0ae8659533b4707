"""Reads a `snapshot` event: which units it covers, which are down, and which have no reading.

The *scope* is the set of units that the snapshot speaks of. It matters as much as the list of
failed units, because every covered unit that is not listed is reported as working.
"""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import chain, takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import Scope, SnapshotEvent, UnitsByPart
from cbm_daemon.events.fields import (
    as_choice,
    as_list,
    as_object,
    as_position,
    as_whole,
    is_position,
    required,
)
from cbm_daemon.events.locating import is_node_of, locate
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Ints

_FEW_ENTRIES = 8  # up to this many entries, a plain loop is faster than numpy


def parse_snapshot(
    structure: Structure, fields: Document, common: Document, *, stored: bool
) -> SnapshotEvent:
    """Builds a snapshot. Fields that are named after the levels may give its position.

    For example, `"subarray": 12` limits the snapshot to that subarray.
    """
    by_level = (fields.get(level.name.lower()) for level in structure.levels)
    if "position" not in fields and (named := list(takewhile(is_position, by_level))):
        # If one node's snapshot were read as the whole array's, it would clear all other nodes.
        fields["position"] = named
    scope, covered = parse_scope(structure, fields)
    unread = None
    if "no_reading" in fields:
        covered, unread = _read_and_unread(structure, fields, covered)
    failed, misfit = None, None
    if stored and "unread" not in fields and len(fields["failed"]) > _FEW_ENTRIES:
        failed = _stored_failed_units(structure, fields)
    if failed is None:
        failed, misfit = _failed_units(structure, fields)
    bad_entry = fields.get("unread")
    return SnapshotEvent(failed, covered, scope, unread, bad_entry, misfit=misfit, **common)


def parse_scope(structure: Structure, fields: Document) -> tuple[Scope, UnitsByPart]:
    """Reads the fields `part`, `position` and `covers`, and finds the units that they name."""
    spans = _node_units(structure, fields)
    if "covers" in fields:
        span = spans[part := required(fields, "part")]
        first, last = fields["covers"] = _as_run(fields["covers"], "covers", len(span))
        spans = {part: span[first - 1 : last]}
    position, covers = (tuple(fields[n]) if n in fields else None for n in ("position", "covers"))
    units = {part: _numbers(span) for part, span in spans.items()}
    return Scope(fields.get("part"), position, covers), units


def _read_and_unread(
    structure: Structure, fields: Document, in_scope: UnitsByPart
) -> tuple[UnitsByPart, UnitsByPart | None]:
    """Splits the units in the scope into those that were read and those in `no_reading`."""
    part = required(fields, "part")
    node, units = _node_units(structure, fields)[part], in_scope[part]
    listed = as_list(fields["no_reading"], "no_reading")
    fields["no_reading"] = [_as_run(run, "no_reading", len(node)) for run in listed]
    is_unread = np.zeros(len(node), dtype=bool)
    for first, last in fields["no_reading"]:
        is_unread[first - 1 : last] = True
    gaps = is_unread[units - node.start]
    return {part: _shared_array(units[~gaps])}, {
        part: _shared_array(units[gaps])
    } if gaps.any() else None


def _failed_units(structure: Structure, fields: Document) -> tuple[UnitsByPart, str | None]:
    """Locates the entries of the field `failed`, one by one.

    A bad entry does not stop the others from counting. The first bad entry is quoted in the stored
    field `unread`, so that staff can be told. Despite its name, that field becomes
    `SnapshotEvent.bad_entry`. If there are entries and all are bad, the second result gives the
    reason for the first.
    """
    units: dict[str, set[int]] = defaultdict(set)
    items, misfit = list(as_list(required(fields, "failed"), "failed")), None
    fields.pop("unread", None)
    for index, value in enumerate(items):
        try:
            item = as_object(value, "a unit")
            if "part" in fields:
                item.setdefault("part", fields["part"])
            part, unit = locate(structure, item)
            units[part].add(unit)
            items[index] = item
        except EventError as error:
            misfit = misfit or f"failed[{index + 1}]: {error}"
            fields.setdefault("unread", quote(value))
    fields["failed"] = items
    failed = {part: _shared_array(sorted(numbers)) for part, numbers in units.items()}
    return failed, None if failed else misfit


def _stored_failed_units(structure: Structure, fields: Document) -> UnitsByPart | None:
    """Locates all entries of a stored snapshot at once, which is faster than `_failed_units`.

    The entries were put in canonical form when they were stored. The result is None if one of them
    does not fit today's array.
    """
    positions, failed = defaultdict(list), {}
    try:
        for item in fields["failed"]:
            positions[item["part"]].append(item["position"])
        for part, listed in positions.items():
            indices = np.fromiter(chain.from_iterable(listed), np.int64).reshape(len(listed), -1)
            numbers = np.ravel_multi_index(tuple(indices.T - 1), structure.places[part].shape)
            failed[part] = _shared_array(np.flatnonzero(np.bincount(numbers)))
    except (KeyError, ValueError):  # an unknown part type, or a position outside the array
        return None
    return failed


def _node_units(structure: Structure, fields: Document) -> dict[str, range]:
    """Returns, for each part type, the range of its unit numbers in the node at `position`.

    Without `position` the node is the whole array. With `part`, only that part type is returned.
    """
    places, node, spans = structure.places, [], {}
    if "part" in fields:
        part = fields["part"] = as_choice(fields["part"], "part", places)
        places = {part: places[part]}
    if "position" in fields:
        node = fields["position"] = as_position(fields["position"])
    for part, place in places.items():
        if is_node_of(place, node, "part" in fields):
            inner = place.shape[len(node) :]
            first = place.unit([*node, *[1] * len(inner)])
            spans[part] = range(first, first + math.prod(inner))
    if not spans:
        raise EventError(f"position {node} is not a node of the array")
    return spans


def _as_run(value: Any, name: str, count: int) -> list[int]:
    """Reads a pair such as [17, 32]: a first and a last unit, counted from 1 within their node."""
    run = [as_whole(number, name) for number in as_list(value, name)[:3]]
    if len(run) != 2 or not 1 <= run[0] <= run[1] <= count:
        raise EventError(
            f"{name} must give a first and a last unit, from 1 to {count}, not {quote(value)}"
        )
    return run


@lru_cache(maxsize=1024)
def _numbers(span: range) -> Ints:
    return _shared_array(np.arange(span.start, span.stop))


def _shared_array(numbers: ArrayLike) -> Ints:
    """Returns a read-only array, which is shared with recent callers that gave the same numbers.

    A long history holds thousands of snapshots of the very same units, so sharing saves memory. So
    does the use of 32-bit integers, which are enough for any unit number.
    """
    return _array_of(np.asarray(numbers, dtype=np.int32).tobytes())


@lru_cache(maxsize=256)
def _array_of(content: bytes) -> Ints:
    return np.frombuffer(content, dtype=np.int32)
