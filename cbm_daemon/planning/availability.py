"""Availability of equipment whose parts work in different modes (Sakovych and others 2019).

Every failure of a unit counts, whatever the redundancy. It is found by halving: log₂ L checks
among the L units of its type.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.series import mean_hours


@dataclass(frozen=True)
class Repair:
    check_minutes: float
    fix_minutes: float
    check_probability: float
    """That one check is read rightly."""
    instrument_reliability: float


@dataclass(frozen=True)
class PartFailureRate:
    """Of one part type."""

    part: str
    units: int
    usage: float
    failures_per_hour: float
    """While in use."""


@dataclass(frozen=True)
class Availability:
    mtbf_hours: float
    mtbf_ignoring_modes_hours: float
    restore_minutes: float
    availability: float
    unavailability: float
    parts: Sequence[PartFailureRate]


def availability(array: ArrayModel, repair: Repair) -> Availability:
    rates = []
    for part, life in array.lives.items():
        units = array.structure.unit_count(part)
        rates.append(
            PartFailureRate(part, units, life.duty, units / (mean_hours([(life, 1)]) * life.duty))
        )
    mtbf_hours = 1 / sum(rate.usage * rate.failures_per_hour for rate in rates)
    checks = mtbf_hours * sum(r.usage * r.failures_per_hour * math.log2(r.units) for r in rates)
    mean_checks = sum(math.log2(rate.units) for rate in rates) / len(rates)
    success = repair.check_probability**mean_checks * repair.instrument_reliability
    minutes = (repair.fix_minutes + repair.check_minutes * checks) / success
    down = minutes / (60 * mtbf_hours + minutes)
    mtbf_ignoring_modes_hours = 1 / sum(rate.failures_per_hour for rate in rates)
    return Availability(mtbf_hours, mtbf_ignoring_modes_hours, minutes, 1 - down, down, rates)
