"""What a person asks for, whether on the page, through the API or by a command."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, AwareDatetime, Field, StringConstraints, ValidationError

from cbm_daemon.config import Hours, Section
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.sentences import Refusal, say

Value = TypeVar("Value")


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
    """One unit. The serial number and the age are those of the one put in."""

    part: Line | None = None
    position: list[int]
    serial: Line | None = None
    age_hours: Hours | None = None


class Request(Section):
    action: Literal[
        "acknowledge",
        "take-over",
        "shelve",
        "note",
        "close-note",
        "replace",
        "correct",
        "fail",
        "retract",
        "settle",
        "stock",
        "meter",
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
    """None means all that the recommendation lists, or all of the entry to retract."""
    confirm: bool = False
    """Record it although it was questioned."""
    event: Line | None = None
    number: int | None = Field(None, ge=1, lt=1 << 62)
    """Of the note to close."""
    doubt: Line | None = None
    answer: Line | None = None
    part: Line | None = None
    count: int | None = Field(None, ge=0)
    reading: Hours | None = None
    hours: Hours | None = None


def parse_request(fields: Any) -> Request:
    try:
        return Request.model_validate(fields)
    except ValidationError as error:
        raise CbmError(explain(error)) from None


def given(value: Value | None, name: str) -> Value:
    if value is None or value in ("", []):
        raise Refusal(say("missing", field=name))
    return value
