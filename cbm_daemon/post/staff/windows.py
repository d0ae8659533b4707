"""Turns what staff ask of the calendar into `window` events.

Each request becomes one event, even if it moves a whole series, so one retraction undoes it.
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
    """Of the actions `window`, `move-window` and `cancel-window`. Raises Refusal or EventError."""
    calendar = PostEvents(store.events, equipment, store.events.last_number()).calendar
    editor = _CalendarEditor(equipment, calendar, time)
    if request.action == "window":
        return [editor.entry(request)]
    # Headquarters and the staff may both have entered the stop. It is one window to the staff.
    chosen, *doubles = editor.windows_named(given(request.window, "window"))
    if request.action == "cancel-window":
        change = editor.cancellation(chosen, whole=request.all)
    else:
        change = editor.move(chosen, request)
    return [change, *(editor.cancellation(window, whole=False) for window in doubles)]


def clock_text(time: float, zone: tzinfo) -> str:
    """A time on the post's clock, as a request may name it."""
    return datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M")


@dataclass(frozen=True)
class _CalendarEditor:
    equipment: Equipment
    calendar: Calendar
    time: float

    def entry(self, request: Request) -> Document:
        fields = _requested_fields(request, None, None)
        new = self._checked(fields)
        for known in self.calendar.series:
            # A single window that has been moved away leaves its first date free.
            if replace(known, id="", changes={}) == new and (known.recurs or not known.changes):
                raise self._refusal("window_entered_already", new.first.timestamp())
        return {"type": "window", **fields}

    def move(self, window: Window, request: Request) -> Document:
        """What the request leaves out stays as it is."""
        series = self.calendar.series_called(window.series)
        if request.all and series.recurs:
            return self._move_of_series(series, window, request)
        fields = _requested_fields(request, self._on_clock(window.start), window.work_hours)
        new = self._checked(fields)
        if new == Series(new.first, window.work_hours) and new.first.timestamp() == window.start:
            raise self._refusal("window_unchanged", window.start)
        return self._change_of(window, whole=request.all and new.recurs) | fields

    def _move_of_series(self, series: Series, window: Window, request: Request) -> Document:
        """The series is counted anew from this window, so no earlier one may be still to come."""
        if (upcoming := next(series.windows_from(self.time))) != window:
            raise self._refusal("series_from_next_window", upcoming.start)
        granted = self._on_clock(window.granted_start)
        fields = _requested_fields(request, granted, series.work_hours)
        rule = {"every_days": series.every_days, "every_months": series.every_months}
        if request.every_days is None and request.every_months is None:
            fields |= rule
        start = self._checked(fields).first
        if start.date() == granted.date() and rule.items() <= fields.items():
            # The days stay. Counting on from 30 April would lose the 31st of the later months.
            fields["start"] = datetime.combine(series.first, start.time()).isoformat()
        return self._change_of(window, whole=True) | fields

    def cancellation(self, window: Window, *, whole: bool) -> Document:
        is_only_one = not self.calendar.series_called(window.series).recurs
        return self._change_of(window, whole=whole or is_only_one) | {"cancelled": True}

    def windows_named(self, text: str) -> list[Window]:
        """The windows with one start, the longest first. A day alone will do if it has only one."""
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
        date = None if whole else self._on_clock(window.granted_start).isoformat()
        return {"type": "window", "series": window.series, "instead_of": date}

    def _checked(self, fields: Document) -> Series:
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
    """The fields of a window, with this start and these hours unless the request has its own.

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
