"""The three ways to turn JSON into an event.

`parse_event` validates a new event strictly. `parse_live` does the same for a message that has just
arrived, and dates it if need be. `parse_stored` reads an event from the log and never rejects it,
because the configuration may have changed since the event was stored.
"""

from typing import Any

from attrs import evolve
from pydantic_core import from_json

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.details import common_attributes, typed_event
from cbm_daemon.events.event import EVENT_TYPES, POST_TYPES, Event, HeartbeatEvent, MisfitEvent
from cbm_daemon.events.fields import (
    CONTAINERS,
    as_choice,
    as_hours,
    as_number,
    as_object,
    as_text,
    check_depth,
    required,
)
from cbm_daemon.events.labels import read_labels
from cbm_daemon.events.locating import array_of, candidate_arrays
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.replacements import check_new_replacement, check_serials
from cbm_daemon.events.times import commissioned_seconds, event_seconds, iso_time

UNITS_PER_HOUR = {"hours": 1, "minutes": 60, "seconds": 3600}
"""For each `meter_unit`, how far the meter advances in one hour."""
_YEAR_SECONDS = 365 * 86_400


def parse_event(
    equipment: Equipment, value: Any, *, needs_hours: bool = True, exported: bool = False
) -> Event:
    """Validates a JSON value as a new event, or raises an EventError that gives the reason.

    With `needs_hours` false, the event may lack a reading of the meter. `exported` says that the
    value comes from our own export, which may hold serial numbers and lots that an earlier release
    accepted and that would be rejected today.
    """
    if isinstance(value, CONTAINERS):
        check_depth(value)
    fields = as_object(value, "an event")
    kind = fields["type"] = as_choice(required(fields, "type"), "type", EVENT_TYPES)
    for name in ("id", "mode") if kind == "heartbeat" else ("id",):
        if name in fields:
            fields[name] = as_text(fields[name], name)
    array = _array_name(equipment, kind, fields)
    if array is not None:
        fields["array"] = array
        read_labels(equipment.arrays[array], fields)
    counted_hours = fields.pop("counted_hours", None)
    if kind not in POST_TYPES:
        _check_hours(equipment, array, fields, needed=needs_hours and counted_hours is None)
    elif "hours" in fields:  # unused, but 400 and 400.0 must make the same event
        _read_hours(fields, "hours", 1)
    event = typed_event(equipment, fields, common_attributes(array, fields))
    if event.misfit:
        raise EventError(event.misfit)
    if kind == "replacement" and array is not None:
        check_new_replacement(equipment.arrays[array].structure, fields, value)
        if not exported:
            check_serials(fields)
    if counted_hours is None or kind in POST_TYPES:
        return event
    return evolve(event, counted_hours=as_number(counted_hours, "counted_hours", least=0))


def parse_live(equipment: Equipment, value: Any, arrival: float, *, states: bool = False) -> Event:
    """Validates a message that arrived at the Unix time `arrival`, and dates it if need be.

    `states` says that a mapping made the message from a frame or from one unit's state. Such a
    message needs no hours, and gets the field `arrived` if it has neither `hours` nor `time`.

    On a calendar clock the hours follow from the time. So there a message gets `arrived` if its
    `time` is missing, unreadable, before commissioning or over a year ahead. The exception is a
    staff record that gives `hours` and no `time`.
    """
    states = states or (isinstance(value, dict) and _reports_no_reading(value))
    if not isinstance(value, dict) or not (states or equipment.has_calendar):
        return parse_event(equipment, value)
    fields = as_object(value, "an event")
    kind = as_choice(required(fields, "type"), "type", EVENT_TYPES)
    array = _array_name(equipment, kind, fields)
    if array is None or kind == "retraction":
        return parse_event(equipment, value)
    start = commissioned_seconds(equipment.arrays[array], equipment.time_zone)
    if start is None:
        undated = states and fields.keys().isdisjoint(("hours", "time"))
    elif (time := event_seconds(fields, equipment.time_zone)) is None:
        undated = "time" in fields or not {"hours", "by"} <= fields.keys()
    else:
        # If the arrival is itself before the start, it is this machine's clock that is wrong.
        undated = start <= arrival and not start <= time <= arrival + _YEAR_SECONDS
    stamped = value | {"arrived": iso_time(arrival)} if undated else value
    return parse_event(equipment, stamped, needs_hours=not states)


def parse_stored(equipment: Equipment, array: str | None, body: str) -> Event:
    """Reads an event from the log. Whatever no longer fits is left out, and `misfit` says why.

    `array` is the present name of the event's array, or None if no such array is configured.
    """
    fields = from_json(body)
    common = common_attributes(array, fields, stored=True)
    try:
        return typed_event(equipment, fields, common, stored=True)
    except EventError as error:
        return MisfitEvent(stored_type=fields["type"], misfit=str(error), **common)


def clock_tick(array: str, now: float) -> HeartbeatEvent:
    """Makes the heartbeat that the daemon stores at the Unix time `now`, for a calendar clock."""
    fields = {"type": "heartbeat", "array": array, "time": iso_time(now)}
    return HeartbeatEvent(**common_attributes(array, fields))


def with_fields(event: Event, **changes: str) -> Event:
    """Copies a new event and its document, with another `array`, `time` or `arrived`."""
    attributes: Document = changes
    return evolve(event, document=event.as_json() | changes, **attributes)


def _reports_no_reading(fields: Document) -> bool:
    """Whether the event is a heartbeat that names units without a reading.

    Such a heartbeat needs no hours, as its sender may be unable to read the meter too.
    """
    return fields.get("type") == "heartbeat" and isinstance(fields.get("no_reading"), dict)


def _check_hours(
    equipment: Equipment, array: str | None, fields: Document, *, needed: bool
) -> None:
    """Checks that the event can be placed in time, and writes its hours back as numbers.

    `hours` is in the array's `meter_unit`. A `meter` event is the exception: its `hours` are true
    operating hours, and its `reading` is in the meter's unit.
    """
    kind, config = fields["type"], equipment.arrays.get(array or "")
    per_hour = UNITS_PER_HOUR[config.meter_unit] if config and config.clock == "meter" else 1
    if kind == "meter":
        required(fields, "hours")
    if "hours" in fields:
        _read_hours(fields, "hours", 1 if kind == "meter" else per_hour)
    if "at_hours" in fields:
        _read_hours(fields, "at_hours", 1)
    if kind == "meter" and "reading" in fields:
        _read_hours(fields, "reading", per_hour)
    if config is None or kind == "retraction":
        return
    if (start := commissioned_seconds(config, equipment.time_zone)) is not None:
        _check_calendar(equipment, start, fields)
    # Staff, who sign with `by`, need not walk to the meter.
    elif needed and "hours" not in fields and "by" not in fields:
        if kind == "stock" or _reports_no_reading(fields):
            return
        if "time" in fields:
            raise EventError('hours is missing; if BSKK has no hour meter, set clock = "calendar"')
        raise EventError("hours is missing")


def _read_hours(fields: Document, name: str, per_hour: int) -> None:
    """Text that shows its unit, such as `312:30`, is multiplied by `per_hour`. A bare number is
    not.
    """
    given = fields[name]
    hours = as_hours(given, name) if isinstance(given, str) else None
    fields[name] = as_number(given if hours is None else hours * per_hour, name, least=0)


def _check_calendar(equipment: Equipment, start: float, fields: Document) -> None:
    """Checks the time of an event whose array counts its hours from the Unix time `start`."""
    if fields["type"] == "meter":
        raise EventError('the array has clock = "calendar", so it has no meter to set right')
    time = event_seconds(fields, equipment.time_zone)
    if time is None and "time" in fields and "arrived" not in fields:
        raise EventError(
            f"time {quote(fields['time'])} is not ISO 8601, epoch seconds or milliseconds, "
            "dd.mm.yyyy hh:mm or a spreadsheet date"
        )
    if time is not None and time < start and "arrived" not in fields:
        raise EventError(f"time {quote(fields['time'])} is before commissioned_time")
    if fields["type"] != "stock" and fields.keys().isdisjoint(("time", "arrived", "hours", "by")):
        raise EventError('time is missing, and the array has clock = "calendar"')


def _array_name(equipment: Equipment, kind: str, fields: Document) -> str | None:
    """Gives None for an event of the whole post, and for a retraction that fits several arrays."""
    if kind in POST_TYPES:
        return None
    names = candidate_arrays(equipment, fields)
    if len(names) == 1 or kind == "stock":  # the arrays share one shelf
        return names[0]
    return None if kind == "retraction" else array_of(equipment, fields)
