"""Validates the fields that belong to each type of event."""

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import Event, Unit
from cbm_daemon.events.fields import (
    as_choice,
    as_list,
    as_number,
    as_object,
    as_text,
    as_whole,
    required,
)
from cbm_daemon.events.locating import locate, only
from cbm_daemon.events.readings import parse_readings
from cbm_daemon.events.settlements import check_settlement
from cbm_daemon.reliability.structure.levels import Structure


def with_details(equipment: Equipment, event: Event) -> Event:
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
        case "settlement":
            check_settlement(fields)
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
