"""Where an event's content alone does not tell a redelivery from a new report."""

from cbm_daemon.engine.ports import EventLog
from cbm_daemon.events.event import (
    Event,
    HeartbeatEvent,
    ReplacementEvent,
    SnapshotEvent,
    digest_id,
)
from cbm_daemon.events.parsing import with_fields
from cbm_daemon.events.times import iso_time

_ROUTINE = (HeartbeatEvent, SnapshotEvent)
_REDELIVERY_SECONDS = 86_400.0


def is_redelivered(log: EventLog, event: Event, *, retained: bool) -> bool:
    """For an event that is dated by its arrival, and so is never the same twice."""
    if event.arrived is None or isinstance(event, _ROUTINE):
        return False
    if event.given_id is None:
        # The broker replays it at every connection, and each time it would clear the failures.
        return retained and isinstance(event, ReplacementEvent)
    earlier = log.find(event.given_id)
    return earlier is not None and event.differs_only_in_arrival(earlier.body)


def read_again(log: EventLog, event: Event, time: float) -> Event | None:
    """A duplicate as a new event, if its first copy came too long ago for a redelivery.

    After a reset, a meter of whole hours sends the very heartbeats that it sent years before.
    """
    is_dated = event.time is not None or event.arrived is not None
    if not isinstance(event, _ROUTINE) or event.given_id or is_dated:
        return None
    earlier = log.find(digest_id(event.serialised()[0]))
    if earlier is None or time - earlier.received < _REDELIVERY_SECONDS:
        return None
    return with_fields(event, arrived=iso_time(time)[:10])
