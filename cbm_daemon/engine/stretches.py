"""Cuts a backlog of events into stretches, each of which may need only one judgement."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from cbm_daemon.events.event import (
    Entry,
    Event,
    FailureEvent,
    HeartbeatEvent,
    MeasurementEvent,
    RecoveryEvent,
    ReplacementEvent,
    SettlementEvent,
    SnapshotEvent,
)
from cbm_daemon.state.periods import DAY_HOURS, MONTH_HOURS

Moment = Sequence[Entry]
"""Like events in a row, within one hour of the meter: a burst of failures of one part type, for
example, or the records of one visit. Any other event is a moment by itself."""
Stretch = Sequence[Moment]

# A stretch that cannot be taken whole is applied again in halves, so it should not be too long.
_LONG_HOURS, _MANY_EVENTS = MONTH_HOURS, 400


def stretches(entries: Sequence[Entry]) -> Iterator[Stretch]:
    """Recorded work is a stretch by itself, so that an order which was done stays in history.

    So is the closing of an order's rest.
    """
    stretch: list[Moment] = []
    for _, alike in groupby(entries, _likeness):
        moment = list(alike)
        is_too_long = stretch and is_long(stretch[0][0], moment[0], len(stretch))
        if stretch and (is_too_long or _is_work(moment) or _is_work(stretch[0])):
            yield stretch
            stretch = []
        stretch.append(moment)
    if stretch:
        yield stretch


def halves(stretch: Stretch) -> tuple[Stretch, Stretch]:
    """Of a stretch that has more than one event."""
    if len(stretch) > 1:
        return stretch[: len(stretch) // 2], stretch[len(stretch) // 2 :]
    [moment] = stretch
    return [moment[: len(moment) // 2]], [moment[len(moment) // 2 :]]


def is_one_event(stretch: Stretch) -> bool:
    return len(stretch) == 1 and len(stretch[0]) == 1


def is_long(first: Entry, last: Entry, events: int) -> bool:
    """Whether a stretch of so many events should end."""
    return events >= _MANY_EVENTS and last.hours > first.hours + _LONG_HOURS


def is_routine(stretch: Stretch) -> bool:
    """Whether it holds nothing but the heartbeats and snapshots of one day at most."""
    is_short = stretch[-1][-1].hours - stretch[0][0].hours <= DAY_HOURS
    routine = (HeartbeatEvent, SnapshotEvent)
    return is_short and all(isinstance(moment[0].event, routine) for moment in stretch)


def is_same_moment(earlier: Entry, later: Entry) -> bool:
    return _likeness(earlier) == _likeness(later)


def closes_the_rest(event: Event) -> bool:
    """Whether staff close the order, whose rest can wait. That changes nothing in the array."""
    return isinstance(event, SettlementEvent) and event.doubt == "can_wait"


def _likeness(entry: Entry) -> object:
    event = entry.event
    if isinstance(event, FailureEvent | RecoveryEvent | MeasurementEvent):
        return entry.hours // 1, event.type, event.part
    if isinstance(event, ReplacementEvent):
        return entry.hours // 1
    return entry.key


def _is_work(moment: Moment) -> bool:
    return isinstance(moment[0].event, ReplacementEvent) or closes_the_rest(moment[0].event)
