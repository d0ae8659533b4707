"""Turns the ages of single lives into `Lives`, and the older lives of a history into a tally."""

import math
from collections.abc import Iterator

import numpy as np

from cbm_daemon.reliability.estimation.tally import tally_of, thinned
from cbm_daemon.reliability.values import Counted, Floats, Lives, Tally

KEPT_SINGLY = 8192
"""Whenever so many ended lives have gathered, they join the tally of the earlier ones."""
NO_FAILURE = math.inf
_GROUPS = ("failed", "survived", "entered", "spread", "timed", "between_looks")


def lives_from(
    ages: Floats, entry_ages: Floats, seen_ages: Floats, earlier: Tally | None = None
) -> Lives:
    """Each life has three ages: at its end, when it came under watch, and when last seen working.

    The third is below the first for a failure that a look revealed, equal to the first for a
    failure that was reported as it happened, and `NO_FAILURE` for a unit that has not failed.
    """
    entry_ages = np.minimum(entry_ages, ages)
    seen_ages = np.maximum(seen_ages, entry_ages)
    failed, looked = seen_ages != NO_FAILURE, seen_ages < ages
    return Lives(
        np.sort(ages[failed]),
        np.sort(ages[~failed]),
        entry_ages[entry_ages > 0],
        np.column_stack((seen_ages[looked], ages[looked])),
        earlier,
    )


def tallied(lives: Lives) -> Tally:
    """All of these lives, in a size that does not grow with their number."""
    return thinned(tally_of(lives))


def tally_blocks(tally: Tally | None) -> list[Floats]:
    """For a checkpoint."""
    if tally is None:
        return [np.empty(0)]
    groups = (getattr(tally, name) for name in _GROUPS)
    blocks = [block for group in groups for block in (group.ages, group.counts)]
    return [np.array([tally.log_widths]), *blocks]


def tally_from(blocks: Iterator[Floats]) -> Tally | None:
    """Takes just the blocks that `tally_blocks` gave."""
    log_widths = next(blocks)
    if not log_widths.size:
        return None
    groups = {name: Counted(next(blocks), next(blocks)) for name in _GROUPS}
    return Tally(**groups, log_widths=float(log_widths[0]))
