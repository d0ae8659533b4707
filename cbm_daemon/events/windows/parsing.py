"""Validates the fields of a `window` event, and writes them back in canonical form."""

from datetime import datetime

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import WindowChangeEvent, WindowEvent
from cbm_daemon.events.fields import as_hours, as_number, as_text, flag_spelling, required
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import as_written

MAX_WORK_HOURS = 8784.0  # a year
_SHORTEST_HOURS = {"every_days": 24, "every_months": 28 * 24}
_LONGEST_RECURRENCE = {"every_days": 3660, "every_months": 120}  # ten years


def parse_window(fields: Document, common: Document) -> WindowEvent | WindowChangeEvent:
    """An event that is `cancelled`, or has `series` or `instead_of`, changes an earlier grant."""
    fields.pop("array", None)  # so that a window which is sent for each array counts once
    is_cancelled = _is_cancelled(fields)
    if not is_cancelled and fields.keys().isdisjoint(("series", "instead_of")):
        return _window(fields, common)
    series = fields["series"] = as_text(required(fields, "series"), "series")
    instead_of = _moment(fields, "instead_of") if "instead_of" in fields else None
    if instead_of and not fields.keys().isdisjoint(_LONGEST_RECURRENCE):
        raise EventError("a change of one date cannot recur; leave out every_days and every_months")
    new = None if is_cancelled else _window(fields, {})
    return WindowChangeEvent(series, instead_of, new, **common)


def _window(fields: Document, common: Document) -> WindowEvent:
    start, work_hours = _moment(fields, "start"), _work_hours(fields)
    if fields.keys() >= _LONGEST_RECURRENCE.keys():
        raise EventError("give every_days or every_months, not both")
    every_days = _recurrence(fields, "every_days", work_hours)
    every_months = _recurrence(fields, "every_months", work_hours)
    return WindowEvent(start, work_hours, every_days, every_months, **common)


def _is_cancelled(fields: Document) -> bool:
    if "cancelled" not in fields:
        return False
    if (flag := flag_spelling(fields["cancelled"])) not in ("0", "1"):
        raise EventError(f"cancelled must be true or false, not {quote(fields['cancelled'])}")
    fields["cancelled"] = flag == "1"
    return flag == "1"


def _moment(fields: Document, name: str) -> datetime:
    if (moment := as_written(required(fields, name))) is None:
        raise EventError(
            f"{name} must be a date and a time, such as 2027-03-14T09:00, not {quote(fields[name])}"
        )
    fields[name] = moment.isoformat()
    return moment


def _work_hours(fields: Document) -> float:
    given = required(fields, "work_hours")
    hours = as_hours(given, "work_hours") or as_number(given, "work_hours")
    if not 0 < hours <= MAX_WORK_HOURS:
        raise EventError(
            f"work_hours must be above 0 and at most {MAX_WORK_HOURS:g}, not {quote(given)}"
        )
    fields["work_hours"] = hours
    return hours


def _recurrence(fields: Document, name: str, work_hours: float) -> int | None:
    """Reads `every_days` or `every_months`. Each window must end before the next one opens."""
    if name not in fields:
        return None
    step, most = as_number(fields[name], name), _LONGEST_RECURRENCE[name]
    if not step.is_integer() or not 1 <= step <= most:
        given = quote(fields[name])
        raise EventError(f"{name} must be a whole number from 1 to {most}, not {given}")
    if work_hours >= step * _SHORTEST_HOURS[name]:
        raise EventError(
            f"a window of {work_hours:g} h would not end before the next begins "
            f"({name} is {step:g})"
        )
    fields[name] = int(step)
    return int(step)
