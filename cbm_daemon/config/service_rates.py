"""How long the planned replacement of each part type takes, and what it costs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cbm_daemon.config.arrays import Service
from cbm_daemon.config.parts import Part


@dataclass(frozen=True)
class ServiceRates:
    """The hours and the cost of one replacement on one array, for each part type.

    A part type's own `unit_hours` or `unit_cost` overrules that of the array's `service` table. One
    replacement is one module, however many units the module holds.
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
        """Adds up the hours of some replacements. `parts` names the part type of each one."""
        return math.fsum(map(self.unit_hours, parts))

    def cost(self, parts: Iterable[str]) -> float:
        return math.fsum(map(self.unit_cost, parts))
