"""Reads a `delivery` event: spares have arrived, have come back from repair or are on order."""

import re
from datetime import date

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import DeliveryEvent
from cbm_daemon.events.fields import as_choice, as_list, as_whole, flag_spelling, required
from cbm_daemon.events.locating import only
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import check_serial, lot_of, serial_key, serial_of
from cbm_daemon.events.times import as_written

_YES, _NO = ("1", "yes", "так"), ("0", "no", "ні", "")


def split_serials(text: str) -> list[str]:
    """Splits a field or a cell into which several serial numbers were typed or scanned."""
    return [serial for piece in re.split(r"[,;\n\t]", text) if (serial := piece.strip())]


def parse_delivery(equipment: Equipment, fields: Document, common: Document) -> DeliveryEvent:
    parts = list(dict.fromkeys(p for name in equipment.arrays for p in equipment.parts_of(name)))
    part = fields["part"] if "part" in fields else only(parts, "part")
    fields["part"] = as_choice(part, "part", parts)
    serials = _serials(fields)
    given = fields.get("count", len(serials)) if serials else required(fields, "count")
    count = fields["count"] = as_whole(given, "count")
    if not count:
        raise EventError("the count of a delivery must be at least 1")
    if count < len(serials):
        raise EventError(
            f"the delivery has {len(serials)} serial numbers, but its count is {count}"
        )
    lot = lot_of(fields["lot"]) if "lot" in fields else None
    if "time" in fields:
        _date(fields, "time")
    details = lot, _is_repaired(fields), _expected(fields)
    return DeliveryEvent(fields["part"], count, serials, *details, **common)


def _serials(fields: Document) -> tuple[str, ...]:
    """Reads the field `serials`, leaving out placeholders such as `б/н`.

    The name `serial` is accepted too, because that is the column's name in a table of events.
    """
    if (given := fields.pop("serials", fields.pop("serial", None))) is None:
        return ()
    if not isinstance(given, list | dict):
        given = split_serials(given) if isinstance(given, str) else [given]
    found: dict[str, str] = {}
    for value in as_list(given, "serials"):
        check_serial(value)
        if serial := serial_of(value):
            if serial_key(serial) in found:
                raise EventError(f"the delivery has the serial number {quote(serial)} twice")
            found[serial_key(serial)] = serial
    fields["serials"] = list(found.values())
    return tuple(found.values())


def _is_repaired(fields: Document) -> bool:
    if "repaired" not in fields:
        return False
    if (flag := flag_spelling(fields["repaired"])) not in (*_YES, *_NO):
        raise EventError(f"repaired must be true or false, not {quote(fields['repaired'])}")
    fields["repaired"] = flag in _YES
    return flag in _YES


def _expected(fields: Document) -> date | None:
    if "expected" not in fields:
        return None
    day = _date(fields, "expected")
    fields["expected"] = day.isoformat()
    return day


def _date(fields: Document, name: str) -> date:
    if (moment := as_written(fields[name])) is None:
        raise EventError(f"{name} must be a date, such as 2027-03-14, not {quote(fields[name])}")
    return moment.date()
