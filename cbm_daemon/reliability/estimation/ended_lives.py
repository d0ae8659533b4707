"""Builds `Lives` from the ages of single units, and stores a long history's older lives as a
`Tally`.
"""

import math
from collections.abc import Iterator

import numpy as np

from cbm_daemon.reliability.estimation.tally import tally_of, thinned
from cbm_daemon.reliability.values import AgeCounts, Floats, Lives, Tally

KEPT_SINGLY = 8192
"""Ended lives are kept one by one until there are this many.

Then they join the tally of older lives.
"""
NO_FAILURE = math.inf
"""The "age last seen working" that marks a unit which has not failed."""
_GROUPS = ("failed", "survived", "entered", "spread", "timed", "between_inspections")


def lives_from(
    ages: Floats, entry_ages: Floats, seen_ages: Floats, earlier: Tally | None = None
) -> Lives:
    """Builds `Lives` from three ages of each life.

    `ages` has the age at the life's end, or now. `entry_ages` has the age at which observation
    began. `seen_ages` has the age at which the unit was last seen working, and tells how the life
    ended:

    - It equals the final age if the failure was reported as it happened.
    - It is below the final age if an inspection revealed the failure.
    - It is `NO_FAILURE` if the unit has not failed.
    """
    entry_ages = np.minimum(entry_ages, ages)
    seen_ages = np.maximum(seen_ages, entry_ages)
    failed, inspected = seen_ages != NO_FAILURE, seen_ages < ages
    return Lives(
        np.sort(ages[failed]),
        np.sort(ages[~failed]),
        entry_ages[entry_ages > 0],
        np.column_stack((seen_ages[inspected], ages[inspected])),
        earlier,
    )


def tallied(lives: Lives) -> Tally:
    """Condenses the lives into a tally whose size does not grow with their number."""
    return thinned(tally_of(lives))


def tally_blocks(tally: Tally | None) -> list[Floats]:
    """The tally as plain arrays, to be written into a saved state."""
    if tally is None:
        return [np.empty(0)]
    groups = (getattr(tally, name) for name in _GROUPS)
    blocks = [block for group in groups for block in (group.ages, group.counts)]
    return [np.array([tally.log_widths]), *blocks]


def tally_from(blocks: Iterator[Floats]) -> Tally | None:
    """Reads back what `tally_blocks` wrote, and leaves any later blocks in the iterator."""
    log_widths = next(blocks)
    if not log_widths.size:
        return None
    groups = {name: AgeCounts(next(blocks), next(blocks)) for name in _GROUPS}
    return Tally(**groups, log_widths=float(log_widths[0]))
