"""Finds few replacements, across all arrays, that raise the chance of lasting a watch to a target.

Each array's candidates are ranked with the most useful first, so the main question is how far down
each list to go. The search has three steps:

1. Begin with the whole lists. Keep shortening the list that loses the least chance per unit,
   for as long as the target is still met.
2. Take out any single unit that the others can do without.
3. If there are only a few candidates, try every smaller set of them.

The result always meets the target. With many candidates, a smaller set might meet it too.
"""

import math
from collections.abc import Mapping
from functools import partial
from itertools import combinations

from cbm_daemon.assessment.work.short_list import first_passing
from cbm_daemon.planning.readiness.watch import Watch, Work

_STEPS = 16
"""In one step, a list loses a sixteenth of the units that it might do without."""
_MOST_TRIED_SINGLY = 20
"""Step 2 tries to take out this many units, from the end of each list."""
_MOST_SUBSETS = 120
"""Step 3 tries the sets of a given size only if there are at most this many."""


def whole_work(watch: Watch) -> Work:
    """Returns every replacement that could help."""
    return {name: tuple(jobs) for name, jobs in watch.candidates.items() if jobs}


def least_work(watch: Watch, target: float) -> Work:
    """Runs the search. The caller must have checked that `whole_work` meets the target."""
    whole = whole_work(watch)
    counts = {name: len(jobs) for name, jobs in whole.items()}

    def first_units(lengths: Mapping[str, int]) -> Work:
        return {name: whole[name][:count] for name, count in lengths.items()}

    def chance_with(name: str, count: int) -> float:
        return watch.chance(first_units(counts | {name: count}))

    def suffices(name: str, count: int) -> bool:
        return chance_with(name, count) >= target

    # Each list needs at least this many units, even if all the other lists are done in full.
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
    """Takes out each unit without which the target is still met.

    For example, a list may end with the units that bring a lost subarray back. Once that subarray
    is back, units that are higher on the list may no longer be needed.
    """
    for name, jobs in work.items():
        for job in jobs[-2 : -_MOST_TRIED_SINGLY - 2 : -1]:
            less = {**work, name: tuple(other for other in work[name] if other != job)}
            if watch.chance(less) >= target:
                work = less
    return work


def _fewer_if_any(watch: Watch, work: Work, target: float) -> Work:
    """Tries all the sets with one unit fewer, again and again, while there are few such sets."""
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
