"""Places the replacements that only restore a reserve among those that light channels.

A failed redundant supply darkens nothing, so a count of the channels that each replacement lights
would put it last. Yet it may leave a whole panel depending on one supply. So the two lists are
merged by the risk itself: the next step is whichever lowers the risk most for each unit replaced.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

# Each list is taken in at most this many steps, to limit how many risks are computed.
_STEPS = 8
_LOOKAHEAD = 3


def merged(
    lighting: Sequence[T], reserve_only: Sequence[T], risk: Callable[[Sequence[T]], float]
) -> list[T]:
    """Merges the replacements that light channels with those that only restore a reserve.

    Both lists must have the most useful first. `risk` gives the risk that remains after some
    replacements.

    A node may need several replacements before it gains anything, so up to three steps along
    `lighting` are tried together. A step may lie in a node that is lost anyway, so each of the next
    three steps along either list is also tried alone. Among equals, `lighting` goes first.
    """
    done: list[T] = []
    light_step, reserve_step = (math.ceil(len(each) / _STEPS) for each in (lighting, reserve_only))

    def gain(more: Sequence[T]) -> float:
        return round((1 - risk([*done, *more]) / before) / len(more), 9)

    while lighting and reserve_only and (before := risk(done)):
        ends = range(light_step, len(lighting) + light_step, light_step)[:_LOOKAHEAD]
        choices = [lighting[:end] for end in ends]
        for each, step in ((lighting, light_step), (reserve_only, reserve_step)):
            choices += [each[n : n + step] for n in range(0, len(each), step)[:_LOOKAHEAD]]
        done += max(choices, key=gain)
        taken = set(done)
        lighting, reserve_only = (
            [j for j in each if j not in taken] for each in (lighting, reserve_only)
        )
    return [*done, *lighting, *reserve_only]
