"""Warns when the granted windows cannot keep up with the failures.

For example, 100 modules with an MTTF of 50,000 h fail 17.5 times a year. At half an hour each,
that is 9 h of work a year, and a window of one hour each quarter gives only 4 h. Windows can also
be long enough but too rare, so that an array does not last from one to the next.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.events.windows import Calendar
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.periods import DAY_HOURS, YEAR_HOURS


@dataclass(frozen=True)
class YearlyGrant:
    """What the calendar's windows give over the coming year."""

    yearly_hours: float
    """The hours for work that the windows give in a year."""
    longest_gap_hours: float
    """The most calendar hours from the start of one window to the start of the next."""

    @classmethod
    def of(cls, calendar: Calendar, time: float) -> "YearlyGrant | None":
        """Sums up a year of windows, beginning with the next window after this Unix time.

        Returns None if fewer than two windows lie ahead, because one window says nothing about a
        year.
        """
        windows = []
        for window in calendar.stops_from(time):
            windows.append(window)
            if window.start - windows[0].start >= 3600 * YEAR_HOURS:
                break
        gaps = [(later.start - earlier.start) / 3600 for earlier, later in pairwise(windows)]
        if not gaps:
            return None
        work_hours = sum(window.work_hours for window in windows[:-1])
        return cls(work_hours * YEAR_HOURS / sum(gaps), max(gaps))


@dataclass(frozen=True)
class WorkDemand:
    """What one array needs from the windows, at its long-run failure rates."""

    yearly_hours: float
    """The hours of work that a year's failures cause."""
    lasts_hours: float
    """The gamma life of the array when no unit is down, in calendar hours."""

    @classmethod
    def of(cls, now: Analysis, running_share: float) -> "WorkDemand":
        """Works out the demand. `running_share` is 0.5 for an array that runs 12 h a day."""
        lives, structure = now.outlook.prospects.mean_lives, now.config.structure
        work_per_hour = sum(
            now.service_rates.unit_hours(part)
            * structure.unit_count(part)
            * life.duty
            / life.mttf_hours
            for part, life in lives.items()
        )
        life_hours = Survival.of(structure, lives).gamma_life_hours(now.config.gamma)
        yearly_hours = float(work_per_hour) * running_share * YEAR_HOURS
        return cls(yearly_hours, float(life_hours) / running_share)


def shortfalls(grant: YearlyGrant, arrays: Mapping[str, WorkDemand]) -> Iterator[Sentence]:
    """Yields one warning if the windows are too short, and another if they are too rare."""
    needed_hours = sum(demand.yearly_hours for demand in arrays.values())
    needed = {"needed_hours": float(math.ceil(needed_hours))}
    if needed_hours > grant.yearly_hours:
        granted_hours = math.floor(10 * grant.yearly_hours + 0.1) / 10
        yield say("windows_too_short", granted_hours=granted_hours, **needed)
    name = min(arrays, key=lambda name: arrays[name].lasts_hours)
    if (lasts_hours := arrays[name].lasts_hours) < grant.longest_gap_hours:
        days, gap_days = max(lasts_hours // DAY_HOURS, 1.0), grant.longest_gap_hours / DAY_HOURS
        yield say("windows_too_rare", array=name, days=days, gap_days=gap_days, **needed)


@dataclass
class KeepingUp:
    """Gives the warnings of `shortfalls`, and caches the figures behind them.

    Failure rates change slowly, so an array's demand is computed again only after a failure or on a
    new day of its meter. The grant is computed again on a new date, or when the calendar changes.
    """

    _demands: dict[str, tuple[object, WorkDemand]] = field(default_factory=dict)
    _grant: tuple[object, YearlyGrant | None] = (None, None)

    def follow(self, now: Analysis, pace: Pace | None) -> None:
        """Computes the array's demand again if the cached figures are outdated."""
        name, failures = now.state.name, [found.failures for found in now.estimates.values()]
        basis = (failures, now.state.hours // DAY_HOURS)
        if name not in self._demands or self._demands[name][0] != basis:
            self._demands[name] = basis, WorkDemand.of(now, pace.share if pace else 1.0)

    def warnings(self, calendar: Calendar, time: float) -> list[Sentence]:
        if self._grant[0] != (basis := (calendar, time // (3600 * DAY_HOURS))):
            self._grant = basis, YearlyGrant.of(calendar, time)
        if (grant := self._grant[1]) is None or not self._demands:
            return []
        return list(
            shortfalls(grant, {name: demand for name, (_, demand) in self._demands.items()})
        )
