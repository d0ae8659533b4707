"""Gives the urgent orders of several arrays one stop, because the radar stops as a whole.

Each order keeps its own due hour, on its own array's meter. The stop is due when the earliest order
is due by the calendar.
"""

import math
from dataclasses import dataclass

from cbm_daemon.config import Equipment
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation, is_urgent
from cbm_daemon.recommendations.saved_plans import planned_units


@dataclass(frozen=True)
class JointStop:
    """The orders that share one stop, and the stop's deadline."""

    orders: dict[str, Recommendation]
    """The orders by array. The array whose first unit restores the most range comes first."""
    hours_left: dict[str, float]
    """Each array's operating hours until the stop is due. They are negative if it is overdue."""
    due_time: str | None
    """The time at which the stop is due, in ISO 8601, or None if that is unknown."""


def joint_stop(equipment: Equipment, status: PostStatus) -> JointStop | None:
    """Returns one stop for all urgent orders, or None if the arrays are serviced one by one.

    A joint stop needs at least two urgent orders, whose work together fits within `max_stop_hours`.
    The post must also have windows or a limit on range. Without either, nothing says that its
    arrays have to stop together.
    """
    if not (status.calendar or equipment.max_range_loss):
        return None
    orders = {
        name: order
        for name, found in status.assessments.items()
        if (order := status.open_recommendation(name)) and is_urgent(order) and order["replace"]
        if not found["error"]
    }
    if len(orders) < 2 or _work_hours(equipment, orders) > (equipment.max_stop_hours or math.inf):
        return None
    shares = {name: pace.share if (pace := status.paces.get(name)) else 1.0 for name in orders}
    calendar_hours = {
        name: (order["due_hours"] - status.assessments[name]["hours"]) / shares[name]
        for name, order in orders.items()
    }
    first = min(orders, key=calendar_hours.__getitem__)
    ranked = sorted(orders, key=lambda name: orders[name]["replace"][0].get("range_rank", math.inf))
    return JointStop(
        {name: orders[name] for name in ranked},
        {name: calendar_hours[first] * shares[name] for name in orders},
        orders[first].get("due_time"),
    )


def _work_hours(equipment: Equipment, orders: dict[str, Recommendation]) -> float:
    return sum(
        equipment.service_rates(name).work_hours(
            unit["part"] for unit in planned_units(order, None)
        )
        for name, order in orders.items()
    )
