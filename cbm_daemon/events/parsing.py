"""Validates a JSON value as an event of this post."""

from typing import Any, cast

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import EVENT_TYPES, Event, EventType, Unit
from cbm_daemon.events.fields import (
    as_choice,
    as_list,
    as_number,
    as_object,
    as_text,
    as_whole,
    check_depth,
    required,
)
from cbm_daemon.events.locating import arrays_with_position, candidate_arrays, locate, only
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.readings import parse_readings
from cbm_daemon.reliability.structure.levels import Structure


def parse_event(equipment: Equipment, value: Any) -> Event:
    """Raises EventError with the reason."""
    if isinstance(value, list | dict):
        check_depth(value)
    fields = as_object(value, "an event")
    kind = cast(EventType, as_choice(required(fields, "type"), "type", EVENT_TYPES))
    fields["type"] = kind
    for name in ("id", "mode") if kind == "heartbeat" else ("id",):
        if name in fields:
            fields[name] = as_text(fields[name], name)
    reading = None
    # Staff, who sign with `by`, need not walk to the meter.
    if (
        "hours" in fields
        or not (kind in ("retraction", "stock") or "by" in fields)
        or kind == "meter"
    ):
        reading = fields["hours"] = as_number(required(fields, "hours"), "hours", least=0)
    array = _array(equipment, kind, fields)
    if array is not None:
        fields["array"] = array
    event = _with_details(equipment, Event(kind, array, reading, fields))
    if event.misfit:
        raise EventError(event.misfit)
    return event


def parse_stored(equipment: Equipment, array: str | None, fields: Document) -> Event:
    """An event accepted earlier. What no longer fits is left out, and `misfit` says why."""
    event = Event(fields["type"], array, fields.get("hours"), fields)
    try:
        return _with_details(equipment, event)
    except EventError as error:
        return Event("heartbeat", array, event.reading, {}, misfit=str(error))


def _array(equipment: Equipment, kind: EventType, fields: Document) -> str | None:
    names = candidate_arrays(equipment, fields)
    if len(names) == 1 or kind == "stock":  # the arrays share one shelf
        return names[0]
    if kind == "retraction":
        return None
    if "position" in fields:
        names = arrays_with_position(equipment, names, fields)
    return only(names, "array")


def _with_details(equipment: Equipment, event: Event) -> Event:
    kind, array, reading, fields = event[:4]
    if kind == "retraction" or array is None:
        fields["event"] = as_text(required(fields, "event"), "event")
        return event
    structure = equipment.arrays[array].structure
    match kind:
        case "snapshot":
            return _with_listed_units(structure, event, "failed")
        case "replacement" if "units" in fields:
            return _with_listed_units(structure, event, "units")
        case "replacement" if "position" not in fields:
            if "part" in fields:
                fields["part"] = as_choice(fields["part"], "part", structure.places)
        case "failure" | "recovery" | "replacement":
            return Event(kind, array, reading, fields, (locate(structure, fields),))
        case "measurement":
            return event._replace(readings=parse_readings(equipment, array, fields))
        case "stock":
            part = fields["part"] if "part" in fields else only(list(equipment.parts), "part")
            fields["part"] = as_choice(part, "part", structure.places)
            fields["count"] = as_whole(required(fields, "count"), "count")
        case "meter":
            fields["reading"] = as_number(required(fields, "reading"), "reading", least=0)
    return event


def _with_listed_units(structure: Structure, event: Event, name: str) -> Event:
    units: list[Unit] = []
    items, misfit = [], None
    for index, value in enumerate(as_list(required(event.fields, name), name), start=1):
        try:
            items.append(as_object(value, "a unit"))
            units.append(locate(structure, items[-1]))
        except EventError as error:
            misfit = misfit or f"{name}[{index}]: {error}"
    event.fields[name] = items
    return event._replace(units=tuple(units), misfit=misfit)
