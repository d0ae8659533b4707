"""Joins the orders of several arrays into one job for the crew.

The radar stops as a whole, so the crew gets one list for a window or for a joint stop. A job is not
stored. It is read from the status and the saved plans whenever someone asks for it.
"""

from collections import Counter
from dataclasses import dataclass

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import iso_time
from cbm_daemon.events.windows import Window
from cbm_daemon.post.post import Post
from cbm_daemon.post.radar.joint_stop import joint_stop
from cbm_daemon.post.windows.outlook import day_of
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.recommendations.saved_plans import planned_units, saved_plan


@dataclass(frozen=True)
class JobPart:
    """One array's share of the job. The crew records this work against that array's own order."""

    array: str
    order: Recommendation
    units: list[ListedUnit]
    """The units of the order's plan, the most useful first."""
    work_hours: float


@dataclass(frozen=True)
class StopJob:
    """All the work of one stop of the radar."""

    parts: list[JobPart]

    @property
    def spares(self) -> dict[str, int]:
        """The number of spares to take from the shelf, by part type."""
        return dict(Counter(unit["part"] for part in self.parts for unit in part.units))

    @property
    def count(self) -> int:
        """The number of units to replace in all arrays together."""
        return sum(len(part.units) for part in self.parts)

    @property
    def work_hours(self) -> float:
        return round(sum(part.work_hours for part in self.parts), 2)


@dataclass(frozen=True)
class WindowJob(StopJob):
    """All the work of one granted window."""

    window: Window
    day: str
    """The date on which the window begins in the post's time zone, such as `2027-03-14`."""

    def to_json(self) -> Document:
        return {
            "window": iso_time(self.window.start),
            "window_hours": self.window.work_hours,
            "work_hours": self.work_hours,
            "spares": self.spares,
            "arrays": {
                part.array: {"recommendation": part.order["id"], "replace": part.units}
                for part in self.parts
            },
        }


def window_job(post: Post) -> WindowJob | None:
    """Returns the job for the next window, or None if no order is in a window."""
    status = post.status
    parts = [
        _part(post, array, order)
        for array in status.assessments
        if (order := status.open_recommendation(array)) and order.get("window")
    ]
    if (window := status.windows.next) is None or not parts:
        return None
    return WindowJob(parts, window, day_of(post.equipment, window))


def stop_job(post: Post) -> StopJob | None:
    """Returns the job for a joint stop, or None unless several urgent orders share one stop."""
    if (stop := joint_stop(post.equipment, post.status)) is None:
        return None
    return StopJob([_part(post, array, order) for array, order in stop.orders.items()])


def _part(post: Post, array: str, order: Recommendation) -> JobPart:
    units = planned_units(order, saved_plan(order, post.store.decisions.actions(order["id"])))
    hours = post.equipment.service_rates(array).work_hours(unit["part"] for unit in units)
    return JobPart(array, order, units, hours)
