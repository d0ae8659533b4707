"""Strategy 3: maintenance to the pre-failure state, by counting (§6.4.1, item 3).

**Rule.** Replace the failed units at the last permitted failure but one:

    count ≥ permitted − 1

The count is of lost top-level nodes, or of dark channels where the array's limit is on those.
Example 7.1 permits 10 modules, so the strategy acts at the ninth failure.

**Reading, the count.** The thesis permits a number of failures for each module type. We count what
the array's structure permits, since failures of several types use up the same margin.

**Reading, arrays that permit 0 or 1.** Such an array would be in its pre-failure state when new,
and no work would change that. So the limit is at least 1. Until a top-level node is lost, an array
of several levels counts the nodes of a lower level, in the place that is nearest to failing. One
that may lose no subarray, and 7 channels in each, is due when some subarray has lost 6. The
units of a redundant part type are counted in the same way: an array that may lose no panel, each
with three supplies of which it needs two, is due when the first supply fails.
"""

from collections.abc import Collection

from cbm_daemon.reliability.structure.margins import Margin

MARGIN_TO_ACT = 1
"""Strategies 3 and 4 call for work when the array can survive only this many more losses."""


def limit(permitted: int) -> int:
    """The count at which work is due: 9 where 10 losses are permitted, and never less than 1."""
    return max(permitted - MARGIN_TO_ACT, 1)


def acting_margin(chosen: Collection[str]) -> int:
    """The margin at which the chosen strategies call for work by counting alone.

    Strategies 3 and 4 call at a margin of 1. Every strategy calls when no margin is left.
    """
    return MARGIN_TO_ACT if {"3", "4"} & set(chosen) else 0


def is_due(margin: Margin) -> bool:
    return margin.lost >= limit(margin.permitted)
