"""Validates the fields that belong to each type of event, and builds the typed event.

New events and stored events both pass through here. Each function writes the fields that it reads
back into `fields`, in canonical form.
"""

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import (
    POST_TYPES,
    Event,
    FailureEvent,
    HeartbeatEvent,
    MeasurementEvent,
    MeterEvent,
    MisfitEvent,
    RecoveryEvent,
    RetractionEvent,
    SettlementEvent,
    StockEvent,
)
from cbm_daemon.events.fields import as_choice, as_number, as_object, as_text, required
from cbm_daemon.events.locating import locate, locate_listed, only
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.readings import parse_readings
from cbm_daemon.events.replacements import parse_replacement, parse_swap, serial_in
from cbm_daemon.events.scopes import parse_scope, parse_snapshot
from cbm_daemon.events.settlements import check_settlement
from cbm_daemon.events.shelf.counts import read_count
from cbm_daemon.events.shelf.deliveries import parse_delivery
from cbm_daemon.events.windows.parsing import parse_window
from cbm_daemon.reliability.structure.levels import Structure

_REPORTS = {"heartbeat", "failure", "recovery", "snapshot", "measurement"}
"""The types of event that may name the array's `mode`. Their classes derive from `Report`."""


def common_attributes(array: str | None, fields: Document, *, stored: bool = False) -> Document:
    """Returns the keyword arguments of `Event`, which every subclass takes."""
    is_of_post = fields["type"] in POST_TYPES
    # Earlier releases stored `at_hours` unchecked, so its type is tested below.
    at_hours = None if is_of_post else fields.get("at_hours")
    return {
        "array": None if is_of_post else array,
        "reading": None if is_of_post else fields.get("hours"),
        "by_staff": bool(fields.get("by")),
        "time": fields.get("time"),
        "arrived": fields.get("arrived"),
        "at_hours": at_hours if type(at_hours) is float else None,
        "document": None if stored else fields,
    }


def typed_event(
    equipment: Equipment, fields: Document, common: Document, *, stored: bool = False
) -> Event:
    """Builds the event whose class `fields["type"]` names. `common` comes from `common_attributes`.

    If only some entries in a list of units fit the configuration, the event keeps those entries and
    explains the rest in `misfit`. Any other fault raises EventError.
    """
    kind = fields["type"]
    if kind == "retraction":
        fields["event"] = as_text(required(fields, "event"), "event")
        return RetractionEvent(fields["event"], **common)
    if kind == "window":
        return parse_window(fields, common)
    if kind == "delivery":
        return parse_delivery(equipment, fields, common)
    if common["array"] is None:
        return MisfitEvent(stored_type=kind, **common)
    return _event_of_array(equipment, fields, common, stored=stored)


def _event_of_array(
    equipment: Equipment, fields: Document, common: Document, *, stored: bool
) -> Event:
    """Builds an event of a type that belongs to one array."""
    kind, array = fields["type"], common["array"]
    structure = equipment.arrays[array].structure
    if kind in _REPORTS and isinstance(fields.get("mode"), str):
        common = common | {"mode": fields["mode"]}
    match kind:
        case "heartbeat":
            return _heartbeat(structure, fields, common)
        case "failure":
            return FailureEvent(*locate(structure, fields), serial_in(fields), **common)
        case "recovery":
            return RecoveryEvent(*locate(structure, fields), **common)
        case "snapshot":
            return parse_snapshot(structure, fields, common, stored=stored)
        case "measurement":
            read = parse_readings(equipment, array, fields)
            return MeasurementEvent(fields["part"], fields["parameter"], read, **common)
        case "replacement":
            return parse_replacement(structure, fields, common)
        case "stock":
            part = fields["part"] if "part" in fields else only(list(equipment.parts), "part")
            fields["part"] = as_choice(part, "part", structure.places)
            return StockEvent(fields["part"], read_count(fields), **common)
        case "swap":
            return parse_swap(equipment, fields, common)
        case "settlement":
            check_settlement(fields)
            units, misfit = locate_listed(structure, fields) if "units" in fields else (None, None)
            doubt, answer = fields["doubt"], fields["answer"]
            return SettlementEvent(doubt, answer, units, misfit=misfit, **common)
        case _:  # the only type left is "meter"
            fields["reading"] = as_number(required(fields, "reading"), "reading", least=0)
            return MeterEvent(fields["reading"], fields["hours"], **common)


def _heartbeat(structure: Structure, fields: Document, common: Document) -> HeartbeatEvent:
    """A heartbeat's field `no_reading` names units the way a snapshot names its scope."""
    unchanged = given if isinstance(given := fields.get("unchanged"), str) else None
    scope, unread = None, None
    if isinstance(fields.get("no_reading"), dict):
        fields["no_reading"] = as_object(fields["no_reading"], "no_reading")
        scope, unread = parse_scope(structure, fields["no_reading"])
    return HeartbeatEvent(unchanged, unread, scope, **common)
