"""Which units a recommendation has listed, since which revision, and what has become of them."""

from collections.abc import Sequence

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.whole_list import spare_of
from cbm_daemon.events.locating import fits
from cbm_daemon.recommendations.model import Recommendation, recordable
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.state.failure import Failure


def has_returned(now: Analysis, item: ListedUnit) -> bool:
    """BSKK shows it working, and a replacement recorded now would claim its failure."""
    return any(now.state.has_returned(item["part"], unit) for unit in _members(now, item))


def unrecorded(
    progress: Progress, now: Analysis, before: Recommendation, listed: Sequence[ListedUnit]
) -> list[ListedUnit]:
    """Those that have left the list with no replacement recorded."""
    still_listed = set(map(spare_of, listed))
    return [
        item
        for item in recordable(before)
        if spare_of(item) not in still_listed
        and (has_returned(now, item) or any(map(progress.lists, _failures(now, item))))
    ]


def listed_in(revised: Recommendation, before: Recommendation) -> list[int]:
    earlier = recordable(before)
    revisions = before.get("listed_in") or [1] * len(earlier)
    joined = dict(zip(map(spare_of, earlier), revisions, strict=True))
    return [joined.get(spare_of(item), revised["revision"]) for item in recordable(revised)]


def _members(now: Analysis, item: ListedUnit) -> range:
    """None if the configuration no longer has that position."""
    place = now.config.structure.places.get(item["part"])
    if place is None or not fits(place, item["position"]):
        return range(0)
    return now.state.parts[item["part"]].module(place.unit(item["position"]))


def _failures(now: Analysis, item: ListedUnit) -> list[Failure]:
    found = (now.state.parts[item["part"]].open_failures.get(u) for u in _members(now, item))
    return [failure for failure in found if failure]
