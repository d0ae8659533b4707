"""Cuts a backlog of events into batches, each of which may need only one assessment."""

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

Group = Sequence[Entry]
"""Events of one kind in a row, within one whole hour of the meter.

Examples are a burst of failures of one part type, or the replacements of one visit. Only failures,
recoveries, measurements and replacements form groups; any other event is a group by itself.
"""
Batch = Sequence[Group]

# A batch that cannot be taken whole is applied again in halves, so it should not be too long.
_LONG_HOURS, _MANY_EVENTS = MONTH_HOURS, 400


def batches(entries: Sequence[Entry]) -> Iterator[Batch]:
    """Cuts the entries into batches, without cutting through a group.

    A group of replacements is a batch by itself, so that an order which opened and was done within
    the backlog still appears in the history. So is an event by which staff close an order.
    """
    batch: list[Group] = []
    for _, alike in groupby(entries, _group_key):
        group = list(alike)
        is_too_long = batch and is_long(batch[0][0], group[0], len(batch))
        if batch and (is_too_long or _is_work(group) or _is_work(batch[0])):
            yield batch
            batch = []
        batch.append(group)
    if batch:
        yield batch


def halves(batch: Batch) -> tuple[Batch, Batch]:
    """Splits a batch of two or more events: between its groups, or else within its only group."""
    if len(batch) > 1:
        return batch[: len(batch) // 2], batch[len(batch) // 2 :]
    [group] = batch
    return [group[: len(group) // 2]], [group[len(group) // 2 :]]


def is_one_event(batch: Batch) -> bool:
    return len(batch) == 1 and len(batch[0]) == 1


def is_long(first: Entry, last: Entry, events: int) -> bool:
    """Whether a batch should end here, because it has both 400 events and a month of hours."""
    return events >= _MANY_EVENTS and last.hours > first.hours + _LONG_HOURS


def is_routine(batch: Batch) -> bool:
    """Whether the batch holds only heartbeats and snapshots, and covers a day at most."""
    is_short = batch[-1][-1].hours - batch[0][0].hours <= DAY_HOURS
    routine = (HeartbeatEvent, SnapshotEvent)
    return is_short and all(isinstance(group[0].event, routine) for group in batch)


def is_same_group(earlier: Entry, later: Entry) -> bool:
    return _group_key(earlier) == _group_key(later)


def closes_the_rest(event: Event) -> bool:
    """Whether staff close an order whose remaining work can wait. The array does not change."""
    return isinstance(event, SettlementEvent) and event.doubt == "can_wait"


def _group_key(entry: Entry) -> object:
    event = entry.event
    if isinstance(event, FailureEvent | RecoveryEvent | MeasurementEvent):
        return entry.hours // 1, event.type, event.part
    if isinstance(event, ReplacementEvent):
        return entry.hours // 1
    return entry.key


def _is_work(group: Group) -> bool:
    return isinstance(group[0].event, ReplacementEvent) or closes_the_rest(group[0].event)
