"""Reads a journal as people keep it.

One row may hold both a failure and its repair, and a date may have no time of day. This module
splits such rows into events, and puts the events in the order in which they happened.
"""

from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import (
    Event,
    FailureEvent,
    RecoveryEvent,
    ReplacementEvent,
    named_units,
)
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.parsing import parse_event, with_fields
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import as_written

REPAIR_FIELDS = ("replaced_time", "replaced_hours")
_REPLACEMENT_FIELD_OF = {
    "replaced_time": "time",
    "replaced_hours": "hours",
    "serial": "serial",
    "lot": "lot",
    "age_hours": "age_hours",
}
_UNIT_EVENTS = (FailureEvent, RecoveryEvent, ReplacementEvent)
_FUTURE_LEEWAY = timedelta(days=1)  # for a machine that is set to another time zone
_MINUTE = timedelta(minutes=1)

Entry = list[Event]
"""The events of one row."""


def read_entry(equipment: Equipment, fields: Document, now: float) -> Entry:
    """Return a row's events: one event, or a failure and its replacement.

    Raise EventError if either event is invalid or lies in the future. A failure is refused with its
    bad repair, because its unit would otherwise stay down.
    """
    if spelling(fields.get("type")) != "failure" or fields.keys().isdisjoint(REPAIR_FIELDS):
        entry = [parse_event(equipment, fields)]
    else:
        own = {name: value for name, value in fields.items() if name not in _REPLACEMENT_FIELD_OF}
        failure = parse_event(equipment, own)
        entry = [failure, _repair(equipment, failure, fields)]
    for event in entry:
        if (event.seconds(equipment.time_zone) or 0) > now + _FUTURE_LEEWAY.total_seconds():
            today = datetime.fromtimestamp(now, equipment.time_zone).date()
            raise EventError(f"time {quote(event.time)} is in the future; today is {today}")
    return entry


def _repair(equipment: Equipment, failure: Event, fields: Document) -> Event:
    """Make the replacement that a failure's row records. It must not precede the failure."""
    repair = {ours: fields[name] for name, ours in _REPLACEMENT_FIELD_OF.items() if name in fields}
    if "time" in repair and as_written(repair["time"]) is None:
        raise EventError(f"replaced_time {quote(repair['time'])} is not a date")
    unit = {name: failure.as_json()[name] for name in ("array", "part", "position")}
    event = parse_event(equipment, {"type": "replacement", **unit, **repair}, needs_hours=False)
    failed, repaired = (_moment(each, equipment.time_zone) for each in (failure, event))
    if failed and repaired:
        is_early = repaired.replace(fold=1).timestamp() < failed.timestamp()
        is_early = is_early and not _is_bare_date_of(repaired, failed)
    else:
        is_early = event.reading is not None and event.reading < (failure.reading or 0)
    if is_early:
        raise EventError("the repair is earlier than the failure")
    return event


def settle_times(entries: list[Entry], zone: tzinfo) -> None:
    """Change, in place, the times that leave the order of events open, to follow the rows' order.

    There are two such cases: the hour that comes twice when the clocks go back, and a date with no
    time on the day of the same unit's previous event. The rows may be listed oldest first or newest
    first.
    """
    dated = [(moment, entry) for entry in entries if (moment := _moment(entry[0], zone))]
    days = [moment.date() for moment, _ in dated]
    if sum((later > earlier) - (later < earlier) for earlier, later in pairwise(days)) < 0:
        dated.reverse()  # the newest row is first
    row_before: datetime | None = None
    last_of_unit: dict[object, tuple[str, datetime]] = {}
    for _, entry in dated:
        before = row_before
        for place, event in enumerate(entry):
            if (written := _moment(event, zone)) is None:
                continue
            moment = _after_the_clocks_went_back(written, before)
            if isinstance(event, _UNIT_EVENTS) and named_units(event):
                unit = event.array, named_units(event)
                moment = _after_last_event_of_unit(event.type, moment, last_of_unit.get(unit))
                last_of_unit[unit] = event.type, moment
            if moment.timestamp() != written.timestamp():
                entry[place] = with_fields(event, time=moment.isoformat())
            before = moment
            row_before = moment if place == 0 else row_before


def in_order(entries: list[Entry], zone: tzinfo) -> list[tuple[int, Event]]:
    """Return the events in the order in which they happened, each with the index of its entry.

    They are sorted by time if every row has a time, or else by hours if every row has hours.
    Otherwise the rows' order is kept. A repair never sorts before its own failure. A repair that
    has a date but no hours will later count at the last reading before it in this order.
    """
    by_time = all(_moment(entry[0], zone) for entry in entries)
    events = []
    for index, entry in enumerate(entries):
        first = 0.0
        for event in entry:
            when = event.seconds(zone) if by_time else event.reading
            first = max(first, when or 0.0)
            events.append((first, index, event))
    if by_time or all(entry[0].reading is not None for entry in entries):
        events.sort(key=lambda item: item[0])
    return [(index, event) for _, index, event in events]


def _moment(event: Event, zone: tzinfo) -> datetime | None:
    moment = as_written(event.time)
    return moment if moment is None or moment.tzinfo else moment.replace(tzinfo=zone)


def _after_the_clocks_went_back(moment: datetime, before: datetime | None) -> datetime:
    """Resolve a time in the hour that comes twice in autumn.

    The second occurrence is chosen if only that keeps the event from preceding `before`.
    """
    second = moment.replace(fold=1)
    is_second = before and moment.timestamp() < before.timestamp() <= second.timestamp()
    return second if is_second else moment


def _after_last_event_of_unit(
    kind: str, moment: datetime, last: tuple[str, datetime] | None
) -> datetime:
    """Move a bare date to the time of the unit's last event, if that was on the same day.

    A bare date reads as midnight, which would put a repair before that morning's failure. `last` is
    the type and time of the last event. An event of the same type is not moved.
    """
    if last is None or last[0] == kind or not _is_bare_date_of(moment, last[1]):
        return moment
    # A second failure on one day must not look like a duplicate of the first.
    return last[1] + _MINUTE if kind == "failure" else last[1]


def _is_bare_date_of(moment: datetime, other: datetime) -> bool:
    """Tell whether `moment` is the midnight that begins the day of `other`."""
    return moment.time() == time() and moment.date() == other.date()
