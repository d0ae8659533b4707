"""Finds the next window, and works out how many operating hours an array runs until then."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.work.short_list import visit_hours
from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog
from cbm_daemon.events.windows import Calendar, Window
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.recommendations.windows import NextWindow

_NOTICE_HOURS = 72.0  # A window is near from this long before, if no array has a lead time.
_HOUR_SECONDS = 3600.0
_MOST_WINDOWS_TRIED = 100  # A recurring window that is too short would be tried for ever.


@dataclass(frozen=True)
class UpcomingWindow:
    """The post's next window that has hours left for work."""

    window: Window
    hours_left: float
    """The window's hours for work, less the time of the replacements recorded during it."""
    following_start: float | None
    """The Unix time at which the window after this one begins, if there is such a window."""
    near_time: float
    """From this Unix time the window is near, and arrays with no open order get planned work."""

    def seen_from(self, now: Analysis, pace: Pace | None, time: float) -> NextWindow:
        """Returns the window with its distance in this array's operating hours."""
        ahead_hours = _operating_hours(now, pace, time, self.window.start)
        cover_hours = ahead_hours + visit_hours(now.config)
        if self.following_start is not None:
            cover_hours = _operating_hours(now, pace, time, self.following_start)
        is_near = time >= self.near_time
        return NextWindow(self.window, ahead_hours, cover_hours, is_near)

    def next_review_time(self, time: float) -> float:
        """Returns the time at which the orders must be placed again, even if no event comes.

        That is when the window becomes near, begins or ends, and in an hour at the latest.
        """
        moments = (self.near_time, self.window.start, self.window.end, time + _HOUR_SECONDS)
        return min(moment for moment in moments if moment > time)


def upcoming(
    equipment: Equipment, calendar: Calendar, time: float, arrays: list[Analysis], log: EventLog
) -> UpcomingWindow | None:
    """Returns the present or next window that has time for at least one replacement.

    Returns None if there is no such window. A window is *near* from the longest lead time of any
    array before its start.
    """
    if not calendar or not arrays:
        return None
    quickest_hours = min(
        now.service_rates.unit_hours(part) for now in arrays for part in now.state.parts
    )
    windows = calendar.stops_from(time)
    for window in islice(windows, _MOST_WINDOWS_TRIED):
        hours_left = window.work_hours
        if window.start <= time:
            hours_left -= _hours_worked_since(window.start, arrays, log)
        if hours_left >= quickest_hours - 1e-9:
            following = next(windows, None)
            lead_hours = max(array.lead_hours for array in equipment.arrays.values())
            near_time = window.start - _HOUR_SECONDS * (lead_hours or _NOTICE_HOURS)
            return UpcomingWindow(
                window, hours_left, following.start if following else None, near_time
            )
    return None


def _hours_worked_since(start: float, arrays: Iterable[Analysis], log: EventLog) -> float:
    """Returns the hours of work that the replacements since `start` have taken.

    Each replacement counts for its part type's configured time. A record that gives no time of its
    own is dated by its arrival.
    """
    hours = 0.0
    for now in arrays:
        for part, units in now.state.parts.items():
            for done in reversed(list(units.record.replacements_at())):
                if (done.time or log.get(done.number).received) < start:
                    break
                hours += now.service_rates.unit_hours(part)
    return hours


def _operating_hours(now: Analysis, pace: Pace | None, time: float, until: float) -> float:
    """Returns the operating hours that the array is expected to run before the time `until`.

    At a pace of 8 h a day, a window in 30 days is 240 h away. A radar whose pace is unknown is
    taken to run all the time. The hours since BSKK's last dated report count too, because the
    failures in those hours are not yet known. The result is rounded up to whole hours.
    """
    if until <= time:
        return 0.0
    hours = (until - time) / _HOUR_SECONDS
    if pace is not None:
        reading = pace.hours + pace.share * (until - pace.time) / _HOUR_SECONDS
        hours = max(pace.share * hours, reading - now.state.hours)
    return float(math.ceil(hours))
