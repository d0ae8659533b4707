"""Counts lives by age. Such tallies can be added together, and thinned to a bounded size."""

from collections.abc import Sequence

import numpy as np

from cbm_daemon.reliability.values import AgeCounts, Floats, Ints, Lives, Tally, floats

_NARROW = 0.002
"""Two inspections that are closer than this share of the unit's age date a failure as well as a
report does.
"""
# Thinning merges the ages of one cell. There are this many cells for each factor of e in age.
_CELLS = 128
# Intervals have this many cells for each factor of e in the age at which the failure was found.
_INTERVAL_CELLS = 24
# They have this many for each factor of e in the ratio of the interval's width to its start.
_WIDTH_CELLS = 2
# An interval that starts at age zero is given this as the log of that ratio.
_WIDEST = 30.0


def tally_of(lives: Lives) -> Tally:
    """Counts all the lives by age.

    Nothing is lost, unless the history is long enough to have `earlier` lives. Then the recent
    lives are thinned as those were.
    """
    failed = spread = timed = _counted(lives.failed)
    intervals = lives.between_inspections[
        lives.between_inspections[:, 0] < lives.between_inspections[:, 1]
    ]
    widths = intervals[:, 1] - intervals[:, 0]
    narrow = widths < _NARROW * intervals[:, 1]
    if intervals.size:
        found = AgeCounts(intervals[:, 1], np.full(len(intervals), -1.0))
        middles = AgeCounts(intervals[narrow].mean(axis=1), np.ones(narrow.sum()))
        timed = added([failed, found, middles])
        spread = added([failed, found, AgeCounts(spread_ages(intervals), np.ones(len(intervals)))])
    own = Tally(
        failed=failed,
        survived=_counted(lives.survived),
        entered=_counted(np.sort(lives.entered[lives.entered > 0])),
        spread=spread,
        timed=timed,
        between_inspections=AgeCounts(intervals[~narrow], np.ones((~narrow).sum())),
        log_widths=float(np.log(widths[narrow]).sum()),
    )
    return combined([lives.earlier, thinned(own)]) if lives.earlier else own


def combined(tallies: Sequence[Tally]) -> Tally:
    failed = added([tally.failed for tally in tallies])
    is_one = all(tally.failed is tally.spread is tally.timed for tally in tallies)
    return Tally(
        failed=failed,
        survived=added([tally.survived for tally in tallies]),
        entered=added([tally.entered for tally in tallies]),
        spread=failed if is_one else added([tally.spread for tally in tallies]),
        timed=failed if is_one else added([tally.timed for tally in tallies]),
        between_inspections=AgeCounts(
            np.concatenate([tally.between_inspections.ages for tally in tallies]),
            np.concatenate([tally.between_inspections.counts for tally in tallies]),
        ),
        log_widths=sum(tally.log_widths for tally in tallies),
    )


def added(groups: Sequence[AgeCounts]) -> AgeCounts:
    """Adds up the groups, with each age once and in ascending order.

    A negative count takes lives away, and an age whose counts cancel is dropped.
    """
    ages = np.concatenate([group.ages for group in groups])
    counts = np.concatenate([group.counts for group in groups])
    if not ages.size:
        return AgeCounts(ages, counts)
    order = np.argsort(ages, kind="stable")
    ages = ages[order]
    starts = _starts_of_runs(ages)
    totals = np.add.reduceat(counts[order], starts)
    return AgeCounts(ages[starts][totals != 0], totals[totals != 0])


def thinned(tally: Tally) -> Tally:
    """Makes the tally smaller, by merging ages within 1% of each other into their mean.

    The number of lives and their total hours stay the same.
    """
    failed = _thinned_ages(tally.failed)
    return Tally(
        failed=failed,
        survived=_thinned_ages(tally.survived),
        entered=_thinned_ages(tally.entered),
        spread=failed if tally.spread is tally.failed else _thinned_ages(tally.spread),
        timed=failed if tally.timed is tally.failed else _thinned_ages(tally.timed),
        between_inspections=thinned_intervals(tally.between_inspections),
        log_widths=tally.log_widths,
    )


def thinned_intervals(intervals: AgeCounts) -> AgeCounts:
    """Merges the intervals between inspections that end at a similar age and have a
    similar width.
    """
    if not intervals.counts.size:
        return intervals
    starts, ends = intervals.ages.T
    log_ratios = np.log(ends - starts) - np.log(np.maximum(starts, 1e-300))
    log_ratios = np.minimum(log_ratios, _WIDEST)
    cells = np.floor(np.log(ends) * _INTERVAL_CELLS) + 1e6 * np.floor(log_ratios * _WIDTH_CELLS)
    cell = np.unique(cells, return_inverse=True)[1]
    counts = np.bincount(cell, intervals.counts).astype(float)
    mean_ends = np.bincount(cell, intervals.counts * ends) / counts
    mean_ratios = np.bincount(cell, intervals.counts * log_ratios) / counts
    mean_starts = np.where(mean_ratios < _WIDEST, mean_ends / (1 + np.exp(mean_ratios)), 0.0)
    return AgeCounts(np.column_stack((mean_starts, mean_ends)), counts)


def spread_ages(intervals: Floats) -> Floats:
    """Gives an age to each failure that happened between two inspections, in the order of
    `intervals`.

    Failures that share an interval are spread evenly over it, and the last lies at its end. Four
    failures between 100 h and 200 h get the ages 125, 150, 175 and 200.
    """
    order = np.lexsort(intervals.T)
    starts, ends = intervals[order].T
    firsts = np.union1d(_starts_of_runs(starts), _starts_of_runs(ends))
    sizes = np.diff(firsts, append=ends.size)
    shares = (np.arange(ends.size) - firsts.repeat(sizes)) / sizes.repeat(sizes)
    return floats(ends - (ends - starts) * shares)[np.argsort(order)]


def _thinned_ages(group: AgeCounts) -> AgeCounts:
    if not group.ages.size:
        return group
    starts = _starts_of_runs(np.floor(np.log(np.maximum(group.ages, 1e-300)) * _CELLS))
    counts = np.add.reduceat(group.counts, starts)
    return AgeCounts(np.add.reduceat(group.counts * group.ages, starts) / counts, counts)


def _counted(ascending: Floats) -> AgeCounts:
    if not ascending.size:
        return AgeCounts(ascending, np.empty(0))
    starts = _starts_of_runs(ascending)
    ends = np.concatenate((starts[1:], [ascending.size]))
    return AgeCounts(ascending[starts], (ends - starts).astype(float))


def _starts_of_runs(values: Floats) -> Ints:
    return np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
