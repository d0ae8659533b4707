"""The one job that the post does in its next window: the orders of all arrays together."""

from collections import Counter
from dataclasses import dataclass

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import iso_time
from cbm_daemon.events.windows import Window
from cbm_daemon.post.post import Post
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
class WindowJob:
    window: Window
    day: str
    """Of the window's start in the post's time zone, in ISO 8601."""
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
    status, parts = post.status, []
    for array in status.assessments:
        if (order := status.open_recommendation(array)) and order.get("window"):
            units = planned_units(
                order, saved_plan(order, post.store.decisions.actions(order["id"]))
            )
            hours = post.equipment.tariff(array).work_hours(unit["part"] for unit in units)
            parts.append(JobPart(array, order, units, hours))
    if (window := status.windows.next) is None or not parts:
        return None
    return WindowJob(window, day_of(post.equipment, window), parts)
