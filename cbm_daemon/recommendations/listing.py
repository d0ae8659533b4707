"""Keeps track of the units that an order has listed, so that their replacement can be recorded.

The crew often replaces a module first and records the work later. By then BSKK has reported the
position working, and the module has left the order's list. The order keeps such a module in its
field `unrecorded`.
"""

from collections.abc import Sequence

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.whole_list import spare_of
from cbm_daemon.events.locating import fits
from cbm_daemon.recommendations.model import Recommendation, recordable
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.state.failure import Failure


def has_returned(now: Analysis, item: ListedUnit) -> bool:
    """Tell whether BSKK reports the listed module working, with no replacement recorded yet."""
    return any(now.state.has_returned(item["part"], unit) for unit in _members(now, item))


def unrecorded(
    progress: Progress, now: Analysis, before: Recommendation, listed: Sequence[ListedUnit]
) -> list[ListedUnit]:
    """Return the units that have left the list with no replacement recorded.

    `listed` is the new list. A unit of the revision `before` is returned if it is not on the new
    list, and either works again or is still down with a failure that belongs to this order.
    """
    still_listed = set(map(spare_of, listed))
    return [
        item
        for item in recordable(before)
        if spare_of(item) not in still_listed
        and (has_returned(now, item) or any(map(progress.lists, _failures(now, item))))
    ]


def listed_in(revised: Recommendation, before: Recommendation) -> list[int]:
    """Return, for each unit of the order's new revision, the revision that first listed it.

    The units are those of `recordable`, in that sequence. A crew with a printout of revision 2 can
    then record just the units that were on its paper.
    """
    earlier = recordable(before)
    revisions = before.get("listed_in") or [1] * len(earlier)
    joined = dict(zip(map(spare_of, earlier), revisions, strict=True))
    return [joined.get(spare_of(item), revised["revision"]) for item in recordable(revised)]


def _members(now: Analysis, item: ListedUnit) -> range:
    """Return the units of the listed module, or none if its position is no longer configured."""
    place = now.config.structure.places.get(item["part"])
    if place is None or not fits(place, item["position"]):
        return range(0)
    return now.state.parts[item["part"]].module(place.unit(item["position"]))


def _failures(now: Analysis, item: ListedUnit) -> list[Failure]:
    """Return the failures of those units of the listed module that are still down."""
    found = (now.state.parts[item["part"]].open_failures.get(u) for u in _members(now, item))
    return [failure for failure in found if failure]
