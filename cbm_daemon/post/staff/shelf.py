"""Turns the staff's stock counts, deliveries, returns and orders of spares into events."""

from collections.abc import Iterator
from datetime import datetime, tzinfo

from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import serial_key
from cbm_daemon.events.times import as_written
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.sentences import Refusal, Sentence, say


def shelf_event(equipment: Equipment, request: Request, time: float) -> Document:
    """Return the event for a `stock` or a `deliver` request, made at this Unix time."""
    now = datetime.fromtimestamp(time, equipment.time_zone)
    happened = _past_moment(request.date, now)
    event: Document = {"part": request.part} | ({"time": happened.isoformat()} if happened else {})
    if request.action == "stock":
        return event | {"type": "stock", "count": given(request.count, "count")}
    if request.expected is not None:
        expected = _parsed_date(request.expected, "expected", equipment.time_zone)
        if expected.date() < (happened or now).date():
            raise Refusal(say("expected_in_the_past"))
    return event | {
        "type": "delivery",
        "count": request.count if request.serials else given(request.count, "count"),
        "serials": request.serials or None,
        "lot": request.lot,
        "repaired": request.repaired or None,
        "expected": request.expected,
    }


def delivery_questions(post: Post, request: Request) -> Iterator[Sentence]:
    """Yield a question for each delivered serial number that is on the shelf already.

    Such a number suggests that the delivery is being entered twice.
    """
    shelves = post.status.shelves
    parts = [part for part in shelves if (request.part or part).casefold() == part.casefold()]
    on_shelf = {serial_key(serial) for part in parts for serial in shelves[part].ledger.serials}
    for serial in request.serials or ():
        if serial_key(serial) in on_shelf:
            yield say("serial_on_shelf", serial=serial)


def _past_moment(date: str | None, now: datetime) -> datetime | None:
    """Return the moment that a typed date stands for, or None for "now".

    Today's date with no time of day also means now. A date in the future raises Refusal.
    """
    if date is None:
        return None
    if (moment := _parsed_date(date, "date", now.tzinfo)) > now:
        raise Refusal(say("dated_ahead"))
    return None if moment == now.replace(hour=0, minute=0, second=0, microsecond=0) else moment


def _parsed_date(text: str, name: str, zone: tzinfo | None) -> datetime:
    """Parse the date in the field `name`. A date with no time zone is taken to be in `zone`."""
    if (moment := as_written(text)) is None:
        raise Refusal(say("bad_field", what=f"field_{name}"))
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
