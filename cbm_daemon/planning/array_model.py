"""What a plan rests on: an array as new, with the lives that its history or the datasheet gives."""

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
    name: str
    config: Array
    parts: Mapping[str, Part]
    lives: Mapping[str, Life]
    failures: Mapping[str, int]
    """That each life is estimated from; 0 where it is the datasheet's."""

    @classmethod
    def of(cls, now: Analysis, mode_shares: Mapping[str, float] | None = None) -> "ArrayModel":
        """`mode_shares` take the place of the observed mix of modes."""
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
        """What is replaced, and so what is counted: a unit, or the module that holds it."""
        return self.structure.unit_count(part) // self.parts[part].units_per_module

    def module_failure(self, part: str, hours: ArrayLike) -> Floats:
        hazard = self.lives[part].hazard(0.0, hours) * self.parts[part].units_per_module
        return floats(-np.expm1(-hazard))

    def node_hazard(self, part: str, hours: ArrayLike) -> Floats:
        """The cumulative hazard that this part type breaks one of its nodes."""
        return self.structure.places[part].node_hazard(self.lives[part].hazard(0.0, hours))

    @cached_property
    def needed_units(self) -> dict[str, int]:
        """Of each part type, the fewest with which the array still works."""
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
    """The likelihood estimate, as it uses every life and not only the failures."""
    if not found.part.estimate:
        return None
    law, mttf_hours = found.forecast_law, found.likelihood.mttf_hours.value
    if law == found.law:
        mttf_hours = found.at_configured_shape.mttf_hours.value
    return Life(law, mttf_hours, found.duty) if mttf_hours else None
