"""Finds in the log the pace at which an array has lately run."""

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

_LATELY_HOURS = 4 * 168.0  # of the calendar; whole weeks, as a radar's timetable is weekly
_SHORTEST_HOURS = 24.0  # of the calendar; less could be one shift
_FASTEST = 1.1  # no meter outruns the calendar, so a backlog or a wrong clock has made the figure
_STEP_HOURS, _FURTHEST_HOURS = 8, 4096  # of the meter, in the search for the first event
_MOST_READ = 50  # events, in the search for one with a time
_EVERY_EVENT = 1 << 62


class _Dated(NamedTuple):
    hours: float
    time: float


_Sent = tuple[Stored, Event]


def recent_pace(log: ArrayLog, hours: float, time: float | None = None) -> Pace | None:
    """Over about four weeks up to that reading. None if the log does not tell.

    The events' own times count if the latest ones have any, and otherwise their arrival does.
    In that case a meter that stands leaves no events, so it is taken to read `hours` at `time`.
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
    """When BSKK last spoke of the array, whose meter reads `hours`. None if the log does not tell.

    An event from a file counts from its own time, and any other from its arrival.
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
    """The log is in order of hours, so the event of four weeks ago is found by halving."""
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
    """What people record bears the time of the recording."""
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
    """Each array's, found anew once in an hour of its meter or of the calendar."""

    _found: dict[str, tuple[tuple[int, int], Pace | None]] = field(default_factory=dict)

    def of(self, log: ArrayLog, hours: float, time: float) -> Pace | None:
        array, moment = log.name, (int(hours), int(time // 3600))
        if array not in self._found or self._found[array][0] != moment:
            pace = recent_pace(log, hours, time)
            self._found[array] = moment, pace
        return self._found[array][1]
