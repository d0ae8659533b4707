"""The work order as it is stored, published and shown, and simple questions about it.

The JSON Schema `recommendation` is made from these types, so their fields are released names.
"""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from cbm_daemon.assessment.model import Assessment, ListedUnit, Verdict
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.phases import Outcome, Phase
from cbm_daemon.sentences import Reason


class Opening(Reason):
    """Why the order opened, and how many units it listed then."""

    units: int


class Work(Reason):
    """What is to be done, and why."""

    verdict: Verdict | None
    replace: list[ListedUnit]
    spares: dict[str, int]
    sidelobes_only: NotRequired[bool]
    """Only the sidelobes call for the work, so the order asks for the units that restore the
    pattern."""


class FirstStop(TypedDict):
    """The first part of a work list that takes longer than the post's `max_stop_hours`."""

    units: int
    work_hours: float
    lasts_hours: float | None
    """For how long the risk would stay within `max_risk` after this stop alone."""
    stops: int
    """How many stops the whole list takes."""


class Recommendation(Work):
    """One revision of a work order for one array."""

    id: str
    array: str
    hours: float
    severity: int
    """1 while the array has a margin, 2 when none is left, and 3 once the array has failed."""
    escalations: int
    """A counter that rises whenever people must be told of the order again."""
    number: int
    revision: int
    state: Literal["open", "closed"]
    outcome: Outcome | None
    opened_hours: float
    due_hours: float
    closed_hours: float | None
    opening: Opening
    # Revisions stored by the first release lack the fields below.
    phase: NotRequired[Phase]
    """Where the order stands in its life. `state` and `outcome` follow from the phase."""
    unrecorded: NotRequired[list[ListedUnit]]
    """Units that have left `replace` with no replacement recorded, which can still be done."""
    listed_in: NotRequired[list[int]]
    """For each unit of `replace` and then of `unrecorded`, the revision that first listed it."""
    called_hours: NotRequired[float]
    """When work last became due: at the opening, or again after a partial repair."""
    due_basis: NotRequired[str]
    """A digest of the call and the settings that `due_hours` rests on."""
    due_time: NotRequired[str | None]
    """`due_hours` in ISO 8601, at the pace at which the radar has lately run; null if unknown."""
    short_list_hours: NotRequired[float | None]
    """For how long the risk would stay within `max_risk` if only the required units were replaced.
    It is null where all of the units are required, or none."""
    window: NotRequired[str | None]
    """The start of the granted window in which the work is to be done, in ISO 8601, or null.
    `due_time` is then the same, and `due_hours` is the meter's expected reading at that time."""
    left_out: NotRequired[int]
    """Further units for which that window has no hours, or the shelf no spares."""
    first_stop: NotRequired[FirstStop | None]
    """Null unless the list has to be split into several stops."""


def required_units(found: Assessment | Work) -> list[ListedUnit]:
    """Return the short list. In a revision from before units were marked, every unit counts."""
    return [unit for unit in found["replace"] if unit.get("required", True)]


def recordable(order: Recommendation) -> list[ListedUnit]:
    """Return the units whose replacement may be recorded against the order, even a closed order."""
    return [*order["replace"], *order.get("unrecorded", [])]


def can_wait(order: Recommendation) -> bool:
    """Tell whether the order is open although no strategy calls for its units.

    Those units are the rest of a list after a partial repair, or planned work for a window.
    """
    # A revision from an earlier release has no phase, but its reason code is the same word.
    return order.get("phase", order["reason_code"]) in ("can_wait", "planned")


def fills_window(order: Recommendation) -> bool:
    """Tell whether the order is planned work in a window.

    Staff cannot close such an order, because the window would be filled again at once.
    """
    return order.get("phase") == "planned" and bool(order.get("window"))


def is_urgent(order: Recommendation) -> bool:
    """Tell whether a strategy calls for the work, and the work does not wait for a window."""
    return order["state"] == "open" and not can_wait(order) and not order.get("window")


def is_in_force(action: Document, order: Recommendation) -> bool:
    """Tell whether an acknowledgement, a shelving or a plan still counts.

    Such a staff action counts until the order's next escalation.
    """
    return bool((action.get("escalations") or 0) >= order["escalations"])


def overdue_hours(order: Recommendation, hours: float) -> float:
    """Return the hours by which urgent work is late when the meter reads `hours`, or else 0."""
    return max(hours - order["due_hours"], 0.0) if is_urgent(order) else 0.0
