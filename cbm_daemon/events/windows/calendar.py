"""The calendar of windows, as data. Every time here is Unix time, and the caller supplies "now"."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from heapq import merge
from itertools import count, groupby

from dateutil.relativedelta import relativedelta

from cbm_daemon.events.event import WindowChangeEvent, WindowEvent

_LAST_YEAR = 9000  # a series ends before Python's dates do


@dataclass(frozen=True)
class Window:
    """One granted stop of the whole post."""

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
        """The start that the series gave this window. A change names the window by this time."""
        return self.start if self.moved_from is None else self.moved_from


@dataclass(frozen=True)
class Series:
    """The windows that one `window` event grants: a single window, or a recurring one."""

    first: datetime
    """In the post's time zone, so that later windows start at the same time on the post's clock."""
    work_hours: float
    every_days: int | None = None
    every_months: int | None = None
    id: str = ""
    changes: Mapping[float, Window | None] = field(default_factory=dict)
    """By the start that the series would give: the moved window, or None for a cancelled date."""

    @property
    def recurs(self) -> bool:
        return bool(self.every_days or self.every_months)

    def windows_from(self, time: float) -> Iterator[Window]:
        """The windows that end after this time, in order of their starts."""
        regular = (
            Window(start, self.work_hours, self.id)
            for start in self._starts_from(time - 3600 * self.work_hours)
            if start not in self.changes
        )
        moved = sorted(filter(None, self.changes.values()), key=_start)
        return (window for window in merge(regular, moved, key=_start) if window.end > time)

    def grants(self, start: float) -> bool:
        """Whether the series, before any change, has a window that starts at this time."""
        return next(self._starts_from(start), None) == start

    def _starts_from(self, time: float) -> Iterator[float]:
        """Each start is counted from the first start, and never from the previous one.

        A quarterly series from 31 January therefore has 30 April, and then 31 July again.
        """
        if (first := self.first.timestamp()) >= time:
            yield first
        if not self.recurs:
            return
        days, months = self.every_days or 0, self.every_months or 0
        longest_step_seconds = 86_400 * (days + 31 * months)
        for steps in count(max(int((time - first) // longest_step_seconds) - 1, 1)):
            start = self.first + relativedelta(days=steps * days, months=steps * months)
            if start.year > _LAST_YEAR:
                return
            if start.timestamp() >= time:
                yield start.timestamp()


@dataclass(frozen=True)
class Calendar:
    """All windows of the post. `Calendar()` has none, and is false."""

    series: tuple[Series, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.series)

    def windows_from(self, time: float) -> Iterator[Window]:
        """The windows that end after this time, in order. A recurring window makes them endless.

        The first may be under way. Of several windows with one start, only the longest is given:
        headquarters and the staff may both have entered the same stop.
        """
        windows = merge(*(series.windows_from(time) for series in self.series), key=_start)
        for _, together in groupby(windows, key=_start):
            yield max(together, key=lambda window: window.work_hours)

    def next_window(self, time: float) -> Window | None:
        """The window that is under way at this time, or else the next one."""
        return next(self.windows_from(time), None)

    def window_at(self, time: float) -> Window | None:
        """The window that is under way at this time."""
        window = self.next_window(time)
        return window if window and window.start <= time else None


def calendar_of(
    events: Iterable[tuple[list[str], WindowEvent | WindowChangeEvent]], zone: tzinfo
) -> Calendar:
    """The calendar that these events make. Each comes with its ids, in order of arrival.

    A change counts while its series does, and a later change of a date replaces an earlier one.
    """
    events = list(events)
    changes = [event for _, event in events if isinstance(event, WindowChangeEvent)]
    found = []
    for ids, event in events:
        if isinstance(event, WindowEvent):
            first = in_zone(event.start, zone)
            series = Series(first, event.work_hours, event.every_days, event.every_months, ids[-1])
            found.append(_changed(series, [c for c in changes if c.series in ids], zone))
    return Calendar(tuple(found))


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """A time that names no zone is a reading of the post's clock."""
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def _changed(series: Series, changes: list[WindowChangeEvent], zone: tzinfo) -> Series:
    dates: dict[float, Window | None] = {}
    for change in changes:
        if series.grants(granted := in_zone(change.instead_of, zone).timestamp()):
            dates[granted] = change.start and Window(
                in_zone(change.start, zone).timestamp(), change.work_hours, series.id, granted
            )
    return replace(series, changes=dates)


def _start(window: Window) -> float:
    return window.start
