"""Reads `replacement` and `swap` events.

A replacement that names no unit means that every failed unit was replaced. A misspelt or null
position could therefore clear units that are still down, and lead to a wrong "operate".
`check_new_replacement` rejects such mistakes.
"""

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import NewUnit, ReplacementEvent, Spare, SwapEvent
from cbm_daemon.events.fields import as_choice, as_hours, as_number, as_text, required
from cbm_daemon.events.locating import locate, locate_listed
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import check_serial, lot_of, serial_of
from cbm_daemon.reliability.structure.levels import Structure

_PLACE_FIELDS = ("position", "units")
_OWN_FIELDS = {"type", "id", "array", "hours", "time", "part", "by", "note"}
# A field with one of these names shows that the sender meant particular units.
_UNIT_FIELDS = frozenset(
    {"failed", "pos", "place", "location", "slot", "index", "address"}
    | {"node", "element", "module", "channel", "subarray", "позиція", "місце", "модуль", "канал"}
)
_HOW_TO_NAME_UNITS = 'give position or units, or say "all": true for every failed unit'


def parse_replacement(structure: Structure, fields: Document, common: Document) -> ReplacementEvent:
    if "units" in fields:
        units, misfit = locate_listed(structure, fields)
        listed = zip(units, fields["units"], strict=True)
        new_units = tuple(NewUnit(*unit, _spare_of(item, fields)) for unit, item in listed)
        return ReplacementEvent(new_units, misfit=misfit, **common)
    if "position" in fields:
        new_unit = NewUnit(*locate(structure, fields), _spare_of(fields, fields))
        return ReplacementEvent((new_unit,), **common)
    if "part" in fields:
        fields["part"] = as_choice(fields["part"], "part", structure.places)
    spare = _spare_of({}, fields)
    return ReplacementEvent(None, fields.get("part"), spare, **common)


def parse_swap(equipment: Equipment, fields: Document, common: Document) -> SwapEvent:
    config = equipment.arrays[common["array"]]
    part, unit = locate(config.structure, fields)
    second = {"part": part, "position": required(fields, "with")}
    try:
        _, other = locate(config.structure, second)
    except EventError as error:
        raise EventError(f"with: {error}") from None
    fields["with"], size = second["position"], equipment.parts[part].units_per_module
    if unit // size == other // size:
        raise EventError("position and with name the same module, so nothing changes places")
    return SwapEvent(part, unit, other, **common)


def serial_in(item: Document) -> str | None:
    """Returns the item's serial number, or None if it has none that can be read.

    This never raises an error, because earlier releases stored the field unchecked.
    """
    if "serial" in item:
        with suppress(EventError):
            return serial_of(item["serial"])
    return None


def _spare_of(item: Document, event_fields: Document) -> Spare:
    """Describes the spare of one unit. Its lot and age default to those of the whole event.

    A value that cannot be read is left out, because the first release stored these fields
    unchecked.
    """
    age_hours, lot = None, None
    if (given := item.get("lot", event_fields.get("lot"))) is not None:
        with suppress(EventError):
            lot = lot_of(given)
    if (given := item.get("age_hours", event_fields.get("age_hours"))) is not None:
        with suppress(EventError):
            age_hours = _age_hours(given)
    return Spare(serial_in(item), age_hours, lot)


def check_new_replacement(structure: Structure, fields: Document, sent: Mapping[str, Any]) -> None:
    """Rejects a new replacement that names no unit, if its sender seems to have meant some.

    The signs are a null `position`, a misspelt key such as `postion`, a `serial`, or a field such
    as `"slot": 7`. `sent` is the event as it came, with its null values. Stored events are not
    checked, so that they keep the meaning that they had.
    """
    for item in (fields, *fields.get("units", ())):
        _check_new_unit(item)
    if "units" in fields or "position" in fields:
        if fields.get("all") is True:
            raise EventError('a replacement names its units or says "all": true, but not both')
    elif "all" in fields:
        if fields["all"] is not True:
            raise EventError(
                f"all is not true, and the replacement names no unit; {_HOW_TO_NAME_UNITS}"
            )
    else:
        names = [*structure.places, *(level.name for level in structure.levels)]
        unit_fields = _UNIT_FIELDS.union(name.casefold() for name in names) - _OWN_FIELDS
        for key, value in sent.items():
            name = key.strip().casefold()
            if value is None and name in (*_PLACE_FIELDS, "part"):
                raise EventError(f"{name} is null in a replacement; {_HOW_TO_NAME_UNITS}")
            misspelt = get_close_matches(name, _PLACE_FIELDS, cutoff=0.75)
            if misspelt or name == "serial" or (name in unit_fields and _could_be_a_place(value)):
                raise EventError(
                    f"the replacement has {name[:40]!r} but no position; {_HOW_TO_NAME_UNITS}"
                )


def check_serials(fields: Document) -> None:
    """Rejects a serial number that a spreadsheet has rounded, and a lot whose name is not valid."""
    for item in (fields, *fields.get("units", ())):
        if "serial" in item:
            check_serial(item["serial"])
        if item.get("lot", "") != "":
            lot_of(item["lot"])


def _could_be_a_place(value: Any) -> bool:
    """Text without a digit, as in `"location": "north"`, is not taken to name a unit."""
    return not isinstance(value, str) or not value.strip() or any(map(str.isdigit, value))


def _check_new_unit(item: Document) -> None:
    if "age_hours" in item:
        item["age_hours"] = _age_hours(item["age_hours"])
    if "serial" in item:
        as_text(item["serial"], "serial")


def _age_hours(given: Any) -> float:
    hours = as_hours(given, "age_hours")
    return as_number(given if hours is None else hours, "age_hours", least=0)
