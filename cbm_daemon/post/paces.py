"""Finds in the log the pace at which an array has lately run."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import STAFF_SOURCE, is_from_file
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.times import commissioned_seconds
from cbm_daemon.post.ports import Store, Stored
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


def recent_pace(
    store: Store, equipment: Equipment, array: str, hours: float, time: float | None = None
) -> Pace | None:
    """Over about four weeks up to that reading. None if the log does not tell.

    The events' own times count if the latest ones have any, and otherwise their arrival does.
    In that case a meter that stands leaves no events, so it is taken to read `hours` at `time`.
    """
    config, zone = equipment.arrays[array], equipment.time_zone
    if (start_time := commissioned_seconds(config, zone)) is not None:
        return Pace(config.commissioned_hours, start_time, 1.0)

    def since(start_hours: float) -> Iterator[Stored]:
        events = store.events.history((array, *config.former_names), (start_hours, 0), _EVERY_EVENT)
        return filter(_is_reading, takewhile(lambda found: (found.hours or 0.0) <= hours, events))

    for back_hours in (1.0, 24.0, _LATELY_HOURS):
        if latest := deque(since(hours - back_hours), _MOST_READ):
            break
    own_time = partial(_own_time, equipment, array)
    time_of = own_time if _first_dated(reversed(latest), own_time) else _arrival
    if (last := _first_dated(reversed(latest), time_of)) is None:
        return None
    pace = _pace_up_to(last, lambda start_hours: _first_dated(since(start_hours), time_of) or last)
    return Pace(hours, time, pace.share) if pace and time and time_of is _arrival else pace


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


def _is_reading(stored: Stored) -> bool:
    """What people record bears the time of the recording. A frame is too long to parse for this."""
    body = stored.body
    return stored.source != STAFF_SOURCE and '"hours":' in body and '"by":' not in body


def _own_time(equipment: Equipment, array: str, stored: Stored) -> float | None:
    if '"time":' not in stored.body:
        return None
    return parse_stored(equipment, array, stored.body).seconds(equipment.time_zone)


def _arrival(stored: Stored) -> float | None:
    return None if is_from_file(stored.source) else stored.received


def _first_dated(
    events: Iterable[Stored], time_of: Callable[[Stored], float | None]
) -> _Dated | None:
    for stored in islice(events, _MOST_READ):
        if (time := time_of(stored)) is not None:
            return _Dated(stored.hours or 0.0, time)
    return None


@dataclass
class Paces:
    """Each array's, found anew once in an hour of its meter or of the calendar."""

    store: Store
    equipment: Equipment
    _found: dict[str, tuple[tuple[int, int], Pace | None]] = field(default_factory=dict)

    def of(self, array: str, hours: float, time: float) -> Pace | None:
        moment = int(hours), int(time // 3600)
        if array not in self._found or self._found[array][0] != moment:
            pace = recent_pace(self.store, self.equipment, array, hours, time)
            self._found[array] = moment, pace
        return self._found[array][1]
