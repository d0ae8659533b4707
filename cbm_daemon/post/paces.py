"""Finds an array's pace in its log, so that operating hours can be turned into dates.

If the meter advanced by 224 h in the last four weeks, or 672 h of the calendar, the array runs for
a third of the time. Work that is due in 240 operating hours is then 30 days away.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import NamedTuple

from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.ports import Stored
from cbm_daemon.events.event import CLOCK_SOURCE, STAFF_SOURCE, Event, Key, is_from_file
from cbm_daemon.events.times import commissioned_seconds
from cbm_daemon.recommendations.pace import Pace

_LATELY_HOURS = 4 * 168.0  # Calendar hours. A radar's timetable repeats every week.
_SHORTEST_HOURS = 24.0  # Calendar hours. A shorter span could be a single shift.
_FASTEST = 1.1  # No meter outruns the calendar. A higher share means a backlog or a wrong clock.
_STEP_HOURS, _FURTHEST_HOURS = 8, 4096  # Operating hours, in the search for the span's start.
_MOST_READ = 50  # The search for a dated event gives up after this many events.
_EVERY_EVENT = 1 << 62


class _Dated(NamedTuple):
    hours: float
    time: float


_Sent = tuple[Stored, Event]


def recent_pace(log: ArrayLog, hours: float, time: float | None = None) -> Pace | None:
    """Returns the pace over about four weeks up to `hours`, or None if the log does not show it.

    The events' own times are used if the latest events have any, and otherwise their times of
    arrival. In the second case, the meter is taken to still read `hours` at `time`, because a radar
    that is switched off sends no events.
    """
    config, zone = log.equipment.arrays[log.name], log.equipment.time_zone
    if (start_time := commissioned_seconds(config, zone)) is not None:
        return Pace(config.commissioned_hours, start_time, 1.0)

    def keys_from(start_hours: float) -> Iterator[Key]:
        return takewhile(lambda key: key[0] <= hours, log.keys((start_hours, 0), _EVERY_EVENT))

    def readings(keys: Iterable[Key]) -> Iterator[_Sent]:
        return filter(_is_reading, (log.read(number) for _, number in keys))

    def own_time(sent: _Sent) -> float | None:
        return None if sent[1].time is None else sent[1].seconds(zone)

    for back_hours in (1.0, 24.0, _LATELY_HOURS):
        if any(readings(latest := [*keys_from(hours - back_hours)][::-1])):
            break
    time_of = own_time if _first_dated(readings(latest), own_time) else _arrival
    if (last := _first_dated(readings(latest), time_of)) is None:
        return None
    pace = _pace_up_to(
        last, lambda start: _first_dated(readings(keys_from(start)), time_of) or last
    )
    return Pace(hours, time, pace.share) if pace and time and time_of is _arrival else pace


def last_report_time(log: ArrayLog, hours: float) -> float | None:
    """Returns the Unix time of BSKK's last report, or None if the log does not show it.

    `hours` is the meter's present reading. An imported event counts from its own time, and any
    other event from its arrival.
    """

    def time_of(sent: _Sent) -> float | None:
        return _arrival(sent) or sent[1].seconds(log.equipment.time_zone)

    for back_hours in (1.0, _LATELY_HOURS, hours + 1):
        keys = [*log.keys((hours - back_hours, 0), _EVERY_EVENT)][::-1]
        sent = filter(_is_reading, (log.read(number) for _, number in keys))
        if last := _first_dated((s for s in sent if s[0].source != CLOCK_SOURCE), time_of):
            return last.time
    return None


def _pace_up_to(last: _Dated, first_from: Callable[[float], _Dated]) -> Pace | None:
    """Bisects the log for the reading of four weeks before `last`, and returns the pace since."""
    start_time = last.time - 3600 * _LATELY_HOURS
    steps = range(0, _FURTHEST_HOURS, _STEP_HOURS)
    index = bisect_left(
        steps, True, key=lambda back: first_from(last.hours - back).time <= start_time
    )
    first = first_from(last.hours - index * _STEP_HOURS)
    calendar_hours = (last.time - first.time) / 3600
    if calendar_hours < _SHORTEST_HOURS:
        return None
    share = (last.hours - first.hours) / calendar_hours
    return Pace(last.hours, last.time, min(share, 1.0)) if 0 < share <= _FASTEST else None


def _is_reading(sent: _Sent) -> bool:
    """Whether the event ties a meter reading to a time.

    A staff entry does not, because its time is that of the writing and not of the work.
    """
    stored, event = sent
    return stored.source != STAFF_SOURCE and event.reading is not None and not event.by_staff


def _arrival(sent: _Sent) -> float | None:
    return None if is_from_file(sent[0].source) else sent[0].received


def _first_dated(
    events: Iterable[_Sent], time_of: Callable[[_Sent], float | None]
) -> _Dated | None:
    for sent in islice(events, _MOST_READ):
        if (time := time_of(sent)) is not None:
            return _Dated(sent[0].hours or 0.0, time)
    return None


@dataclass
class Paces:
    """Keeps each array's pace, and finds it again when the meter or the clock begins a new hour."""

    _found: dict[str, tuple[tuple[int, int], Pace | None]] = field(default_factory=dict)

    def of(self, log: ArrayLog, hours: float, time: float) -> Pace | None:
        array, moment = log.name, (int(hours), int(time // 3600))
        if array not in self._found or self._found[array][0] != moment:
            pace = recent_pace(log, hours, time)
            self._found[array] = moment, pace
        return self._found[array][1]
