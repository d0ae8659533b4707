"""The one job that the post does in a window or another stop: the orders of all arrays together."""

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
    """One array's part of the job. It is recorded against that array's own order."""

    array: str
    order: Recommendation
    units: list[ListedUnit]
    """Of the plan in force, the most useful first."""
    work_hours: float


@dataclass(frozen=True)
class StopJob:
    parts: list[JobPart]

    @property
    def spares(self) -> dict[str, int]:
        """What to draw from the store, by part type."""
        return dict(Counter(unit["part"] for part in self.parts for unit in part.units))

    @property
    def count(self) -> int:
        return sum(len(part.units) for part in self.parts)

    @property
    def work_hours(self) -> float:
        return round(sum(part.work_hours for part in self.parts), 2)


@dataclass(frozen=True)
class WindowJob(StopJob):
    window: Window
    day: str
    """Of the window's start in the post's time zone, in ISO 8601."""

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
    """None while no order is in a window."""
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
    """None unless the urgent orders of several arrays share one stop."""
    if (stop := joint_stop(post.equipment, post.status)) is None:
        return None
    return StopJob([_part(post, array, order) for array, order in stop.orders.items()])


def _part(post: Post, array: str, order: Recommendation) -> JobPart:
    units = planned_units(order, saved_plan(order, post.store.decisions.actions(order["id"])))
    hours = post.equipment.service_rates(array).work_hours(unit["part"] for unit in units)
    return JobPart(array, order, units, hours)
