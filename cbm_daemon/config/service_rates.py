"""How long the planned replacement of each part type takes, and what it costs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cbm_daemon.config.arrays import Service
from cbm_daemon.config.parts import Part


@dataclass(frozen=True)
class ServiceRates:
    """The rates of one array. A part type's own rate takes the place of the array's `service`.

    A rate is for one replacement, which is a whole module where units are replaced together.
    """

    service: Service
    parts: Mapping[str, Part]

    def unit_hours(self, part: str) -> float:
        own = self.parts[part].unit_hours if part in self.parts else None
        return self.service.unit_hours if own is None else own

    def unit_cost(self, part: str) -> float:
        own = self.parts[part].unit_cost if part in self.parts else None
        return self.service.unit_cost if own is None else own

    def work_hours(self, parts: Iterable[str]) -> float:
        """`parts` names the part type of each replacement, so a name may come many times."""
        return math.fsum(map(self.unit_hours, parts))

    def cost(self, parts: Iterable[str]) -> float:
        return math.fsum(map(self.unit_cost, parts))
