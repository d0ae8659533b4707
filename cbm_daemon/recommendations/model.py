"""The recommendation, as it is stored, published and shown. Its JSON Schema is made from this."""

from typing import Literal

from cbm_daemon.assessment.model import ListedUnit, Verdict
from cbm_daemon.sentences import Reason

Outcome = Literal["done", "withdrawn"]


class Opening(Reason):
    """Why it opened, and how many units it listed then."""

    units: int


class Work(Reason):
    """What is to be done, and why."""

    verdict: Verdict | None
    replace: list[ListedUnit]
    spares: dict[str, int]


class Recommendation(Work):
    """One revision of a call for work on one array."""

    id: str
    array: str
    hours: float
    severity: int
    escalations: int
    number: int
    revision: int
    state: Literal["open", "closed"]
    outcome: Outcome | None
    opened_hours: float
    due_hours: float
    closed_hours: float | None
    opening: Opening
