"""Where an event's content alone does not tell a redelivery from a new report."""

import json

from cbm_daemon.events.event import Event, event_ids
from cbm_daemon.events.parsing import with_fields
from cbm_daemon.events.times import iso_time
from cbm_daemon.post.ports import EventLog

_ROUTINE = ("heartbeat", "snapshot")
_REDELIVERY_SECONDS = 86_400.0


def is_redelivered(log: EventLog, event: Event, *, retained: bool) -> bool:
    """For an event that is dated by its arrival, and so is never the same twice."""
    if "arrived" not in event.fields or event.type in _ROUTINE:
        return False
    if not event.fields.get("id"):
        # The broker replays it at every connection, and each time it would clear the failures.
        return retained and event.type == "replacement"
    earlier = log.find(event.fields["id"])
    undated = {"arrived": None}
    return earlier is not None and json.loads(earlier.body) | undated == event.fields | undated


def read_again(log: EventLog, event: Event, time: float) -> Event | None:
    """A duplicate as a new event, if its first copy came too long ago for a redelivery.

    After a reset, a meter of whole hours sends the very heartbeats that it sent years before.
    """
    if event.type not in _ROUTINE or not event.fields.keys().isdisjoint(("id", "time", "arrived")):
        return None
    earlier = log.find(event_ids(event.serialised()[0])[-1])
    if earlier is None or time - earlier.received < _REDELIVERY_SECONDS:
        return None
    return with_fields(event, arrived=iso_time(time)[:10])
