"""Which replacements remove the most risk, and the fewest that remove enough."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.reliability.ranking.gains import FailedUnits
from cbm_daemon.reliability.ranking.reserves import merged
from cbm_daemon.reliability.ranking.ties import Wishes, tiers
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Floats, Ints, floats

_MOST_SUBSETS = 500  # of one size, for a search to try them all
_MOST_CHANGES = 50  # that are tried at the end of a list where the subsets are more


@dataclass(frozen=True)
class Job:
    """One replacement: a unit, or all the units of its module."""

    part: str
    units: range


def ranked_jobs(
    outlook: Outlook,
    module_sizes: Mapping[str, int],
    hours: float,
    preference: Mapping[str, Floats] | None = None,
) -> list[Job]:
    """The replacements of all failed units, by the risk within `hours` that each removes.

    Where a node needs several before it works again, they share the gain and stay together.
    Among equals, the units with the higher `preference`, given by part and unit, go first.
    """
    failed = FailedUnits(outlook, module_sizes, hours)
    jobs = _darkening_jobs(failed, module_sizes, preference)
    if not (covered := _covered_jobs(outlook, module_sizes, set(jobs))):
        return jobs

    def risk(done: Sequence[Job]) -> float:
        condition, factors = after(outlook, done).condition, outlook.changes.node_factors
        return float(
            Survival.of(outlook.structure, failed.lives, condition, factors).failure(hours)
        )

    return merged(jobs, covered, risk)


def _covered_jobs(outlook: Outlook, module_sizes: Mapping[str, int], others: set[Job]) -> list[Job]:
    """Those that only restore a reserve: first in the nodes that will have the least of it left."""
    if not (structure := outlook.structure).redundant:
        return []
    down = after(outlook, list(others)).condition.down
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


def _darkening_jobs(
    failed: FailedUnits, module_sizes: Mapping[str, int], preference: Mapping[str, Floats] | None
) -> list[Job]:
    if not failed.unit.size:
        return []
    gains, places = np.zeros(failed.unit.size), np.arange(failed.unit.size)
    wishes = None if preference is None else Wishes(failed, preference)
    for depth in reversed(range(failed.depth.max() + 1)):
        if wishes is not None:
            places = np.lexsort((places, -wishes.below(depth))).argsort()
        gains, places = failed.gains_at(depth, gains, places)
    _, firsts, module = np.unique(failed.module, return_index=True, return_inverse=True)
    # Equals go node by node, or two half-repaired nodes could come before one that works again.
    gained = floats(np.bincount(module, gains))
    keys: list[Floats | Ints] = [places[firsts], -gained]
    if wishes is not None:
        keys = [places[firsts], -wishes.below(-1)[firsts], tiers(-gained)]
    order = firsts[np.lexsort(keys)]
    jobs = []
    for index, unit in zip(failed.part[order].tolist(), failed.unit[order].tolist(), strict=True):
        size = module_sizes[part := failed.parts[index]]
        jobs.append(Job(part, range(unit - unit % size, unit - unit % size + size)))
    return jobs


def after(outlook: Outlook, jobs: Sequence[Job]) -> Outlook:
    condition = outlook.condition
    for part in {job.part for job in jobs}:
        units = [unit for job in jobs if job.part == part for unit in job.units]
        condition = condition.with_renewed(part, units)
    return replace(outlook, condition=condition)


def fewest_jobs(
    outlook: Outlook, ranked: Sequence[Job], hours: float, max_risk: float
) -> list[Job] | None:
    """The shortest list that keeps the risk within `hours` at `max_risk`; None if none does.

    It is the shortest head of the ranking, less what it can do without. Where the subsets are few
    all are tried, so that no list is shorter.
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
    """So many jobs, chosen to leave the least risk within `hours`."""

    def risk(jobs: Sequence[Job]) -> float:
        return after(outlook, jobs).risk(hours)

    if count >= len(ranked):
        return list(ranked)
    if math.comb(len(ranked), count) <= _MOST_SUBSETS:
        return list(min(itertools.combinations(ranked, count), key=risk))
    # The head may end in a node that it cannot bring back. Those spares do more further down.
    least = risk(ranked[:count]) * (1 + 1e-9)
    useful = bisect_left(range(count), True, key=lambda n: risk(ranked[:n]) <= least)
    spare = count - useful
    starts = range(useful, len(ranked) - spare + 1)[: _MOST_CHANGES if spare else 1]
    return min(([*ranked[:useful], *ranked[start : start + spare]] for start in starts), key=risk)
