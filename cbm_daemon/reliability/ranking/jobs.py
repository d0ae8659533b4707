"""Ranks the replacements by the risk that they remove, and chooses the fewest that
remove enough.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cbm_daemon.reliability.ranking.gains import FailedUnits
from cbm_daemon.reliability.ranking.reserves import merged
from cbm_daemon.reliability.ranking.ties import Preferences, ranks_with_ties
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Floats, Ints, floats

# A search tries all the subsets of one size if there are no more than this.
_MOST_SUBSETS = 500
# Where there are more, it tries this many changes to the end of the list.
_MOST_CHANGES = 50


class Job(NamedTuple):
    """One replacement: a single unit, or all the units of a module that is replaced whole."""

    part: str
    units: range


def ranked_jobs(
    outlook: Outlook,
    module_sizes: Mapping[str, int],
    hours: float,
    preference: Mapping[str, Floats] | None = None,
) -> list[Job]:
    """The replacements of all failed units, with those that remove the most risk within `hours`
    first.

    If a node needs several replacements before it works again, they share the gain and stay
    together. `preference` may give a number for each unit of each part type. Among equal gains, the
    higher number goes first.
    """
    failed = FailedUnits(outlook, module_sizes, hours)
    jobs = _lighting_jobs(failed, module_sizes, preference)
    if not (reserve_only := _reserve_jobs(outlook, module_sizes, jobs)):
        return jobs

    def risk(done: Sequence[Job]) -> float:
        condition, factors = after(outlook, done).condition, outlook.changes.node_factors
        return float(
            Survival.of(outlook.structure, failed.lives, condition, factors).failure(hours)
        )

    return merged(jobs, reserve_only, risk)


def _reserve_jobs(
    outlook: Outlook, module_sizes: Mapping[str, int], others: Sequence[Job]
) -> list[Job]:
    """The replacements that only restore a reserve, once the `others` are done.

    The nodes with the least reserve left come first, and among those the nodes with the most
    channels.
    """
    if not (structure := outlook.structure).redundant:
        return []
    down = after(outlook, others).condition.down
    keys: dict[Job, tuple[int, int]] = {}
    for part in structure.redundant:
        place, size = structure.places[part], module_sizes[part]
        left = place.reserve - place.down_by_node(down[part])
        for unit in np.flatnonzero(down[part]).tolist():
            node, first = unit // place.per_node, unit - unit % size
            channels = structure.fitted_channels[place.depth][node]
            keys.setdefault(Job(part, range(first, first + size)), (left[node], -channels))
            left[node] += 1
    return sorted(keys, key=keys.__getitem__)


def _lighting_jobs(
    failed: FailedUnits, module_sizes: Mapping[str, int], preference: Mapping[str, Floats] | None
) -> list[Job]:
    """The replacements without which some node stays broken, in the order of their gains."""
    if not failed.unit.size:
        return []
    gains, places = np.zeros(failed.unit.size), np.arange(failed.unit.size)
    preferences = None if preference is None else Preferences(failed, preference)
    for depth in reversed(range(failed.depth.max() + 1)):
        if preferences is not None:
            places = np.lexsort((places, -preferences.below(depth))).argsort()
        gains, places = failed.gains_at(depth, gains, places)
    _, firsts, module = np.unique(failed.module, return_index=True, return_inverse=True)
    # Jobs with equal gains go node by node. Otherwise two half-repaired nodes could come before one
    # node that works again.
    gained = floats(np.bincount(module, gains))
    keys: list[Floats | Ints] = [places[firsts], -gained]
    if preferences is not None:
        keys = [places[firsts], -preferences.below(-1)[firsts], ranks_with_ties(-gained)]
    order = firsts[np.lexsort(keys)]
    jobs = []
    for index, unit in zip(failed.part[order].tolist(), failed.unit[order].tolist(), strict=True):
        size = module_sizes[part := failed.parts[index]]
        jobs.append(Job(part, range(unit - unit % size, unit - unit % size + size)))
    return jobs


def after(outlook: Outlook, jobs: Sequence[Job]) -> Outlook:
    """The outlook once these replacements have been made."""
    condition = outlook.condition
    for part in {job.part for job in jobs}:
        units = [unit for job in jobs if job.part == part for unit in job.units]
        condition = condition.with_renewed(part, units)
    return replace(outlook, condition=condition)


def fewest_jobs(
    outlook: Outlook, ranked: Sequence[Job], hours: float, max_risk: float
) -> list[Job] | None:
    """The shortest list that keeps the risk within `hours` at or under `max_risk`, or None if no
    list does.

    It takes as many jobs from the top of the ranking as are needed, and then drops any that it can
    do without. If there are at most 500 lists that are one job shorter, it tries them all.
    Otherwise a shorter list may exist.
    """

    def suffices(jobs: Sequence[Job]) -> bool:
        return after(outlook, jobs).risk(hours) <= max_risk

    count = bisect_left(range(len(ranked) + 1), True, key=lambda n: suffices(ranked[:n]))
    if count > len(ranked):
        return None
    best = list(ranked[:count])
    for job in best[-2 : -_MOST_CHANGES - 2 : -1]:
        if suffices(rest := [other for other in best if other != job]):
            best = rest
    while len(best) > 1 and math.comb(len(ranked), len(best) - 1) <= _MOST_SUBSETS:
        shorter = next(filter(suffices, itertools.combinations(ranked, len(best) - 1)), None)
        if shorter is None:
            break
        best = list(shorter)
    return best


def best_jobs(outlook: Outlook, ranked: Sequence[Job], hours: float, count: int) -> list[Job]:
    """The `count` jobs that leave the least risk within `hours`, as when only so many spares are at
    hand.

    If there are at most 500 ways to choose them, it tries them all. Otherwise it starts from the
    top of the ranking.
    """

    def risk(jobs: Sequence[Job]) -> float:
        return after(outlook, jobs).risk(hours)

    if count >= len(ranked):
        return list(ranked)
    if math.comb(len(ranked), count) <= _MOST_SUBSETS:
        return list(min(itertools.combinations(ranked, count), key=risk))
    # The top of the ranking may end part of the way through a node, which then stays lost. The
    # spares that it wastes there can do more further down the ranking.
    least = risk(ranked[:count]) * (1 + 1e-9)
    useful = bisect_left(range(count), True, key=lambda n: risk(ranked[:n]) <= least)
    spare = count - useful
    starts = range(useful, len(ranked) - spare + 1)[: _MOST_CHANGES if spare else 1]
    return min(([*ranked[:useful], *ranked[start : start + spare]] for start in starts), key=risk)
