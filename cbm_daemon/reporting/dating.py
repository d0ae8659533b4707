"""Converts between one array's operating hours and the calendar.

The events that have both serve as fixed points, and a moment between two of them is interpolated.
With hour 100 on 1 May and hour 180 on 11 May, hour 140 falls on 6 May.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cbm_daemon.events.event import BEGINNING, Key, just_after

END: Key = (math.inf, 0)
_LATE_HOURS = 1.0


class Stamp(NamedTuple):
    """When an event happened, as far as the log knows."""

    key: Key
    seconds: float | None
    by_arrival: bool
    """The time is only that at which the event reached the post."""
    routine: bool
    """The event is a plain heartbeat or a measurement."""


@dataclass(frozen=True)
class Dating:
    """The events whose times can be believed, in ascending order of both key and time."""

    keys: Sequence[Key]
    seconds: Sequence[float]
    last_undated: Key
    """The key of the last event before the first dated event, routine events apart."""
    undated: int
    """How many events lie before the first dated event or after the last, routine events apart."""

    @classmethod
    def of(cls, stamps: Sequence[Stamp]) -> "Dating":
        """Build the dating from an array's stamps, which must be in order of their keys."""
        dated = _longest_ascending(_believable(stamps))
        keys = [key for key, _ in dated]
        first, last = (keys[0], keys[-1]) if keys else (END, END)
        outside = [s.key for s in stamps if not (s.routine or first <= s.key <= last)]
        before = max((key for key in outside if key < first), default=BEGINNING)
        return cls(keys, [seconds for _, seconds in dated], before, len(outside))

    def key_at(self, seconds: float) -> Key:
        """Return the key from which on events happened at or after this Unix time.

        The array must have at least one dated event.
        """
        index = bisect_left(self.seconds, seconds)
        if index == len(self.keys):
            return just_after(self.keys[-1])
        hours, ahead = self.keys[index][0], self.seconds[index] - seconds
        if index == 0:
            # Before the first dated event, we know only that the meter did not outrun the calendar.
            return min(max((hours - ahead / 3600, 0), just_after(self.last_undated)), self.keys[0])
        before = self.keys[index - 1]
        share = ahead / (self.seconds[index] - self.seconds[index - 1])
        return max((hours - share * (hours - before[0]), 0), just_after(before))

    def seconds_at(self, key: Key) -> float | None:
        """Return the Unix time of this key, or None if it lies outside the dated events."""
        index = bisect_left(self.keys, key)
        if index < len(self.keys) and self.keys[index] == key:
            return self.seconds[index]
        if index in (0, len(self.keys)):
            return None
        (first, _), (last, _) = self.keys[index - 1 : index + 1]
        start, end = self.seconds[index - 1 : index + 1]
        return start + (end - start) * ((key[0] - first) / (last - first) if last > first else 0.0)


def _believable(stamps: Sequence[Stamp]) -> list[tuple[Key, float]]:
    """Return the key and time of each event whose time can be used.

    A late event that is dated only by its arrival is left out, because it happened long before it
    arrived.
    """
    kept, latest_hours = [], -math.inf
    for stamp in sorted(stamps, key=lambda stamp: stamp.key[1]):
        late = stamp.key[0] < latest_hours - _LATE_HOURS
        if stamp.seconds is not None and not (stamp.by_arrival and late):
            kept.append((stamp.key, stamp.seconds))
        latest_hours = max(latest_hours, stamp.key[0])
    # At equal hours the events apply in the order of their times, and swap numbers to do so.
    by_time = sorted(kept, key=lambda item: (item[0][0], item[1]))
    return [(key, seconds) for (key, _), (_, seconds) in zip(sorted(kept), by_time, strict=True)]


def _longest_ascending(dated: Sequence[tuple[Key, float]]) -> list[tuple[Key, float]]:
    """Return the largest set of events whose times ascend with their keys.

    The few events that a wrong clock has dated are thus left out.
    """
    # For each length of an ascending run, `ends` has the last event of the run that ends earliest.
    ends: list[int] = []
    previous: list[int | None] = []
    for index, (_, seconds) in enumerate(dated):
        length = bisect_right(ends, seconds, key=lambda end: dated[end][1])
        previous.append(ends[length - 1] if length else None)
        ends[length : length + 1] = [index]
    run, link = [], ends[-1] if ends else None
    while link is not None:
        run.append(dated[link])
        link = previous[link]
    return run[::-1]
