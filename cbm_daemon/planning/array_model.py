"""The input of the planning calculations: a new array, with the life of each part type."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.estimates import PartEstimates
from cbm_daemon.config import Array, Part, ServiceRates
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Floats, floats


@dataclass(frozen=True)
class ArrayModel:
    """An array in which every unit is new and working."""

    name: str
    config: Array
    parts: Mapping[str, Part]
    lives: Mapping[str, Life]
    """The life law and MTTF of each part type, from the post's history or else the datasheet."""
    failures: Mapping[str, int]
    """How many failures each life was estimated from. It is 0 where the datasheet is used."""

    @classmethod
    def of(cls, now: Analysis, mode_shares: Mapping[str, float] | None = None) -> "ArrayModel":
        """Builds the model from an array's present estimates.

        `mode_shares`, such as `{"transmit": 0.1, "receive": 0.9}`, replaces the mix of modes that
        has been observed.
        """
        parts, lives, failures = {}, {}, {}
        for name, found in now.estimates.items():
            own = _own_life(found)
            parts[name], lives[name] = found.part, own or found.datasheet
            failures[name] = found.failures if own else 0
            if mode_shares and found.part.modes:
                duty = sum(s for mode, s in mode_shares.items() if found.part.wears_in(mode))
                lives[name] = replace(lives[name], duty=max(duty, 1e-6))
        return cls(now.state.name, now.config, parts, lives, failures)

    @property
    def structure(self) -> Structure:
        return self.config.structure

    @property
    def service_rates(self) -> ServiceRates:
        return ServiceRates(self.config.service, self.parts)

    @cached_property
    def survival(self) -> Survival:
        return Survival.of(self.structure, self.lives)

    @cached_property
    def gamma_life_hours(self) -> float:
        return float(self.survival.gamma_life_hours(self.config.gamma))

    def modules(self, part: str) -> int:
        """Returns the array's number of modules of a part type. Spares and work are counted in
        modules.
        """
        return self.structure.unit_count(part) // self.parts[part].units_per_module

    def module_failure(self, part: str, hours: ArrayLike) -> Floats:
        """Returns the chance that at least one unit of a new module fails within these hours."""
        hazard = self.lives[part].hazard(0.0, hours) * self.parts[part].units_per_module
        return floats(-np.expm1(-hazard))

    def node_hazard(self, part: str, hours: ArrayLike) -> Floats:
        """Returns −ln of the chance that a node still has the units of this part type that it
        needs.
        """
        return self.structure.places[part].node_hazard(self.lives[part].hazard(0.0, hours))

    @cached_property
    def needed_units(self) -> dict[str, int]:
        """For each part type, the fewest working units with which the array has not failed.

        For example, 100 subarrays that may lose 20, each of 64 channels that may lose 14, need 80 ×
        50 = 4000 channels.
        """
        structure, needed = self.structure, {}
        for part, place in structure.places.items():
            if structure.max_dark is None:
                below = structure.levels[1 : place.depth + 1]
                nodes = structure.fitted_nodes(0) - structure.permitted
                nodes *= math.prod(level.count - level.tolerate for level in below)
            else:
                lit = structure.channel_count - structure.max_dark
                nodes = -(-lit * structure.fitted_nodes(place.depth) // structure.channel_count)
            needed[part] = nodes * (place.per_node - place.reserve)
        return needed


def _own_life(found: PartEstimates) -> Life | None:
    """Returns the life that the post's history gives, or None if the datasheet must be used.

    This is the likelihood estimate. It uses the hours of the units that still work, as well as the
    failures.
    """
    if not found.part.estimate:
        return None
    law, mttf_hours = found.forecast_law, found.likelihood.mttf_hours.value
    if law == found.law:
        mttf_hours = found.at_configured_shape.mttf_hours.value
    return Life(law, mttf_hours, found.duty) if mttf_hours else None
