"""Finds the fewest replacements, across all arrays, that raise the chance of a watch to a target.

Each array's units are ranked, so the search is for how far down each array's list to go. It begins
with what each array needs even if all other arrays are fully repaired. It then lengthens whichever
list gains the most, until the target is met. At last it takes out what has become needless.
"""

import math
from collections.abc import Mapping
from functools import partial
from itertools import combinations

from cbm_daemon.assessment.work.short_list import first_passing
from cbm_daemon.planning.readiness.watch import Watch, Work

_STEPS = 16  # a long list is lengthened by this share of its rest at a time
_MOST_TRIED_SINGLY = 20  # units at the end of a list, to see whether the others can do without
_MOST_SUBSETS = 120  # of one size, for the search to try them all


def whole_work(watch: Watch) -> Work:
    return {name: tuple(jobs) for name, jobs in watch.candidates.items() if jobs}


def least_work(watch: Watch, target: float) -> Work:
    """The `whole_work` must meet the target."""
    whole = whole_work(watch)
    lengths = {name: len(jobs) for name, jobs in whole.items()}

    def heads(counts: Mapping[str, int]) -> Work:
        return {name: whole[name][:count] for name, count in counts.items()}

    def shortest(name: str, counts: Mapping[str, int]) -> int:
        def suffices(count: int) -> bool:
            return watch.chance(heads({**counts, name: count})) >= target

        return first_passing(suffices, 0, counts[name])

    def gain_per_unit(before: Mapping[str, int], later: Mapping[str, int]) -> float:
        added = sum(later.values()) - sum(before.values())
        return (watch.chance(heads(later)) - watch.chance(heads(before))) / added

    counts = {name: shortest(name, lengths) for name in whole}
    while watch.chance(heads(counts)) < target:
        longer = [
            counts | {name: count + math.ceil((lengths[name] - count) / _STEPS)}
            for name, count in counts.items()
            if count < lengths[name]
        ]
        counts = max(longer, key=partial(gain_per_unit, counts))
    for name in whole:
        counts[name] = shortest(name, counts)
    return _fewer_if_any(watch, _without_needless(watch, heads(counts), target), target)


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
