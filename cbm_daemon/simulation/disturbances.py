"""The ways in which a simulated array can depart from steady, independent failures."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.state.periods import YEAR_HOURS

_HORIZON_YEARS = 250  # longer than any run


@dataclass(frozen=True)
class Disturbances:
    """Changes of the failure rate, shocks and hot spots. The defaults disturb nothing.

    A change of rate is simulated as a change of the *wear rate*, the speed at which units use up
    their lives. At a wear rate of 2, a unit whose life is 50,000 h fails after 25,000 h. That works
    for any life law.
    """

    rate_factor: float = 1.0
    """The factor by which the wear rate changes, beginning in `change_year`."""
    change_year: float = 0.0
    ramp_years: float = 0.0
    """How long that change takes. With 0, the rate changes in one step."""
    season_swing: float = 0.0
    """With 0.3, the wear rate is 30% above its mean in midsummer and 30% below in midwinter."""
    shocks_per_year: float = 0.0
    shock_units: int = 5
    """How many units of the most numerous part type fail at once in a shock."""
    hot_nodes: int = 0
    """How many top-level nodes, counted from the first, wear `hot_factor` times as fast."""
    hot_factor: float = 4.0

    @property
    def changes_wear_rate(self) -> bool:
        return self.rate_factor != 1 or self.season_swing > 0

    @property
    def steady(self) -> bool:
        """Whether all units of a part type fail independently, under one law that never changes."""
        return not (self.changes_wear_rate or self.shocks_per_year or self.hot_nodes)

    def used_hours(self, hours: float) -> float:
        """Returns how many hours of its life a unit that was fitted at hour 0 has used by this
        hour.
        """
        return float(np.interp(hours, *self._used_hours_table)) if self.changes_wear_rate else hours

    def hours_at(self, used_hours: float) -> float:
        """The inverse of `used_hours`: returns the hour by which so much life has been used."""
        if not self.changes_wear_rate:
            return used_hours
        return float(np.interp(used_hours, *self._used_hours_table[::-1], right=math.inf))

    @cached_property
    def _used_hours_table(self) -> tuple[Floats, Floats]:
        """The hours at the start of each day, and the `used_hours` by then."""
        hours = np.arange(0, _HORIZON_YEARS * YEAR_HOURS, 24.0)
        years = (hours[:-1] + 12) / YEAR_HOURS
        changed = np.clip((years - self.change_year) / max(self.ramp_years, 1e-9), 0.0, 1.0)
        seasons = 1 + self.season_swing * np.sin(2 * math.pi * years)
        wear_rate = (1 + (self.rate_factor - 1) * changed) * seasons
        return floats(hours), floats(np.append(0.0, 24 * wear_rate.cumsum()))
