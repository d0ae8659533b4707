"""Ties one array's operating hours to the calendar, by the events that have both."""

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
    """The time is only that at which it reached the post."""
    routine: bool
    """A heartbeat or a measurement."""


@dataclass(frozen=True)
class Dating:
    """The dated events, ascending both in their keys and in their times."""

    keys: Sequence[Key]
    seconds: Sequence[float]
    last_undated: Key
    """Of the events before the first dated one."""
    undated: int
    """Events before the first dated one or after the last, routine ones apart."""

    @classmethod
    def of(cls, stamps: Sequence[Stamp]) -> "Dating":
        """The stamps must be in order of their keys."""
        dated = _longest_ascending(_believable(stamps))
        keys = [key for key, _ in dated]
        first, last = (keys[0], keys[-1]) if keys else (END, END)
        outside = [s.key for s in stamps if not (s.routine or first <= s.key <= last)]
        before = max((key for key in outside if key < first), default=BEGINNING)
        return cls(keys, [seconds for _, seconds in dated], before, len(outside))

    def key_at(self, seconds: float) -> Key:
        """The events from this key on happened at or after that time. Needs a dated event."""
        index = bisect_left(self.seconds, seconds)
        if index == len(self.keys):
            return just_after(self.keys[-1])
        hours, ahead = self.keys[index][0], self.seconds[index] - seconds
        if index == 0:
            # The meter ran no faster than the calendar.
            return min(max((hours - ahead / 3600, 0), just_after(self.last_undated)), self.keys[0])
        before = self.keys[index - 1]
        share = ahead / (self.seconds[index] - self.seconds[index - 1])
        return max((hours - share * (hours - before[0]), 0), just_after(before))

    def seconds_at(self, key: Key) -> float | None:
        """None before the first dated event and after the last."""
        index = bisect_left(self.keys, key)
        if index < len(self.keys) and self.keys[index] == key:
            return self.seconds[index]
        if index in (0, len(self.keys)):
            return None
        (first, _), (last, _) = self.keys[index - 1 : index + 1]
        start, end = self.seconds[index - 1 : index + 1]
        return start + (end - start) * ((key[0] - first) / (last - first) if last > first else 0.0)


def _believable(stamps: Sequence[Stamp]) -> list[tuple[Key, float]]:
    """An arrival says nothing of an event that came after others of much later hours."""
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
    """The most events whose times agree with their order, so that a wrong clock is outvoted."""
    ends: list[int] = []  # for each length, the last event of the run that ends earliest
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
