"""When the units of one part type failed, week by week, and how many were at risk in each week.

The lives say how units age. The timeline says whether the rate has changed and whether failures
cluster. All hours are the part type's own, and a week is 168 of them from the start of watching.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.values import Flags, Floats
from cbm_daemon.state.lives.record import Record

KEPT_WEEKS = 104
"""The timeline lists single failures for so long. It has weekly counts for 20 to 60 years."""
AGE_GRID_HOURS = np.geomspace(WEEK_HOURS / 2, 500_000.0, 40)
"""Ages in the middle of a week. Each unit is shared between the two nearest."""

# Beyond the first, so many are dropped at once. The forecast must then learn the rest anew.
_MOST_WEEKS, _DROPPED_WEEKS = 3120, 2080
_SHARE_STEP = 2.0**-36
"""A week's share of a failure is a multiple of this, so that sums are the same in any order."""
_FAILURE_COLUMNS = ("failed_worn_hours", "seen_worn_hours", "entry_age_hours")


@dataclass
class Census:
    """The units that were working at the start of each week, as far as was known then.

    Its arrays are replaced, never changed in place, so copies share them.
    """

    watched_hours: float
    """When the watching began."""
    start_hours: float
    """Of the first week kept."""
    at_risk: Floats
    """A row for each week begun, by `AGE_GRID_HOURS`. One column where age does not matter."""
    tallied_counts: Floats = field(default_factory=lambda: np.empty(0))
    """By week, the failures that the record has in its tally."""
    memo: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """Results that the forecast checks against the timeline and uses again. Copies share it."""

    @classmethod
    def new(cls, start_hours: float = 0.0, *, by_age: bool) -> "Census":
        return cls(start_hours, start_hours, np.empty((0, AGE_GRID_HOURS.size if by_age else 1)))

    @property
    def next_hours(self) -> float:
        """When the next week begins."""
        return self.week_start_hours(len(self.at_risk))

    def week(self, hours: float) -> int:
        return max(int((hours - self.start_hours) // WEEK_HOURS), 0)

    def week_start_hours(self, week: int) -> float:
        return self.start_hours + week * WEEK_HOURS

    def advance(self, hours: float, working: int, working_ages: Callable[[float], Floats]) -> None:
        """Call it before each event is applied. `working_ages` gives the ages at any hour."""
        if hours < self.next_hours:
            return
        if (excess := self.week(hours) + 1 - _MOST_WEEKS) > 0:
            self._drop(math.ceil(excess / _DROPPED_WEEKS) * _DROPPED_WEEKS)
        weeks = max(self.week(hours) + 1 - len(self.at_risk), 1)
        if self.at_risk.shape[1] > 1:
            rows = _by_age(working_ages(self.next_hours), weeks)
        else:
            rows = np.full((weeks, 1), working)
        self.at_risk = np.concatenate((self.at_risk, rows))

    def tally_closed_endings(self, record: Record) -> None:
        """Call it just before the record tallies the same endings."""
        closed = record.endings.columns(*_FAILURE_COLUMNS)
        self.tallied_counts = self.counts_with(closed[:, record.tallied_rows :])

    def counts_with(self, endings: Floats) -> Floats:
        """The failures in each week begun: the tallied ones, and those among these endings.

        A failure that a look revealed is shared among the weeks since the look before. For example,
        one found at hour 420 and last seen working at hour 84 counts 1/4, 1/2 and 1/4.
        """
        weeks = len(self.at_risk)
        counts = np.zeros(weeks)
        counts[: self.tallied_counts.size] = self.tallied_counts
        found, seen = endings[:2, self.are_counted(endings)] - self.start_hours
        if not found.size:
            return counts
        seen = np.maximum(np.fmin(seen, found), 0.0)
        first, last = (np.minimum(h / WEEK_HOURS, weeks - 1).astype(int) for h in (seen, found))
        shared = first < last
        counts += np.bincount(last[~shared], minlength=weeks)
        if shared.any():
            first, last, seen, found = first[shared], last[shared], seen[shared], found[shared]
            hours = ((first + 1) * WEEK_HOURS - seen, WEEK_HOURS, found - last * WEEK_HOURS)
            of_first, of_whole, of_last = (_share(part, found - seen) for part in hours)
            counts += np.bincount(first, of_first, weeks) + np.bincount(last, of_last, weeks)
            steps = np.bincount(first + 1, of_whole, weeks) - np.bincount(last, of_whole, weeks)
            counts += steps.cumsum()
        return counts

    def are_counted(self, endings: Floats) -> Flags:
        """Which endings are observed failures within the weeks kept. See `_FAILURE_COLUMNS`."""
        counted: Flags = (endings[0] >= self.start_hours) & ~np.isnan(endings[2])
        return counted & bool(len(self.at_risk))

    def _drop(self, weeks: int) -> None:
        self.start_hours, self.at_risk = self.week_start_hours(weeks), self.at_risk[weeks:]
        self.tallied_counts = self.tallied_counts[weeks:]


@dataclass(frozen=True)
class Timeline:
    """The record's failures in the weeks of the census. It is valid until the next event."""

    census: Census
    record: Record

    @cached_property
    def counts(self) -> Floats:
        """The failures in each week begun."""
        return self.census.counts_with(self._endings[:, self.record.tallied_rows :])

    @property
    def hours(self) -> Floats:
        """When each failure of the last `KEPT_WEEKS` was reported, ascending."""
        return self._recent[0]

    @property
    def units(self) -> Floats:
        """The position in which each failure of `hours` happened."""
        return self._recent[1]

    @cached_property
    def last_unseen_hours(self) -> float:
        """For how long the latest failure in `hours` may have gone unseen. 0 if there is none."""
        if not self.hours.size:
            return 0.0
        found, seen, _, units, orders = self._endings[:, self._are_counted_since(self.hours[-1])]
        last = np.lexsort((units, orders))[-1]
        return float(np.fmax(found[last] - np.maximum(seen[last], self.census.start_hours), 0.0))

    @cached_property
    def _endings(self) -> Floats:
        return self.record.columns(*_FAILURE_COLUMNS, "failed_unit", "failed_order")

    @cached_property
    def _recent(self) -> tuple[Floats, Floats]:
        since_hours = self.census.next_hours - KEPT_WEEKS * WEEK_HOURS
        chosen = self._are_counted_since(since_hours)
        hours, units = self._endings[0, chosen], self._endings[3, chosen]
        order = np.argsort(hours, kind="stable")
        return hours[order], units[order]

    def _are_counted_since(self, hours: float) -> Flags:
        chosen: Flags = self.census.are_counted(self._endings) & (self._endings[0] >= hours)
        return chosen


def _share(hours: Floats | float, of_hours: Floats) -> Floats:
    return np.rint(np.minimum(hours / of_hours, 1.0) / _SHARE_STEP) * _SHARE_STEP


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
