"""A simulated crew: called by a recommendation, it arrives after the lead time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from cbm_daemon.assessment.model import (
    ListedUnit,
)
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.simulation.bskk import Bskk


@dataclass
class Crew:
    bskk: Bskk
    arrives_hours: float = math.inf
    _listed: list[ListedUnit] = field(default_factory=list)
    _served: tuple[str, int] | None = None

    def follow(self, recommendation: Recommendation | None) -> None:
        """Read the array's open recommendation. What has left its list, someone has replaced."""
        if recommendation and (recommendation["id"], recommendation["revision"]) == self._served:
            return
        listed = recommendation["replace"] if recommendation else []
        remaining = {(unit["part"], *unit["position"]) for unit in listed}
        if done := [u for u in self._listed if (u["part"], *u["position"]) not in remaining]:
            self.bskk.replace(done)
        self._listed = listed
        if recommendation is None:
            self.arrives_hours = math.inf
            return
        lead_hours = self.bskk.equipment.arrays[self.bskk.array].lead_hours
        self.arrives_hours = min(self.arrives_hours, self.bskk.hours + lead_hours)
        self._served = recommendation["id"], recommendation["revision"]

    def run_until(self, hours: float) -> Iterator[Document]:
        """BSKK's events up to that reading, and the crew's if it arrives by then."""
        if self.arrives_hours <= hours:
            yield from self.bskk.run_until(self.arrives_hours)
            yield self.bskk.replace(self._listed)
            self._listed, self.arrives_hours = [], math.inf
        yield from self.bskk.run_until(hours)
