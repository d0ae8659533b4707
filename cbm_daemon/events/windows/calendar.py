"""Works out when the post's windows open and close.

Every time that is a number here is Unix time. The module reads no clock, so the caller says what
time it is.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo
from heapq import merge
from itertools import count, groupby

from dateutil.relativedelta import relativedelta

from cbm_daemon.events.event import WindowChangeEvent, WindowEvent
from cbm_daemon.events.payloads import Document

_LAST_YEAR = 9000  # a series ends before Python's dates do
_MOST_JOINED = 50
"""The most windows in one stop. Without a limit, two series with no gap would join for ever."""


@dataclass(frozen=True)
class Window:
    """One granted stop of the whole post. It opens at `start` and lasts for `work_hours`."""

    start: float
    work_hours: float
    series: str = ""
    """The id of the `window` event that granted the stop."""
    moved_from: float | None = None
    """The start that the series gave this window, if staff have moved it or changed its length."""

    @property
    def end(self) -> float:
        return self.start + 3600 * self.work_hours

    @property
    def granted_start(self) -> float:
        """The start that the series gave this window. It stays the same after a move."""
        return self.start if self.moved_from is None else self.moved_from

    def to_json(self, zone: tzinfo) -> Document:
        times = {"start": self.start, "end": self.end, "moved_from": self.moved_from}
        written = {
            name: time and datetime.fromtimestamp(time, zone).isoformat()
            for name, time in times.items()
        }
        return written | {"work_hours": self.work_hours, "series": self.series}


@dataclass(frozen=True)
class Series:
    """The windows that one `window` event grants: a single window, or a recurring one."""

    first: datetime
    """The start of the first window, in the post's time zone.

    The zone keeps later windows at the same local time when the clocks change for summer.
    """
    work_hours: float
    every_days: int | None = None
    every_months: int | None = None
    id: str = ""
    changes: Mapping[date, Window | None] = field(default_factory=dict)
    """For each changed day of the series: the moved window, or None if it is cancelled."""

    @property
    def recurs(self) -> bool:
        return bool(self.every_days or self.every_months)

    @property
    def longest_hours(self) -> float:
        return max([self.work_hours, *(each.work_hours for each in self.changes.values() if each)])

    def windows_from(self, time: float) -> Iterator[Window]:
        """Yields the windows that end after this time, in order of their starts."""
        regular = (
            Window(start.timestamp(), self.work_hours, self.id)
            for start in self._starts_from(time - 3600 * self.work_hours)
            if start.date() not in self.changes
        )
        moved = sorted(filter(None, self.changes.values()), key=_start)
        return (window for window in merge(regular, moved, key=_start) if window.end > time)

    def start_on(self, day: date) -> float | None:
        """Returns the start of the series' window on this day, if any, ignoring `changes`."""
        midnight = datetime(day.year, day.month, day.day, tzinfo=self.first.tzinfo)
        start = next(self._starts_from(midnight.timestamp()), None)
        return start.timestamp() if start and start.date() == day else None

    def _starts_from(self, time: float) -> Iterator[datetime]:
        """Yields the starts at or after this time, ignoring `changes`.

        Each start is counted from the first start, and never from the previous one. A quarterly
        series from 31 January therefore has 30 April, and then 31 July again.
        """
        if (first := self.first.timestamp()) >= time:
            yield self.first
        if not self.recurs:
            return
        days, months = self.every_days or 0, self.every_months or 0
        longest_step_seconds = 86_400 * (days + 31 * months)
        for steps in count(max(int((time - first) // longest_step_seconds) - 1, 1)):
            start = self.first + relativedelta(days=steps * days, months=steps * months)
            if start.year > _LAST_YEAR:
                return
            if start.timestamp() >= time:
                yield start


@dataclass(frozen=True)
class Calendar:
    """All windows of the post. A calendar without any series is false in a condition."""

    series: tuple[Series, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.series)

    def windows_from(self, time: float) -> Iterator[Window]:
        """Yields the windows that end after this time, in order. The first may be under way.

        If a window recurs, the sequence is practically endless. Of several windows with the same
        start, only the longest is given, because headquarters and the staff may both have entered
        the same stop.
        """
        windows = merge(*(series.windows_from(time) for series in self.series), key=_start)
        for _, together in groupby(windows, key=_start):
            yield max(together, key=lambda window: window.work_hours)

    def stops_from(self, time: float) -> Iterator[Window]:
        """Works like `windows_from`, but joins windows that overlap or touch into one stop.

        Windows of 09:00 to 17:00 and 13:00 to 19:00 stop the radar once, and give 10 h of work. The
        stop has the `series` of its first window.
        """
        # A stop that is under way may have begun with a window that has ended by now.
        earlier_hours = sum(series.longest_hours for series in self.series)
        stops = _joined(self.windows_from(time - 3600 * earlier_hours))
        return (stop for stop in stops if stop.end > time)

    def series_called(self, identifier: str) -> Series:
        """Returns the series whose id a window of this calendar gives in `Window.series`."""
        return next(series for series in self.series if series.id == identifier)

    def next_window(self, time: float) -> Window | None:
        """Returns the stop that is under way at this time, or else the next stop."""
        return next(self.stops_from(time), None)

    def window_at(self, time: float) -> Window | None:
        """Returns the stop that is under way at this time, if any."""
        window = self.next_window(time)
        return window if window and window.start <= time else None


def calendar_of(
    events: Iterable[tuple[list[str], WindowEvent | WindowChangeEvent]], zone: tzinfo
) -> Calendar:
    """Builds the calendar from `window` events in order of arrival, each with its `event_ids`.

    A change is ignored unless the event that granted its series is among them. If one date or one
    whole series is changed twice, the later change wins.
    """
    events = list(events)
    changes = [event for _, event in events if isinstance(event, WindowChangeEvent)]
    found = (
        _series_after_changes(
            event, ids[-1], [change for change in changes if change.series in ids], zone
        )
        for ids, event in events
        if isinstance(event, WindowEvent)
    )
    return Calendar(tuple(filter(None, found)))


def grants_day(events: Iterable[WindowEvent | WindowChangeEvent], day: date, zone: tzinfo) -> bool:
    """Whether a series has a window on this day, or had one before the series was changed.

    `events` are the event that granted the series and the events that changed it.
    """
    versions = (
        event if isinstance(event, WindowEvent) else None if event.instead_of else event.new
        for event in events
    )
    return any(series_of(version, zone).start_on(day) for version in versions if version)


def series_of(event: WindowEvent, zone: tzinfo, identifier: str = "") -> Series:
    first = in_zone(event.start, zone)
    return Series(first, event.work_hours, event.every_days, event.every_months, identifier)


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """Converts a time to this zone. A time that names no zone is taken to be in it already."""
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def _series_after_changes(
    event: WindowEvent, identifier: str, changes: list[WindowChangeEvent], zone: tzinfo
) -> Series | None:
    """Applies its changes to the series that `event` granted. None means that it is cancelled."""
    versions = [event, *(change.new for change in changes if change.instead_of is None)]
    if versions[-1] is None:
        return None
    series = series_of(versions[-1], zone, identifier)
    dates: dict[date, Window | None] = {}
    for change in changes:
        day = change.instead_of and in_zone(change.instead_of, zone).date()
        if day and (granted := series.start_on(day)):
            dates[day] = None
            if change.new:
                start = in_zone(change.new.start, zone).timestamp()
                dates[day] = Window(start, change.new.work_hours, identifier, granted)
    return replace(series, changes=dates)


def _joined(windows: Iterator[Window]) -> Iterator[Window]:
    stop, joined = next(windows, None), 1
    if stop is None:
        return
    for window in windows:
        if window.start > stop.end or joined == _MOST_JOINED:
            yield stop
            stop, joined = window, 0
        elif window.end > stop.end:
            stop = replace(stop, work_hours=(window.end - stop.start) / 3600)
        joined += 1
    yield stop


def _start(window: Window) -> float:
    return window.start
