"""What a person asks for, whether on the page, through the API or by a command."""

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
    """One unit. The serial number, the age and the lot are those of the one put in."""

    part: Line | None = None
    position: list[int] | Line
    """As text, it may be the site's label. The check turns it into numbers."""
    serial: Line | None = None
    age_hours: Hours | None = None
    lot: Line | None = None


class Request(Section):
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
    array: Line | None = None
    escalations: int | None = None
    """Of the recommendation as the person saw it, so that a worse one is not silenced unseen."""
    revision: int | None = Field(None, ge=1)
    """Of the recommendation as the person saw it, so that "all" is no more than they saw."""
    until: AwareDatetime | None = None
    units: list[Row] | None = None
    """None means all that the recommendation or the doubt lists, or all of the entry.
    For a plan, it means the short list."""
    all: bool = False
    """Retract also the other events that were recorded with it, as by one `fail`.
    For a plan with no `units`, choose the whole list. For a window, change its whole series."""
    confirm: bool = False
    """Record it although it was questioned."""
    event: Line | None = None
    number: int | None = Field(None, ge=1, lt=1 << 62)
    """Of the note to close."""
    doubt: Line | None = None
    answer: Line | None = None
    part: Line | None = None
    count: int | None = Field(None, ge=0)
    """Of spares. For an answer to a doubt, the check fills in the number of its units."""
    serials: list[Line] | None = None
    lot: Line | None = None
    """Of a delivery, or of every new unit of a replacement that gives no lot of its own."""
    repaired: bool = False
    expected: Line | None = None
    """These four are of a delivery. With an `expected` date, the spares are only on order."""
    date: Line | None = None
    """Of a count or a delivery that is entered late."""
    reading: Hours | None = None
    hours: Hours | None = None
    window: Line | None = None
    """The start of the window to move or cancel, or only its day, on the post's clock."""
    start: Line | None = None
    """Of a new or moved window. A time with no zone is on the post's clock."""
    work_hours: float | None = None
    every_days: int | None = None
    every_months: int | None = None
    _role: Role | None = PrivateAttr(None)  # not a field, so that no sender can claim one

    @property
    def role(self) -> Role | None:
        """Of `by`, who has then signed in. None where the name was only typed."""
        return self._role

    def signed_in(self, role: Role) -> Self:
        signed = self.model_copy()
        signed._role = role
        return signed


class BadField(Refusal):
    """A person is told which field to look at, and a program exactly what is wrong with it."""

    def __init__(self, field: str, details: str) -> None:
        super().__init__(say("bad_field", what=f"field_{field}"))
        self.args = (details,)


def parse_request(fields: Any) -> Request:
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
    if value is None or value in ("", []):
        raise Refusal(say("missing", what=f"field_{name}"))
    return value
