"""When the units of one part type failed, week by week, and how many were at risk in each week.

The lives say how units age. This record says whether the rate has changed and whether failures
cluster. All hours are the part type's own, and a week is 168 of them from the start of watching.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.values import Floats, floats

KEPT_WEEKS = 104
"""Single failures are kept for so long. The weekly counts are kept for 20 to 60 years."""
AGE_GRID_HOURS = np.geomspace(WEEK_HOURS / 2, 500_000.0, 40)
"""Ages in the middle of a week. Each unit is shared between the two nearest."""

# Beyond the first, so many are dropped at once. The forecast must then learn the rest anew.
_MOST_WEEKS, _DROPPED_WEEKS = 3120, 2080


@dataclass
class Timeline:
    watched_hours: float
    """When the watching began."""
    start_hours: float
    """Of the first week kept."""
    at_risk: Floats
    """A row for each week begun: the units working at its start, by `AGE_GRID_HOURS`.

    It has one column where age does not matter. It is replaced, never changed in place.
    """
    counts: "array[float]" = field(default_factory=lambda: array("d"))
    """Failures in each week begun. One found by a look is shared among the weeks before it."""
    hours: "array[float]" = field(default_factory=lambda: array("d"))
    """Of each kept failure, ascending."""
    units: "array[float]" = field(default_factory=lambda: array("d"))
    unseen_hours: "array[float]" = field(default_factory=lambda: array("d"))
    """For how long before its hour each kept failure may have gone unseen."""
    revisions: int = field(default=0, compare=False)
    """Rises whenever the past is changed and not only added to."""
    memo: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """Results that the forecast checks against the record and uses again. Copies share it."""

    @classmethod
    def new(cls, start_hours: float = 0.0, *, by_age: bool) -> "Timeline":
        return cls(start_hours, start_hours, np.empty((0, AGE_GRID_HOURS.size if by_age else 1)))

    def copy(self) -> "Timeline":
        return replace(
            self,
            counts=self.counts[:],
            hours=self.hours[:],
            units=self.units[:],
            unseen_hours=self.unseen_hours[:],
        )

    def week(self, hours: float) -> int:
        return max(int((hours - self.start_hours) // WEEK_HOURS), 0)

    def week_start_hours(self, week: int) -> float:
        return self.start_hours + week * WEEK_HOURS

    def advance(self, hours: float, working: int, working_ages: Callable[[float], Floats]) -> None:
        """Call it before each event is applied. `working_ages` gives the ages at any hour."""
        if hours < self.week_start_hours(len(self.counts)):
            return
        if (excess := self.week(hours) + 1 - _MOST_WEEKS) > 0:
            self._drop(math.ceil(excess / _DROPPED_WEEKS) * _DROPPED_WEEKS)
        begun = len(self.counts)
        weeks = max(self.week(hours) + 1 - begun, 1)
        if self.at_risk.shape[1] > 1:
            rows = _by_age(working_ages(self.week_start_hours(begun)), weeks)
        else:
            rows = np.full((weeks, 1), working)
        self.at_risk = np.concatenate((self.at_risk, rows))
        self.counts.extend([0.0] * weeks)
        old = bisect_left(self.hours, self.week_start_hours(len(self.counts) - KEPT_WEEKS))
        del self.hours[:old], self.units[:old], self.unseen_hours[:old]

    def add(self, unit: int, hours: float, last_seen_hours: float | None = None) -> None:
        """A failure at `hours`, or one found then of a unit last seen working earlier."""
        if hours < self.start_hours or not self.counts:
            return
        unseen_hours = self._unseen_hours(hours, last_seen_hours)
        self._count(hours, unseen_hours, 1.0)
        index = len(self.hours)
        if index and hours < self.hours[-1]:
            index, self.revisions = bisect_right(self.hours, hours), self.revisions + 1
        self.hours.insert(index, hours)
        self.units.insert(index, unit)
        self.unseen_hours.insert(index, unseen_hours)

    def withdraw(self, unit: int, hours: float, last_seen_hours: float | None = None) -> None:
        """Undoes `add` with the same arguments."""
        if hours < self.start_hours or not self.counts:
            return
        self._count(hours, self._unseen_hours(hours, last_seen_hours), -1.0)
        self.revisions += 1
        for index in range(bisect_left(self.hours, hours), bisect_right(self.hours, hours)):
            if self.units[index] == unit:
                del self.hours[index], self.units[index], self.unseen_hours[index]
                return

    def blocks(self) -> list[Floats]:
        """For a checkpoint."""
        lists = (self.counts, self.hours, self.units, self.unseen_hours)
        return [floats([self.watched_hours, self.start_hours]), self.at_risk, *map(np.array, lists)]

    @classmethod
    def from_blocks(cls, blocks: Iterator[Floats]) -> "Timeline":
        """Takes as many as `blocks` gave."""
        (watched_hours, start_hours), at_risk = next(blocks).tolist(), next(blocks)
        counts, hours, units, unseen = (array("d", next(blocks).tobytes()) for _ in range(4))
        return cls(watched_hours, start_hours, at_risk, counts, hours, units, unseen)

    def _drop(self, weeks: int) -> None:
        self.start_hours, self.at_risk = self.week_start_hours(weeks), self.at_risk[weeks:]
        del self.counts[:weeks]

    def _unseen_hours(self, hours: float, last_seen_hours: float | None) -> float:
        if last_seen_hours is None:
            return 0.0
        return max(hours - max(last_seen_hours, self.start_hours), 0.0)

    def _count(self, hours: float, unseen_hours: float, change: float) -> None:
        latest, since_hours = len(self.counts) - 1, hours - unseen_hours
        last = min(self.week(hours), latest)
        first = min(self.week(since_hours), last) if unseen_hours else last
        self.revisions += first < latest
        if first == last:
            self.counts[last] = max(self.counts[last] + change, 0.0)
            return
        for week in range(first, last + 1):
            begin = max(self.week_start_hours(week), since_hours)
            share = (min(self.week_start_hours(week + 1), hours) - begin) / unseen_hours
            self.counts[week] = max(self.counts[week] + change * share, 0.0)


def _by_age(age_hours: Floats, weeks: int) -> Floats:
    """A row for each of so many weeks, for units that have these ages when the first begins."""
    ages, units = np.unique(age_hours, return_counts=True)
    columns = AGE_GRID_HOURS.size
    rows = np.empty((weeks, columns))
    for week in range(weeks):
        middle = ages + (week + 0.5) * WEEK_HOURS
        place = np.interp(middle, AGE_GRID_HOURS, np.arange(columns))
        below = np.minimum(place.astype(np.int64), columns - 2)
        upper = units * (place - below)
        rows[week] = np.bincount(below, units - upper, columns)
        rows[week] += np.bincount(below + 1, upper, columns)
    return rows
