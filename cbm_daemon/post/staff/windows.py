"""Turns the staff's requests to enter, move or cancel a window into `window` events.

A change becomes one event even if it moves a whole series, so one retraction undoes it. Only a
window that was entered twice needs more events, which cancel its duplicates.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from itertools import takewhile

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import WindowEvent
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import as_written
from cbm_daemon.events.windows.calendar import Calendar, Series, Window, in_zone, series_of
from cbm_daemon.post.history.post_events import PostEvents
from cbm_daemon.post.ports import Store
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.sentences import Refusal, say


def window_events(
    store: Store, equipment: Equipment, request: Request, time: float
) -> list[Document]:
    """Return the events for the action `window`, `move-window` or `cancel-window`.

    Raises Refusal or EventError if the request is invalid.
    """
    calendar = PostEvents(store.events, equipment, store.events.last_number()).calendar
    editor = _CalendarEditor(equipment, calendar, time)
    if request.action == "window":
        return [editor.entry(request)]
    # Headquarters and the staff may both have entered the stop. It is one window to the staff.
    chosen, *duplicates = editor.windows_named(given(request.window, "window"))
    if request.action == "cancel-window":
        change = editor.cancellation(chosen, whole=request.all)
    else:
        change = editor.move(chosen, request)
    return [change, *(editor.cancellation(window, whole=False) for window in duplicates)]


def clock_text(time: float, zone: tzinfo) -> str:
    """Write a Unix time as it reads on the post's clock, in a form that a request accepts."""
    return datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M")


@dataclass(frozen=True)
class _CalendarEditor:
    """Builds the events that change the calendar as it stands at the Unix time `time`."""

    equipment: Equipment
    calendar: Calendar
    time: float

    def entry(self, request: Request) -> Document:
        """Return the event for a new window or series. Raises Refusal if the calendar has it."""
        fields = _requested_fields(request, None, None)
        new = self._checked(fields)
        for known in self.calendar.series:
            # A single window that has been moved away leaves its first date free.
            if replace(known, id="", changes={}) == new and (known.recurs or not known.changes):
                raise self._refusal("window_entered_already", new.first.timestamp())
        return {"type": "window", **fields}

    def move(self, window: Window, request: Request) -> Document:
        """Return the event that moves the window, keeping whatever the request leaves out."""
        series = self.calendar.series_called(window.series)
        if request.all and series.recurs:
            return self._move_of_series(series, window, request)
        fields = _requested_fields(request, self._on_clock(window.start), window.work_hours)
        new = self._checked(fields)
        if new == Series(new.first, window.work_hours) and new.first.timestamp() == window.start:
            raise self._refusal("window_unchanged", window.start)
        return self._change_of(window, whole=request.all and new.recurs) | fields

    def _move_of_series(self, series: Series, window: Window, request: Request) -> Document:
        """Return the event that moves a whole series.

        The series starts afresh from this window, which must therefore be its next window.
        """
        if (upcoming := next(series.windows_from(self.time))) != window:
            raise self._refusal("series_from_next_window", upcoming.start)
        granted = self._on_clock(window.granted_start)
        fields = _requested_fields(request, granted, series.work_hours)
        rule = {"every_days": series.every_days, "every_months": series.every_months}
        if request.every_days is None and request.every_months is None:
            fields |= rule
        start = self._checked(fields).first
        if start.date() == granted.date() and rule.items() <= fields.items():
            # The days are unchanged, so keep the series' first date. A series of the 31st that
            # started afresh on 30 April would fall on the 30th of every later month.
            fields["start"] = datetime.combine(series.first, start.time()).isoformat()
        return self._change_of(window, whole=True) | fields

    def cancellation(self, window: Window, *, whole: bool) -> Document:
        is_only_one = not self.calendar.series_called(window.series).recurs
        return self._change_of(window, whole=whole or is_only_one) | {"cancelled": True}

    def windows_named(self, text: str) -> list[Window]:
        """Return the windows that start at the typed time and are not over, the longest first.

        A date alone is enough if all windows of that day start at one time. Raises Refusal if no
        window matches, or if windows with different starts do.
        """
        if (written := as_written(text)) is None:
            raise Refusal(say("bad_field", what="field_window"))
        moment = in_zone(written, self.equipment.time_zone)
        length = timedelta(days=1) if _names_only_a_day(text) else timedelta(minutes=1)
        first, end = moment.timestamp(), (moment + length).timestamp()
        found = [
            window
            for series in self.calendar.series
            for window in takewhile(lambda w: w.start < end, series.windows_from(first))
            if window.start >= first and window.end > self.time
        ]
        if len({window.start for window in found}) != 1:
            raise Refusal(say("several_windows" if found else "no_such_window", start=text))
        return sorted(found, key=lambda window: -window.work_hours)

    def _change_of(self, window: Window, *, whole: bool) -> Document:
        """Return the fields that aim an event at this window, or at its `whole` series."""
        date = None if whole else self._on_clock(window.granted_start).isoformat()
        return {"type": "window", "series": window.series, "instead_of": date}

    def _checked(self, fields: Document) -> Series:
        """Return the series that the fields describe. Raises Refusal if all of it is past."""
        event = parse_event(self.equipment, {"type": "window", **fields})
        assert isinstance(event, WindowEvent)
        series = series_of(event, self.equipment.time_zone)
        if next(series.windows_from(self.time), None) is None:
            raise self._refusal("window_in_the_past", series.first.timestamp())
        return series

    def _on_clock(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self.equipment.time_zone)

    def _refusal(self, code: str, start: float) -> Refusal:
        return Refusal(say(code, start=clock_text(start, self.equipment.time_zone)))


def _names_only_a_day(text: str) -> bool:
    written = as_written(text)
    return written is not None and ":" not in text and written.timetz() == datetime.min.time()


def _requested_fields(
    request: Request, start: datetime | None, work_hours: float | None
) -> Document:
    """Return the fields of a window event. `start` and `work_hours` fill the request's gaps.

    A window that is moved to a day, with no time given, keeps its time of day.
    """
    requested = request.start or (start.isoformat() if start else None)
    if start and requested and _names_only_a_day(requested) and (day := as_written(requested)):
        requested = datetime.combine(day, start.time()).isoformat()
    hours = work_hours if request.work_hours is None else request.work_hours
    return {
        "start": given(requested, "start"),
        "work_hours": given(hours, "work_hours"),
        "every_days": request.every_days,
        "every_months": request.every_months,
    }
