"""Tells a redelivered message from a new report, where the content alone cannot.

The log drops an event whose content it already has. That rule fails in two ways. An event that is
dated by its arrival differs at each delivery, and two real heartbeats may be exactly alike.
"""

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
    """Whether an event that is dated by its arrival has been delivered before."""
    if event.arrived is None or isinstance(event, _ROUTINE):
        return False
    if event.given_id is None:
        # The broker replays a retained replacement at every connection. Taken as new each time,
        # it would clear the failures since.
        return retained and isinstance(event, ReplacementEvent)
    earlier = log.find(event.given_id)
    return earlier is not None and event.differs_only_in_arrival(earlier.body)


def read_again(log: EventLog, event: Event, time: float) -> Event | None:
    """Returns a dated copy of an apparent duplicate that is really a new event, or else None.

    After a reset, a meter of whole hours sends the very heartbeats that it sent years before. So an
    undated heartbeat or snapshot counts as new if its first copy arrived at least a day ago.
    """
    is_dated = event.time is not None or event.arrived is not None
    if not isinstance(event, _ROUTINE) or event.given_id or is_dated:
        return None
    earlier = log.find(digest_id(event.serialised()[0]))
    if earlier is None or time - earlier.received < _REDELIVERY_SECONDS:
        return None
    return with_fields(event, arrived=iso_time(time)[:10])
