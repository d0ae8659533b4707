"""What a replacement may say. A position that is missing by mistake must never mean "all"."""

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import Event
from cbm_daemon.events.fields import as_hours, as_number, as_text
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import check_serial, serial_of

_PLACE_FIELDS = ("position", "units")
_OWN_FIELDS = {"type", "id", "array", "hours", "time", "part", "by", "note"}
# Fields that show that the sender had particular units in mind.
_UNIT_FIELDS = frozenset(
    {"failed", "pos", "place", "location", "slot", "index", "address"}
    | {"node", "element", "module", "channel", "subarray", "позиція", "місце", "модуль", "канал"}
)
_HOW = 'give position or units, or say "all": true for every failed unit'


class Spare(NamedTuple):
    """What is known of a unit that is put in."""

    serial: str | None = None
    age_hours: float | None = None


def spare_of(item: Document, event_fields: Document) -> Spare:
    """The first release kept these fields unchecked, so what cannot be read is left out."""
    serial, age_hours = None, None
    if "serial" in item:
        with suppress(EventError):
            serial = serial_of(item["serial"])
    if (given := item.get("age_hours", event_fields.get("age_hours"))) is not None:
        with suppress(EventError):
            age_hours = as_number(given, "age_hours", least=0)
    return Spare(serial, age_hours)


def check_new_replacement(equipment: Equipment, event: Event, sent: Mapping[str, Any]) -> None:
    """`sent` is the event with its nulls. Stored events keep their meaning unchecked."""
    fields = event.fields
    if event.array is None:
        return
    for item in (fields, *fields.get("units", ())):
        _check_new_unit(item)
    if event.units is not None:
        if fields.get("all") is True:
            raise EventError('a replacement names its units or says "all": true, but not both')
    elif "all" in fields:
        if fields["all"] is not True:
            raise EventError(f"all is not true, and the replacement names no unit; {_HOW}")
    else:
        structure = equipment.arrays[event.array].structure
        names = [*structure.places, *(level.name for level in structure.levels)]
        telling = _UNIT_FIELDS.union(name.casefold() for name in names) - _OWN_FIELDS
        for key, value in sent.items():
            name = key.strip().casefold()
            if value is None and name in (*_PLACE_FIELDS, "part"):
                raise EventError(f"{name} is null in a replacement; {_HOW}")
            misspelt = get_close_matches(name, _PLACE_FIELDS, cutoff=0.75)
            if misspelt or name == "serial" or (name in telling and _could_be_a_place(value)):
                raise EventError(f"the replacement has {name[:40]!r} but no position; {_HOW}")


def check_serials(event: Event) -> None:
    for item in (event.fields, *event.fields.get("units", ())):
        if "serial" in item:
            check_serial(item["serial"])


def _could_be_a_place(value: Any) -> bool:
    """Plain words, as in "location": "north", do not name a unit."""
    return not isinstance(value, str) or not value.strip() or any(map(str.isdigit, value))


def _check_new_unit(item: Document) -> None:
    if "age_hours" in item:
        hours = as_hours(item["age_hours"], "age_hours")
        given = item["age_hours"] if hours is None else hours
        item["age_hours"] = as_number(given, "age_hours", least=0)
    if "serial" in item:
        as_text(item["serial"], "serial")
