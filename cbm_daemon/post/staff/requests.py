"""Defines and parses the request that a person makes on the page, through the API or by command."""

from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    AwareDatetime,
    Field,
    PrivateAttr,
    StringConstraints,
    ValidationError,
)

from cbm_daemon.config import Hours, Section
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.events.shelf.counts import is_signed
from cbm_daemon.sentences import ENGLISH, Refusal, say

Value = TypeVar("Value")
Role = Literal["read", "work", "engineer"]
ROLES: tuple[Role, ...] = get_args(Role)


def _storable(text: str) -> str:
    """Replace the characters that UTF-8 cannot encode, such as a lone surrogate from JSON."""
    return text.encode(errors="replace").decode()


Line = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_storable),
]
Note = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=4000), AfterValidator(_storable)
]


class Row(Section):
    """One unit that a request names. The serial number, age and lot describe the new unit."""

    part: Line | None = None
    position: list[int] | Line
    """The position as numbers, or as text such as `12/7` or a label. `check` turns text into
    numbers.
    """
    serial: Line | None = None
    age_hours: Hours | None = None
    lot: Line | None = None


class Request(Section):
    """One action that a person asks for. Each action uses only a few of the fields."""

    action: Literal[
        "acknowledge",
        "take-over",
        "shelve",
        "note",
        "close-note",
        "plan",
        "replace",
        "swap",
        "correct",
        "fail",
        "retract",
        "settle",
        "stock",
        "deliver",
        "meter",
        "window",
        "move-window",
        "cancel-window",
    ]
    by: Line
    note: Note = ""
    recommendation: Line | None = None
    """The id of the order that the action is about, such as `tx-1`."""
    array: Line | None = None
    escalations: int | None = None
    """How often the order had escalated when the person saw it. If it has escalated since, the
    person cannot acknowledge or shelve it without looking again.
    """
    revision: int | None = Field(None, ge=1)
    """The revision of the order that the person saw. Replacing "all" then covers only the units
    that this revision listed.
    """
    until: AwareDatetime | None = None
    """When a shelving ends."""
    units: list[Row] | None = None
    """The units concerned. None means all units of the order, the doubt or the retracted event. For
    a plan, None means the short list.
    """
    all: bool = False
    """For a retraction, retract also the events that were recorded together with `event`. For a
    plan with no `units`, choose the whole list. For a window, change its whole series.
    """
    confirm: bool = False
    """Store the action even if `check` has a question about it."""
    event: Line | None = None
    """The id of the event to retract or correct."""
    number: int | None = Field(None, ge=1, lt=1 << 62)
    """The number of the note to close."""
    doubt: Line | None = None
    answer: Line | None = None
    part: Line | None = None
    count: int | None = Field(None, ge=0)
    """The number of spares. For an answer to a doubt, `check` fills in the number of units
    answered.
    """
    serials: list[Line] | None = None
    """The serial numbers of the delivered spares."""
    lot: Line | None = None
    """The lot of a delivery, or of each new unit of a replacement whose row gives no lot."""
    repaired: bool = False
    """The delivered spares have come back from repair."""
    expected: Line | None = None
    """The date on which a delivery should arrive. If it is given, the spares are only on order."""
    date: Line | None = None
    """The date of a count or a delivery that is entered late."""
    reading: Hours | None = None
    hours: Hours | None = None
    window: Line | None = None
    """The start of the window to move or cancel, or only its day, on the post's clock."""
    start: Line | None = None
    """The start of a new or moved window. A time with no zone is on the post's clock."""
    work_hours: float | None = None
    every_days: int | None = None
    every_months: int | None = None
    _role: Role | None = PrivateAttr(None)  # not a field, so that no sender can claim one

    @property
    def role(self) -> Role | None:
        """The role with which the person has signed in, or None if `by` is only a typed name."""
        return self._role

    def signed_in(self, role: Role) -> Self:
        signed = self.model_copy()
        signed._role = role
        return signed


class BadField(Refusal):
    """A refusal whose sentence names the faulty field, and whose error text gives the details.

    The page shows the sentence to a person, and the API gives the details to a program.
    """

    def __init__(self, field: str, details: str) -> None:
        super().__init__(say("bad_field", what=f"field_{field}"))
        self.args = (details,)


def parse_request(fields: Any) -> Request:
    """Return the request that these fields describe. Raises CbmError if they are invalid.

    A stock count such as "+5" is refused, because the person probably means a delivery.
    """
    if (
        isinstance(fields, dict)
        and fields.get("action") == "stock"
        and is_signed(fields.get("count"))
    ):
        raise Refusal(say("count_is_a_change", count=fields["count"][:20]))
    try:
        return Request.model_validate(fields)
    except ValidationError as error:
        named = [str(step) for step in error.errors()[0]["loc"] if f"field_{step}" in ENGLISH]
        raise BadField(named[-1], explain(error)) if named else CbmError(explain(error)) from None


def given(value: Value | None, name: str) -> Value:
    """Return the value of a required field. Raises Refusal, naming the field, if it is empty."""
    if value is None or value in ("", []):
        raise Refusal(say("missing", what=f"field_{name}"))
    return value
