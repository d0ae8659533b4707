"""Builds the whole list: the failed units by the risk that they carry, then the drifting units."""

from collections.abc import Mapping, Sequence

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit, ModuleFields
from cbm_daemon.assessment.radar.repairs import ranked_for_range
from cbm_daemon.assessment.work.short_list import with_required
from cbm_daemon.config import Array
from cbm_daemon.config.face import face_of
from cbm_daemon.reliability.ranking.jobs import Job, ranked_jobs
from cbm_daemon.reliability.structure.levels import Place
from cbm_daemon.reliability.values import Flags, Floats


def ranking_hours(now: Analysis) -> float:
    """Return the hours over which risks are compared: the lead time, but at least 72 h.

    Within no time at all, every risk would be 0 or 1 and nothing could be ranked.
    """
    return max(now.config.lead_hours, 72.0)


def rank(now: Analysis, hours: float | None = None) -> list[Job]:
    """Return the jobs that replace the lost units, with the most useful first.

    Among jobs that remove equal risk, the units that weigh most in the aperture go first.
    """
    sizes = {name: units.part.units_per_module for name, units in now.state.parts.items()}
    preference = _shares_of_aperture(now.config) if now.config.aperture else None
    jobs = ranked_jobs(now.outlook, sizes, hours or ranking_hours(now), preference)
    return _without_possibly_unpowered(now, jobs)


def _without_possibly_unpowered(now: Analysis, jobs: Sequence[Job]) -> list[Job]:
    """Leave out each job whose lost units may all be merely switched off or without power."""
    off = {part: now.state.unexplained(part) for part in now.state.parts}

    def may_be_off(job: Job) -> bool:
        return off[job.part].issuperset(unit for unit in job.units if now.lost[job.part][unit])

    return [job for job in jobs if not (off[job.part] and may_be_off(job))]


def _shares_of_aperture(config: Array) -> dict[str, Floats]:
    """Return each unit's share of the aperture's total amplitude, by part type."""
    structure, weights = config.structure, face_of(config).weights
    shares = weights / (weights.sum() or 1.0)
    return {
        part: shares.reshape(structure.nodes(place.depth), -1).sum(axis=1).repeat(place.per_node)
        for part, place in structure.places.items()
    }


def describe(now: Analysis, jobs: Sequence[Job]) -> list[ListedUnit]:
    config, lost = now.config, now.lost
    return [listed_job(config, lost, job) for job in jobs]


def listed_job(config: Array, down: Mapping[str, Flags], job: Job) -> ListedUnit:
    """Return the list entry for a job. A module is listed at its first failed unit's position."""
    place = config.structure.places[job.part]
    if len(job.units) == 1:
        return _listed(config, job.part, place.position(job.units[0]))
    failed = [place.position(unit) for unit in job.units if down[job.part][unit]]
    item = _listed(config, job.part, failed[0])
    return {**item, **_module(place, len(job.units), job.units[0]), "failed": failed}


def listed_unit(config: Array, part: str, unit: int, module_size: int) -> ListedUnit:
    """Return the list entry for a working unit, with its module if that has several units."""
    place = config.structure.places[part]
    item = _listed(config, part, place.position(unit))
    return {**item, **_module(place, module_size, unit)} if module_size > 1 else item


def _listed(config: Array, part: str, position: list[int]) -> ListedUnit:
    item: ListedUnit = {"part": part, "position": position}
    layout = config.layout
    if layout.labels and (label := layout.unit_label(config.structure.places[part], position)):
        item["label"] = label
    return item


def work_list(now: Analysis, drifting: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Return the whole list, with the short list marked as `required`."""
    return with_required(now, ranked_units(now, drifting))


def ranked_units(now: Analysis, drifting: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Return the whole list in order, without the short list's marks.

    Units that restore the pattern come first, then the lost units, and then the drifting units.
    """
    jobs = rank(now)
    items = with_drifting(ranked_for_range(now, describe(now, jobs), jobs), drifting)
    return _with_pattern_first(now, items) if now.pattern_call else items


def unranked_units(now: Analysis, drifting: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Return the lost and the drifting units unranked, which is much quicker."""
    jobs = []
    for part, lost in now.lost.items():
        size = now.state.parts[part].part.units_per_module
        firsts = np.unique(np.flatnonzero(lost) // size * size).tolist()
        jobs += [Job(part, range(first, first + size)) for first in firsts]
    return with_drifting(describe(now, _without_possibly_unpowered(now, jobs)), drifting)


def _with_pattern_first(now: Analysis, items: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Put the units that restore the pattern at the top of the list.

    A working unit whose gain or phase is wrong may not be on the list yet, and is then added.
    """
    rest, first = {spare_of(item): item for item in items}, list[ListedUnit]()
    for part, unit, *_ in now.pattern_call.units if now.pattern_call else ():
        item = listed_unit(now.config, part, unit, now.state.parts[part].part.units_per_module)
        first.append({**rest.pop(spare_of(item), item), "restores_pattern": True})
    return [*first, *rest.values()]


def with_drifting(failed: Sequence[ListedUnit], drifting: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Append the drifting units to the failed units, so that each module is listed once.

    A unit that is beyond a limit is on both lists. It keeps its place among the failed units, and
    gains its reading.
    """
    if not drifting:
        return list(failed)
    items = {spare_of(item): item for item in failed}
    for item in drifting:
        listed = items.setdefault(spare_of(item), item)
        if listed["position"] == item["position"]:
            items[spare_of(item)] = {**item, **listed}
    return list(items.values())


def spare_of(item: ListedUnit) -> tuple[object, ...]:
    """Return a key for the module that an entry replaces, whichever of its units have failed."""
    return item["part"], *item.get("positions", [item["position"]])[0]


def _module(place: Place, size: int, unit: int) -> ModuleFields:
    first = unit - unit % size
    return {
        "module": first % place.shape[-1] // size + 1,
        "positions": [place.position(member) for member in range(first, first + size)],
    }
