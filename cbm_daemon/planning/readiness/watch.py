"""Gives the chance that the radar lasts through a watch, with or without work before it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.drifting import drifting_units
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.radar.whole_radar import radar_survival
from cbm_daemon.assessment.work.short_list import job_of
from cbm_daemon.assessment.work.whole_list import describe, rank, with_drifting
from cbm_daemon.reliability.ranking.jobs import Job, after
from cbm_daemon.reliability.structure.outlook import Outlook

Work = Mapping[str, tuple[Job, ...]]
"""For each array, the replacements that are made before the watch begins."""


@dataclass(frozen=True)
class Watch:
    """A period in which the radar must run with no work, starting from its present state."""

    analyses: Mapping[str, Analysis]
    hours: Mapping[str, float]
    """For each array, the operating hours that it will run during the watch."""
    _chances: dict[tuple[str, tuple[Job, ...]], float] = field(default_factory=dict)

    @cached_property
    def candidates(self) -> dict[str, dict[Job, ListedUnit]]:
        """For each array, the replacements that could help, with the most useful first.

        They are the units that are down, and the units that will drift beyond a limit during the
        watch.
        """
        found = {}
        for name, now in self.analyses.items():
            down = describe(now, rank(now, self.hours[name]))
            units = with_drifting(down, drifting_units(now, self.hours[name]))
            found[name] = {job_of(now, unit): unit for unit in units}
        return found

    def chance_of(self, array: str, jobs: tuple[Job, ...] = ()) -> float:
        """Returns the chance that one array stays within its own limits after this work."""
        if (array, jobs) not in self._chances:
            risk = self._outlook(array, jobs).own.risk(self.hours[array], rough=True)
            self._chances[array, jobs] = 1 - risk
        return self._chances[array, jobs]

    def chance(self, work: Work) -> float:
        """Returns the chance that no array fails and that the radar keeps within its limit on
        range.
        """
        sharing = {
            name: self._outlook(name, work.get(name, ()))
            for name, now in self.analyses.items()
            if now.outlook.partners
        }
        alone = (self.chance_of(n, work.get(n, ())) for n in self.analyses if n not in sharing)
        return math.prod(alone) * radar_survival(sharing, self.hours)

    def _outlook(self, array: str, jobs: tuple[Job, ...]) -> Outlook:
        outlook = self.analyses[array].outlook
        return after(outlook, jobs) if jobs else outlook
