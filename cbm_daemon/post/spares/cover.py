"""Computes the chance that a stock covers the lists of all visits in the hours ahead.

Suppose that the stock is 10 and 3 units are down. The stock can then fall short only if more than 7
further units fail, and `failures.py` gives the chance of that. Even then it may be enough, because
a failure needs no spare until a strategy calls for a visit. So the futures with more than 7
failures are cut into slices by their number of failures, and one future from each slice is
simulated (`demand.py`). The chance of a shortage is the sum over the slices that fall short.
"""

from asyncio import CancelledError, Event
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.work.whole_list import work_list
from cbm_daemon.post.spares import failures
from cbm_daemon.post.spares.demand import Call, Consumer, SimulatedDemand
from cbm_daemon.reliability.values import Floats, floats

_SLICES = 20
_RAREST_SIMULATED = 0.005  # rarer futures count as a shortage without being simulated
_MOST_ARRAYS = 8  # if more arrays share a shelf, no future is simulated, and each slice falls short


class _Shortage(NamedTuple):
    """A slice of the futures in which the stock falls short, with the chance of that slice."""

    chance: float
    ahead_hours: float
    """The hours from now until the first list that the stock does not cover."""
    first_calls: Sequence[Call] = ()
    """The first call of each array that has a call in the simulated future."""


def chances(
    consumers: Sequence[Consumer],
    part: str,
    stock: int,
    hours: float,
    unwanted: Event | None = None,
) -> tuple[float, float]:
    """Return two chances: that the stock covers every whole list made within `hours`, and that it
    covers the required units of those lists.

    The second chance assumes that as many units as are optional at the first visit can go on
    waiting, and that every other failure needs its spare at once. It therefore errs low.

    Raises CancelledError soon after `unwanted` is set.
    """
    arrays = [SimulatedDemand(consumer, part, hours) for consumer in consumers]
    shortages = list(_shortages(arrays, stock, _SLICES, unwanted))
    whole = max(1 - sum(shortage.chance for shortage in shortages), 0.0)
    optional = (
        sum(_optional_units(call, part) for call in shortages[-1].first_calls) if shortages else 0
    )
    room = stock + optional - sum(array.backlog for array in arrays)
    return whole, max(whole, 1 - failures.more_than(_means(arrays), room))


def lasting_hours(
    consumers: Sequence[Consumer], part: str, stock: int, hours: float, confidence: float
) -> float:
    """Return the hours for which the stock covers every list with this confidence.

    The result is at most `hours`.
    """
    arrays, lasting = [SimulatedDemand(consumer, part, hours) for consumer in consumers], 1.0
    shortages = _shortages(arrays, stock, _SLICES // 2)
    for shortage in sorted(shortages, key=lambda shortage: shortage.ahead_hours):
        if (lasting := lasting - shortage.chance) < confidence:
            return shortage.ahead_hours
    return hours


def _means(arrays: Sequence[SimulatedDemand]) -> Floats:
    """Return the forecast of all these arrays' failures, in the form of `failures.forecast`."""
    return floats(sum(array.means for array in arrays))


def _shortages(
    arrays: Sequence[SimulatedDemand], stock: int, slices: int, unwanted: Event | None = None
) -> Iterator[_Shortage]:
    """Yield the slices of the futures in which the stock falls short, the rarest first.

    The random seeds are fixed, so the same states give the same result.
    """
    means, room = _means(arrays), stock - sum(array.backlog for array in arrays)
    shares = floats([failures.mean(array.means) + 1e-12 for array in arrays])
    # The slices are narrowest among the rare futures, which have the most failures.
    cuts = np.linspace(0.0, 1.0, slices + 1) ** 2 * failures.more_than(means, room)
    for seed, (rarer, upto) in enumerate(pairwise(cuts.tolist())):
        if unwanted and unwanted.is_set():
            raise CancelledError
        count = max(failures.exceeded_with(means, (rarer + upto) / 2), room + 1)
        if upto <= _RAREST_SIMULATED or len(arrays) > _MOST_ARRAYS:
            yield _Shortage(upto - rarer, arrays[0].hours * max(room + 1, 0) / (count + 1))
            continue
        rng = np.random.default_rng(seed)
        counts = rng.multinomial(count, shares / shares.sum()).tolist()
        calls = [
            list(_up_to_shortage(array.calls(own, rng), stock))
            for array, own in zip(arrays, counts, strict=True)
        ]
        if (ahead_hours := _first_shortage(calls, stock)) is not None:
            yield _Shortage(upto - rarer, ahead_hours, [own[0] for own in calls if own])


def _up_to_shortage(calls: Iterator[Call], stock: int) -> Iterator[Call]:
    """Yield one array's calls, up to and including the first that exceeds the stock."""
    for call in calls:
        yield call
        if call.spares > stock:
            return


def _first_shortage(calls: Sequence[Sequence[Call]], stock: int) -> float | None:
    """Return the hours until the arrays together need more than the stock, if they ever do.

    `calls` has a sequence of calls for each array.
    """
    taken = [0] * len(calls)
    in_order = sorted(
        (c.ahead_hours, array, c.spares) for array, own in enumerate(calls) for c in own
    )
    for ahead_hours, array, spares in in_order:
        taken[array] = spares
        if sum(taken) > stock:
            return ahead_hours
    return None


def _optional_units(call: Call, part: str) -> int:
    """Return how many units of the part type are on the visit's whole list but not required."""
    if call.state is None:
        return 0
    then = Analysis(call.state)
    listed = work_list(then, [])
    return sum(item["part"] == part and not item["required"] for item in listed)
