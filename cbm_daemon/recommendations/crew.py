"""The simulated crew of the demo, `cbm simulate`, the backtest and the forecast of spares.

The crew is called when work is due, and arrives `lead_hours` later whatever happens meanwhile.
It then replaces the units on the work list as that list stands on arrival. For example, a crew
with a lead time of 168 h that is called at hour 1000 arrives at hour 1168, and also replaces a
unit that failed at hour 1100.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.whole_list import unranked_units, work_list
from cbm_daemon.recommendations.model import Recommendation, can_wait


@dataclass
class Crew:
    lead_hours: float
    short_list: bool = False
    """The crew replaces only the required units, in place of the whole list."""
    returns_for_the_rest: bool = False
    """The crew also comes for the units left on an order that can wait."""
    arrives_hours: float = math.inf
    """Infinite while the crew has not been called."""
    work: list[ListedUnit] = field(default_factory=list)
    """The units that the crew would replace if it arrived now."""

    def call(self, hours: float) -> None:
        """Call the crew at these hours. A second call does not delay a crew that is on its way."""
        self.arrives_hours = min(self.arrives_hours, hours + self.lead_hours)

    def read_order(self, order: Recommendation | None, hours: float) -> None:
        """Take the work from the array's open order. An order that lists work calls the crew."""
        if order and (self.returns_for_the_rest or not can_wait(order)):
            self._take(order["replace"])
        else:
            self.work = []
        if self.work:
            self.call(hours)

    def read_analysis(self, now: Analysis, drifting: Sequence[ListedUnit] = ()) -> None:
        """Take the work that an order would list, in a simulation that writes no orders."""
        if self.short_list:
            self._take(work_list(now, drifting))
        else:  # Ranking is slow, and the sequence does not matter when every unit is replaced.
            self._take(unranked_units(now, drifting))

    def visit(self) -> list[ListedUnit]:
        """Return the part and position of each unit to replace, and wait for the next call."""
        work, self.work, self.arrives_hours = self.work, [], math.inf
        return [{"part": unit["part"], "position": unit["position"]} for unit in work]

    def _take(self, listed: Sequence[ListedUnit]) -> None:
        self.work = [unit for unit in listed if not self.short_list or unit["required"]]
