"""The ways in which a simulated array departs from one constant rate and independent failures."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.state.periods import YEAR_HOURS

_HORIZON_YEARS = 250  # longer than any run


@dataclass(frozen=True)
class Disturbances:
    """A changed rate is a changed pace at which units use up their lives, so it suits any law."""

    rate_factor: float = 1.0
    """The pace after the change, over that before."""
    change_year: float = 0.0
    ramp_years: float = 0.0
    """How long the change takes. With 0 it is a step."""
    season_swing: float = 0.0
    """The pace is this share above its mean in summer, and as much below in winter."""
    shocks_per_year: float = 0.0
    shock_units: int = 5
    """Of the most numerous part type, that fail at the same moment."""
    hot_nodes: int = 0
    """So many top-level nodes, from the first."""
    hot_factor: float = 4.0

    @property
    def changes_wear_rate(self) -> bool:
        return self.rate_factor != 1 or self.season_swing > 0

    @property
    def steady(self) -> bool:
        return not (self.changes_wear_rate or self.shocks_per_year or self.hot_nodes)

    def used_hours(self, hours: float) -> float:
        """How much life a unit has used up by this hour, had it run from hour 0."""
        return float(np.interp(hours, *self._used_hours_table)) if self.changes_wear_rate else hours

    def hours_at(self, used_hours: float) -> float:
        """The reverse of `used_hours`."""
        if not self.changes_wear_rate:
            return used_hours
        return float(np.interp(used_hours, *self._used_hours_table[::-1], right=math.inf))

    @cached_property
    def _used_hours_table(self) -> tuple[Floats, Floats]:
        hours = np.arange(0, _HORIZON_YEARS * YEAR_HOURS, 24.0)
        years = (hours[:-1] + 12) / YEAR_HOURS
        changed = np.clip((years - self.change_year) / max(self.ramp_years, 1e-9), 0.0, 1.0)
        seasons = 1 + self.season_swing * np.sin(2 * math.pi * years)
        wear_rate = (1 + (self.rate_factor - 1) * changed) * seasons
        return floats(hours), floats(np.append(0.0, 24 * wear_rate.cumsum()))
