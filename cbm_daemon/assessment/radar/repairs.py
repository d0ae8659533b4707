"""Ranks an array's replacements among those of the whole radar, by the range that they restore."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.reliability.ranking.jobs import Job
from cbm_daemon.reliability.structure.darkening import Darkening
from cbm_daemon.reliability.structure.levels import broken_nodes, darkening_units
from cbm_daemon.reliability.structure.radar_range import RadarRange


def channels_lit(now: Analysis) -> dict[Job, float]:
    """Return the number of dark channels that each replacement lights again, the largest first.

    The numbers add up to the array's dark channels. A dark channel is credited to the lowest broken
    node above it. If a node needs several replacements, they share its channels. A failed reserve
    unit darkens nothing, and is left out.
    """
    structure, lit = now.config.structure, dict[Job, float]()
    sizes = {part: units.part.units_per_module for part, units in now.state.parts.items()}
    needed = darkening_units(structure, now.lost, sizes)
    whole = structure.fitted_channels[-1]
    for depth, level in reversed(list(enumerate(structure.levels))):
        whole = whole.reshape(structure.nodes(depth), -1).sum(axis=1)
        units = [
            (part, unit, unit // count)
            for part, count in level.parts
            for unit in np.flatnonzero(needed[part]).tolist()
        ]
        sharing = Counter(node for _, _, node in units)
        for part, unit, node in units:
            job = Job(part, now.state.parts[part].module(unit))
            lit[job] = lit.get(job, 0.0) + float(whole[node]) / sharing[node]
        whole = whole * ~broken_nodes(structure, now.lost, depth)
    places = structure.places
    return dict(sorted(lit.items(), key=lambda item: (-item[1], places[item[0].part].depth)))


def range_summary(now: Analysis) -> Darkening:
    """Return the summary of this array that the other arrays get. It must share the range limit."""
    assert now.radar is not None
    return replace(now.radar.arrays[now.state.name], repairs=tuple(channels_lit(now).values()))


def radar_with_repairs(now: Analysis) -> RadarRange:
    """Return the radar's range, with this array's possible repairs filled in for the ranking."""
    assert now.state.partners is not None
    return now.state.partners.with_own(range_summary(now))


def ranked_for_range(
    now: Analysis, listed: Sequence[ListedUnit], jobs: Sequence[Job]
) -> list[ListedUnit]:
    """Add `range_rank` and `range_gain` to each listed unit whose replacement lights channels.

    `jobs` has the job of each `listed` unit. While the range calls for work, the list is sorted by
    `range_rank`, unless the array has failed by a limit of its own.
    """
    if now.range_rule is None:
        return list(listed)
    lit, ranking = channels_lit(now), radar_with_repairs(now).ranking
    places = [(n, r.gain) for n, r in enumerate(ranking, start=1) if r.array == now.state.name]
    in_order = sorted(dict.fromkeys(j for j in (*jobs, *lit) if j in lit), key=lambda j: -lit[j])
    found = dict(zip(in_order, places, strict=True))
    ranked: list[ListedUnit] = [
        {**item, "range_rank": found[job][0], "range_gain": found[job][1]} if job in found else item
        for item, job in zip(listed, jobs, strict=True)
    ]
    if now.range_rule.call and now.own_margin >= 0:
        ranked.sort(key=lambda item: item.get("range_rank", math.inf))
    return ranked


def least_for_range(now: Analysis, hours: float) -> Counter[str]:
    """Return how many replacements each array needs, so that the range lasts for `hours`."""
    if now.range_rule is None:
        return Counter()
    margin = now.range_rule.acting_margin + 1
    return radar_with_repairs(now).least_repairs(hours, now.config.max_risk, margin)
