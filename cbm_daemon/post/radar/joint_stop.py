"""One stop for the urgent orders of several arrays, because the radar stops as a whole.

Each order keeps its own due hour, on its own meter. The stop is due when the first of them is.
"""

import math
from dataclasses import dataclass

from cbm_daemon.config import Equipment
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import Recommendation, is_urgent
from cbm_daemon.recommendations.saved_plans import planned_units


@dataclass(frozen=True)
class JointStop:
    orders: dict[str, Recommendation]
    """By array. The array whose first unit brings back the most range comes first."""
    hours_left: dict[str, float]
    """By array, the operating hours until the stop is due. They are negative if it is overdue."""
    due_time: str | None


def joint_stop(equipment: Equipment, status: PostStatus) -> JointStop | None:
    """None unless several orders are urgent and fit within `max_stop_hours` together.

    The arrays of a post with neither windows nor a shared range may be serviced one by one.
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
