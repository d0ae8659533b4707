"""Availability of equipment whose parts work in different modes (Sakovych and others 2019).

Every failure of a unit counts, whatever the redundancy. It is found by halving: log₂ L checks
among the L units of its type.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cbm_daemon.planning.basis import Basis
from cbm_daemon.planning.series import mean_hours


@dataclass(frozen=True)
class Repair:
    check_minutes: float
    fix_minutes: float
    check_probability: float
    """That one check is read rightly."""
    instrument_reliability: float


@dataclass(frozen=True)
class Flow:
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
    parts: Sequence[Flow]


def availability(array: Basis, repair: Repair) -> Availability:
    flows = []
    for part, life in array.lives.items():
        units = array.structure.unit_count(part)
        flows.append(Flow(part, units, life.duty, units / (mean_hours([(life, 1)]) * life.duty)))
    mtbf_hours = 1 / sum(flow.usage * flow.failures_per_hour for flow in flows)
    checks = mtbf_hours * sum(f.usage * f.failures_per_hour * math.log2(f.units) for f in flows)
    mean_checks = sum(math.log2(flow.units) for flow in flows) / len(flows)
    success = repair.check_probability**mean_checks * repair.instrument_reliability
    minutes = (repair.fix_minutes + repair.check_minutes * checks) / success
    down = minutes / (60 * mtbf_hours + minutes)
    always = 1 / sum(flow.failures_per_hour for flow in flows)
    return Availability(mtbf_hours, always, minutes, 1 - down, down, flows)
