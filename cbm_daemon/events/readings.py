"""Reads a `measurement` event, which may give its values in three forms.

`value` is for the unit at `position`, `readings` lists positions with their values, and `values`
has an entry for every unit. A *mark* is a value, such as -9999, that an instrument writes where it
could not measure. The parameter's key `no_reading` lists its marks.
"""

import math
from collections.abc import Sequence

import numpy as np

from cbm_daemon.config import MAX_HOURS, Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import Readings
from cbm_daemon.events.fields import (
    as_choice,
    as_list,
    as_number,
    as_object,
    as_position,
    required,
)
from cbm_daemon.events.locating import locate, only
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Place


def parse_readings(equipment: Equipment, array: str, fields: Document) -> Readings:
    """Returns the readings without the marks. The parameter's name may imply the part type."""
    parts, structure = equipment.parts_of(array), equipment.arrays[array].structure
    if "part" in fields:
        parts = {(name := as_choice(fields["part"], "part", parts)): parts[name]}
    known = {name for part in parts.values() for name in part.parameters}
    parameter = as_choice(required(fields, "parameter"), "parameter", sorted(known))
    part = only([name for name in parts if parameter in parts[name].parameters], "part")
    fields["part"], fields["parameter"] = part, parameter
    no_reading_marks = parts[part].parameters[parameter].no_reading_marks
    if "values" in fields:
        return _without_marks(
            no_reading_marks, _from_values_list(structure.places[part], fields, no_reading_marks)
        )
    items = [fields]
    if "readings" in fields:
        items = [as_object(item, "a reading") for item in as_list(fields["readings"], "readings")]
    values = {}
    for item in items:
        place = {"part": part, "position": required(item, "position")}
        value = values[locate(structure, place)[1]] = _value(
            required(item, "value"), no_reading_marks
        )
        item.update(position=place["position"], value=value)
    if "readings" in fields:
        fields["readings"] = items
    units = np.array(list(values), dtype=np.int64)
    return _without_marks(no_reading_marks, Readings(units, np.array(list(values.values()))))


def _value(given: object, no_reading_marks: Sequence[float], name: str = "value") -> float:
    """Reads a number or a mark. A mark such as 9.9e37 may be larger than `as_number` allows."""
    return (
        no_reading_marks[no_reading_marks.index(given)]
        if given in no_reading_marks
        else as_number(given, name)
    )


def _without_marks(no_reading_marks: Sequence[float], readings: Readings) -> Readings:
    """Drops the readings that are marks.

    The stored event keeps them, so a later change of `no_reading` also applies to earlier events.
    """
    are_read = (readings.values[:, None] != no_reading_marks).all(axis=1)
    return Readings(readings.units[are_read], readings.values[are_read])


def _from_values_list(
    place: Place, fields: Document, no_reading_marks: Sequence[float]
) -> Readings:
    """Reads `values`, which has an entry for each unit of the array or the node at `position`."""
    node = []
    if "position" in fields:
        node = fields["position"] = as_position(fields["position"])
    inner = place.shape[len(node) :]
    if not inner or not all(1 <= i <= size for i, size in zip(node, place.shape, strict=False)):
        raise EventError(f"position {node} is not a node that holds several {fields['part']}")
    listed = as_list(fields["values"], "values")
    if len(listed) != math.prod(inner):
        raise EventError(f"values has {len(listed)} entries for {math.prod(inner)} units")
    fields["values"] = [
        v
        if v is None or (type(v) is float and abs(v) <= MAX_HOURS)
        else _value(v, no_reading_marks, f"values[{i}]")
        for i, v in enumerate(listed, start=1)
    ]
    values = np.array(fields["values"], dtype=float)
    present = np.flatnonzero(~np.isnan(values))
    return Readings(place.unit([*node, *[1] * len(inner)]) + present, values[present])
