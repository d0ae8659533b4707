"""Finds the fewest replacements, across all arrays, that raise the chance of a watch to a target.

Each array's units are ranked, so the search is for how far down each array's list to go. It begins
with the whole lists, and shortens whichever list loses the least, for as long as the target is met.
At last it takes out single units that the others can do without.
"""

import math
from collections.abc import Mapping
from functools import partial
from itertools import combinations

from cbm_daemon.assessment.work.short_list import first_passing
from cbm_daemon.planning.readiness.watch import Watch, Work

_STEPS = 16  # a long list is shortened by this fraction of its slack at a time
_MOST_TRIED_SINGLY = 20  # units at the end of a list, to see whether the others can do without
_MOST_SUBSETS = 120  # of one size, for the search to try them all


def whole_work(watch: Watch) -> Work:
    return {name: tuple(jobs) for name, jobs in watch.candidates.items() if jobs}


def least_work(watch: Watch, target: float) -> Work:
    """The `whole_work` must meet the target."""
    whole = whole_work(watch)
    counts = {name: len(jobs) for name, jobs in whole.items()}

    def first_units(lengths: Mapping[str, int]) -> Work:
        return {name: whole[name][:count] for name, count in lengths.items()}

    def chance_with(name: str, count: int) -> float:
        return watch.chance(first_units(counts | {name: count}))

    def suffices(name: str, count: int) -> bool:
        return chance_with(name, count) >= target

    # No list can be shorter than this, which it needs even beside the others' whole lists.
    least = {name: first_passing(partial(suffices, name), 0, counts[name]) for name in whole}
    while steps := {
        n: math.ceil((c - least[n]) / _STEPS) for n, c in counts.items() if c > least[n]
    }:
        before = watch.chance(first_units(counts))
        chances = {name: chance_with(name, counts[name] - step) for name, step in steps.items()}
        _, cheapest = min(((before - chances[name]) / steps[name], name) for name in steps)
        if chances[cheapest] >= target:
            counts[cheapest] -= steps[cheapest]
        else:
            least[cheapest] = counts[cheapest] - steps[cheapest] + 1
    return _fewer_if_any(watch, _without_needless(watch, first_units(counts), target), target)


def _without_needless(watch: Watch, work: Work, target: float) -> Work:
    """A list may end with a dead subarray's units, whose return makes earlier units needless."""
    for name, jobs in work.items():
        for job in jobs[-2 : -_MOST_TRIED_SINGLY - 2 : -1]:
            less = {**work, name: tuple(other for other in work[name] if other != job)}
            if watch.chance(less) >= target:
                work = less
    return work


def _fewer_if_any(watch: Watch, work: Work, target: float) -> Work:
    """Where the choices are few, all are tried, so that no other work has fewer units."""
    every = [(name, job) for name, jobs in watch.candidates.items() for job in jobs]
    count = sum(map(len, work.values()))
    while count > 1 and math.comb(len(every), count := count - 1) <= _MOST_SUBSETS:
        choices = (
            {name: tuple(job for owner, job in chosen if owner == name) for name in work}
            for chosen in combinations(every, count)
        )
        if (fewer := next((c for c in choices if watch.chance(c) >= target), None)) is None:
            break
        work = fewer
    return work
