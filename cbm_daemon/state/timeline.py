"""When the units of one part type failed, week by week, and how many were at risk in each week.

The lives in `lives/` show how failures depend on a unit's age. The timeline shows whether the
failure rate has changed over time, and whether failures come in bursts. All hours here are worn
hours, and the weeks are counted in steps of 168 h from the start of watching.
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
"""The timeline lists single failures for this many weeks. Weekly counts go back 20 to 60 years."""
AGE_GRID_HOURS = np.geomspace(WEEK_HOURS / 2, 500_000.0, 40)
"""The 40 ages by which the census counts units, from half a week to 500,000 h.

A unit's age in the middle of the week lies between two of them, and the unit is shared between the
two.
"""

# When the census exceeds 60 years, its oldest 40 are dropped at once. That is done rarely, because
# the forecast must then learn from the remaining weeks anew.
_MOST_WEEKS, _DROPPED_WEEKS = 3120, 2080
_SHARE_STEP = 2.0**-36
"""A week's share of a failure is a multiple of this, so that sums are the same in any order."""
_FAILURE_COLUMNS = ("failed_worn_hours", "seen_worn_hours", "entry_age_hours")


@dataclass
class Census:
    """How many units were working at the start of each week, as far as was known then.

    The numpy arrays are replaced and never changed in place, so copies of a census can share them.
    """

    watched_hours: float
    """When the watching began."""
    start_hours: float
    """When the first week that is still kept began."""
    at_risk: Floats
    """The numbers of working units, with a row for each week that has begun.

    There is a column for each of `AGE_GRID_HOURS`, or a single column under the exponential law.
    """
    tallied_counts: Floats = field(default_factory=lambda: np.empty(0))
    """For each week, the number of failures that have already been moved into `Record.tally`."""
    memo: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """The forecast's cache, which all copies share. The forecast checks an entry before using it.
    """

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
        """Adds a row for each week that has begun by `hours`. Call it before applying an event.

        `working` is the number of working units, and `working_ages` gives their ages at any hour.
        """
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
        """Adds the newly closed failures to `tallied_counts`, before the record tallies them."""
        closed = record.endings.columns(*_FAILURE_COLUMNS)
        self.tallied_counts = self.counts_with(closed[:, record.tallied_rows :])

    def counts_with(self, endings: Floats) -> Floats:
        """Counts each week's failures: the tallied ones, and those among these endings.

        A failure that a snapshot revealed is shared among the weeks since the unit was last seen
        working. For example, a unit that was seen working at hour 84 and found down at hour 420
        adds 1/4, 1/2 and 1/4 to the first three weeks.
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
        """Marks the endings that are watched failures within the weeks that are kept.

        `endings` begins with the three `_FAILURE_COLUMNS`.
        """
        counted: Flags = (endings[0] >= self.start_hours) & ~np.isnan(endings[2])
        return counted & bool(len(self.at_risk))

    def _drop(self, weeks: int) -> None:
        self.start_hours, self.at_risk = self.week_start_hours(weeks), self.at_risk[weeks:]
        self.tallied_counts = self.tallied_counts[weeks:]


@dataclass(frozen=True)
class Timeline:
    """The record's failures, sorted into the census's weeks. It is valid until the next event."""

    census: Census
    record: Record

    @cached_property
    def counts(self) -> Floats:
        """The number of failures in each week that has begun."""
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
    """Spreads units of these ages over `AGE_GRID_HOURS`, for each of the next `weeks` weeks."""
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
