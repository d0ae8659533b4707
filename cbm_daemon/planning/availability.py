"""The availability of equipment whose parts work in different modes (Sakovych and others 2019).

In this model every failure of a unit stops the equipment, whatever the redundancy. The crew finds
the failed unit by halving, which takes log₂ L checks among the L units of its type.

    MTBF = 1 / Σ (usage × failures per hour in use)
    time to restore = (time to fix + time of a check × mean checks) / chance of a right diagnosis
    availability = MTBF / (MTBF + time to restore)

The fields of the classes here are the JSON fields of `cbm plan availability`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.series import mean_hours


@dataclass(frozen=True)
class Repair:
    """How the crew finds and fixes a fault."""

    check_minutes: float
    fix_minutes: float
    check_probability: float
    """The chance that the result of one check is read correctly."""
    instrument_reliability: float
    """The chance that the measuring instruments are working properly."""


@dataclass(frozen=True)
class PartFailureRate:
    """How often the units of one part type fail."""

    part: str
    units: int
    usage: float
    """The share of the operating hours for which the part type is switched on."""
    failures_per_hour: float
    """The failures of all its units together, per hour for which they are switched on."""


@dataclass(frozen=True)
class Availability:
    mtbf_hours: float
    """The mean time between failures of any unit."""
    mtbf_ignoring_modes_hours: float
    """What the MTBF would be if every part type were always switched on."""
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
