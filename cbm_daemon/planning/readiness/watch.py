"""The chance that the radar stays fit through a watch, with or without work before it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.drifting import drifting_units
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.short_list import job_of
from cbm_daemon.assessment.work.whole_list import describe, rank, with_drifting
from cbm_daemon.reliability.ranking.jobs import Job, after

Work = Mapping[str, tuple[Job, ...]]
"""By array, the replacements that are made before the watch."""


@dataclass(frozen=True)
class Watch:
    analyses: Mapping[str, Analysis]
    hours: Mapping[str, float]
    """By array, the operating hours of the watch."""
    _chances: dict[tuple[str, tuple[Job, ...]], float] = field(default_factory=dict)

    @cached_property
    def candidates(self) -> dict[str, dict[Job, ListedUnit]]:
        """By array, what is down or will drift out during the watch, the most useful first."""
        found = {}
        for name, now in self.analyses.items():
            down = describe(now, rank(now, self.hours[name]))
            units = with_drifting(down, drifting_units(now, self.hours[name]))
            found[name] = {job_of(now, unit): unit for unit in units}
        return found

    def chance_of(self, array: str, jobs: tuple[Job, ...] = ()) -> float:
        """That this array stays within its own limits."""
        if (array, jobs) not in self._chances:
            outlook = self.analyses[array].outlook
            done = after(outlook, jobs) if jobs else outlook
            self._chances[array, jobs] = 1 - done.risk(self.hours[array], rough=True)
        return self._chances[array, jobs]

    def chance(self, work: Work) -> float:
        """That every array stays fit. The arrays are taken to fail independently."""
        return math.prod(self.chance_of(name, work.get(name, ())) for name in self.analyses)
