"""Validates a JSON value as an event of this post."""

from typing import Any, cast

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.details import with_details
from cbm_daemon.events.event import EVENT_TYPES, Event, EventType
from cbm_daemon.events.fields import (
    as_choice,
    as_number,
    as_object,
    as_text,
    check_depth,
    required,
)
from cbm_daemon.events.locating import arrays_with_position, candidate_arrays, only
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.replacements import check_new_replacement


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
    event = with_details(equipment, Event(kind, array, reading, fields))
    if event.misfit:
        raise EventError(event.misfit)
    check_new_replacement(equipment, event, value)
    return event


def parse_stored(equipment: Equipment, array: str | None, fields: Document) -> Event:
    """An event accepted earlier. What no longer fits is left out, and `misfit` says why."""
    event = Event(fields["type"], array, fields.get("hours"), fields)
    try:
        return with_details(equipment, event)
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
