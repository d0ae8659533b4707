"""The list that the crew works from: failed units by the risk they carry, then drifting ones."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import (
    DriftFields,
    ListedUnit,
    ModuleFields,
)
from cbm_daemon.reliability.ranking.jobs import Job, ranked_jobs

Listed = TypeVar("Listed", bound=ListedUnit)


def ranking_hours(now: Analysis) -> float:
    """With no time ahead every risk is 0 or 1, and nothing could be ranked."""
    return max(now.config.lead_hours, 72.0)


def rank(now: Analysis, hours: float | None = None) -> list[Job]:
    sizes = {name: units.part.units_per_module for name, units in now.state.parts.items()}
    return ranked_jobs(now.outlook, sizes, hours or ranking_hours(now))


def describe(now: Analysis, jobs: Sequence[Job]) -> list[ListedUnit]:
    """A module is listed once, at the position of its first failed unit."""
    items: list[ListedUnit] = []
    for job in jobs:
        failures, place = (
            now.state.parts[job.part].open_failures,
            now.config.structure.places[job.part],
        )
        failed = [place.position(unit) for unit in job.units if unit in failures]
        items.append({"part": job.part, "position": failed[0]})
        if len(job.units) > 1:
            items[-1] = {**items[-1], **_module(now, job.part, job.units[0]), "failed": failed}
    return items


def work_list(now: Analysis, drifting: Sequence[ListedUnit]) -> list[ListedUnit]:
    return with_drifting(describe(now, rank(now)), drifting)


def with_drifting(failed: Sequence[Listed], drifting: Sequence[Listed]) -> list[Listed]:
    """Each spare is listed once."""
    items = list(failed)

    def spare(item: ListedUnit) -> tuple[object, ...]:
        return item["part"], *item.get("positions", [item["position"]])[0]

    listed = {spare(item) for item in items} if drifting else set()
    for item in drifting:
        if spare(item) not in listed:
            listed.add(spare(item))
            items.append(item)
    return items


def drifting_units(now: Analysis, within_hours: float) -> list[ListedUnit]:
    """Working units forecast to cross a limit within so many hours, soonest first."""
    state = now.state
    found: list[ListedUnit] = []
    for part, units in state.parts.items():
        ages, duty = now.condition.age_hours[part], state.clock.duty(part, state.hours)
        for parameter, crossings in units.crossings(now.config.confidence).items():
            soon = (
                crossings.drifting
                & ~units.down
                & (crossings.age_hours - ages <= within_hours * duty)
            )
            for unit in np.flatnonzero(soon).tolist():
                position = now.config.structure.places[part].position(unit)
                item: ListedUnit = {"part": part, "position": position}
                if units.part.units_per_module > 1:
                    item = {**item, **_module(now, part, unit)}
                found.append({**item, **unit_drift(now, part, unit, parameter)})
    return sorted(found, key=lambda item: item["residual_life_hours"]["value"] or 0.0)


def unit_drift(now: Analysis, part: str, unit: int, parameter: str) -> DriftFields:
    """One unit's forecast for one parameter, in hours of the meter."""
    state = now.state
    crossings = state.parts[part].crossings(now.config.confidence)[parameter]
    age, duty = now.condition.age_hours[part][unit], state.clock.duty(part, state.hours)

    def left(age_hours: float) -> float | None:
        return max(float(age_hours - age) / duty, 0.0) if math.isfinite(age_hours) else None

    bounded = crossings.has_interval[unit]
    return {
        "drifting": bool(crossings.drifting[unit]),
        "parameter": parameter,
        "value": float(crossings.last_value[unit]),
        "limit": float(crossings.limit[unit]),
        "residual_life_hours": {
            "value": left(crossings.age_hours[unit]),
            "lower": left(crossings.lower_age_hours[unit]) if bounded else None,
            "upper": left(crossings.upper_age_hours[unit]) if bounded else None,
        },
    }


def _module(now: Analysis, part: str, unit: int) -> ModuleFields:
    size, place = now.state.parts[part].part.units_per_module, now.config.structure.places[part]
    first = unit - unit % size
    return {
        "module": first % place.shape[-1] // size + 1,
        "positions": [place.position(member) for member in range(first, first + size)],
    }
