"""Cuts the stretches in which an array had failed to the period."""

from collections.abc import Iterator
from dataclasses import dataclass

from cbm_daemon.events.event import Key
from cbm_daemon.reporting.dating import Dating
from cbm_daemon.reporting.history import History
from cbm_daemon.reporting.model import Outage
from cbm_daemon.reporting.period_lives import Span

_NOTICEABLE_HOURS = 1.0  # some meters show only whole hours


@dataclass(frozen=True)
class Window:
    """A period, as it falls on one array's record."""

    span: Span
    first_hours: float
    last_hours: float
    """These two enclose the part of it that the record covers."""
    start_seconds: float | None
    end_seconds: float | None
    """Only a period of days has these two."""


def outages_in(window: Window, history: History, dating: Dating) -> Iterator[Outage]:
    """A failed radar is often switched off, and its meter with it. Then the calendar counts."""
    for outage in history.outages:
        ends = (outage.start, min(outage.end, history.state.key))
        if ends[0] >= window.span.end or ends[1] < window.span.start:
            continue
        first, last = (min(max(key[0], window.first_hours), window.last_hours) for key in ends)
        began, ended = (_seconds_within(window, key, dating) for key in ends)
        calendar_hours = (ended - began) / 3600 if began and ended else 0.0
        meter_stood = calendar_hours > last - first + _NOTICEABLE_HOURS
        yield Outage(first, last, began, ended, calendar_hours if meter_stood else last - first)


def _seconds_within(window: Window, key: Key, dating: Dating) -> float | None:
    """A period of days is cut by its own times, as the meter may stand across its ends."""
    if key < window.span.start:
        return window.start_seconds or dating.seconds_at(window.span.start)
    if key >= window.span.end:
        return window.end_seconds or dating.seconds_at(window.span.end)
    return dating.seconds_at(key)
