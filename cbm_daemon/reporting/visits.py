"""Groups the replacements into visits, and judges whether each visit came on time."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reporting.dating import Dating
from cbm_daemon.reporting.history import Renewal
from cbm_daemon.reporting.model import Timeliness, Visit
from cbm_daemon.reporting.periods import Span

VISIT_HOURS = 24.0
"""A replacement belongs to a visit if it comes within this many hours of the visit's first."""
_ROUNDING_HOURS = 1e-6


class Call(NamedTuple):
    """One call for work. An order has a second call if work became due again after a part of it."""

    id: str
    hours: float
    due_hours: float
    closed_hours: float | None


def calls_of(recommendations: Sequence[Recommendation], lead_hours: float) -> Iterator[Call]:
    """Yield each order's first call, and also its latest call if that is another."""
    for found in recommendations:
        opened, due = found["opened_hours"], found["due_hours"]
        called = max(found.get("called_hours", opened), opened)
        if called > opened:
            # Only the last revision is stored, so the first due hour is taken from the lead time.
            yield Call(found["id"], opened, min(due, opened + (lead_hours or math.inf)), called)
        yield Call(found["id"], called, due, found["closed_hours"])


def grouped(renewals: Sequence[Renewal], dating: Dating) -> list[list[Renewal]]:
    """Group the renewals, which must be in order, into visits."""
    visits: list[list[Renewal]] = []
    for renewal in renewals:
        if visits and _same_visit(visits[-1][0], renewal, dating):
            visits[-1].append(renewal)
        else:
            visits.append([renewal])
    return visits


def judged(
    visits: Sequence[Sequence[Renewal]],
    calls: Sequence[Call],
    outages: Sequence[Span],
    dating: Dating,
) -> list[Visit]:
    """Judge each visit by the call that it answered. The sequences must be in order of hours."""
    found, answered = [], set[Call]()
    for renewals in visits:
        key, call = renewals[0].key, _call_at(renewals[0].key[0], calls)
        visit = Visit(
            hours=key[0],
            time=dating.seconds_at(key),
            timeliness=_timeliness(renewals, call, outages, answered),
            recommendation=call.id if call else None,
            waited_hours=key[0] - call.hours if call else None,
            due_hours=call.due_hours if call else None,
            spares=dict(Counter(renewal.part for renewal in renewals)),
            unrecorded=sum(not renewal.recorded for renewal in renewals),
        )
        found.append(visit)
        if call:
            answered.add(call)
    return found


def _same_visit(first: Renewal, later: Renewal, dating: Dating) -> bool:
    """Tell whether two renewals lie within a day by the meter and by the calendar.

    The meter alone would join two visits between which the radar was off.
    """
    start, end = dating.seconds_at(first.key), dating.seconds_at(later.key)
    calendar_hours = (end - start) / 3600 if start and end else 0.0
    return max(later.key[0] - first.key[0], calendar_hours) < VISIT_HOURS


def _call_at(hours: float, calls: Sequence[Call]) -> Call | None:
    """Return the call that a visit at these hours answered, if any.

    A call that closed less than a day earlier still counts. BSKK may have reported the new units,
    and so closed the order, shortly before the staff recorded their work.
    """
    for call in reversed(calls):
        if call.hours <= hours:
            closed = call.closed_hours
            return call if closed is None or closed > hours - VISIT_HOURS else None
    return None


def _timeliness(
    renewals: Sequence[Renewal],
    call: Call | None,
    outages: Sequence[Span],
    answered: set[Call],
) -> Timeliness:
    hours = renewals[0].key[0]
    begun = bisect_left(outages, renewals[-1].key, key=lambda outage: outage.start)
    if begun and outages[begun - 1].end[0] >= hours - _ROUNDING_HOURS:
        return "after_failure"
    if call is None:
        return "not_called_for"
    if call in answered:
        return "continued"
    return "overdue" if hours > call.due_hours + _ROUNDING_HOURS else "on_time"
