"""Turns the bytes of a message into JSON values.

Embedded devices often add a byte-order mark or a trailing NUL, so both are accepted. The limits
here keep one huge message from using up the daemon's memory.
"""

import json
from collections.abc import Mapping
from typing import Any

from pydantic_core import from_json

from cbm_daemon.errors import EventError

MAX_PAYLOAD_BYTES = 8_000_000
MAX_EVENTS_PER_MESSAGE = 100_000
_MAX_BRACKETS = 500_000  # in memory, an empty list is thirty times as large as its text

Document = dict[str, Any]
"""A JSON object."""


def decode(payload: bytes) -> list[Any]:
    """Returns the JSON value of each event in a message. The values are not yet validated."""
    return as_events(loads(text_of(payload)))


def checked_size(payload: bytes) -> bytes:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise EventError(f"the message has {len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    return payload


def text_of(payload: bytes) -> str:
    try:
        return checked_size(payload).decode().strip("\ufeff\0 \t\r\n")
    except UnicodeDecodeError as error:
        raise EventError(f"the message is not UTF-8, at byte {error.start + 1}") from None


def as_events(value: Any) -> list[Any]:
    """A message holds either one event or a list of events. This returns a list in both cases."""
    events = value if isinstance(value, list) else [value]
    if len(events) > MAX_EVENTS_PER_MESSAGE:
        raise EventError(
            f"the message has {len(events)} events; the limit is {MAX_EVENTS_PER_MESSAGE}"
        )
    return events


def dumps(document: Mapping[str, object]) -> str:
    return json.dumps(document, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def loads(text: str) -> Any:
    if not text:
        raise EventError("the message is empty")
    if len(text) > _MAX_BRACKETS and text.count("[") + text.count("{") > _MAX_BRACKETS:
        raise EventError(f"the JSON has more than {_MAX_BRACKETS} objects and lists")
    try:
        return from_json(text)  # three times as fast as `json` on a long list of flags
    except (ValueError, TypeError):
        return _loads_or_explains(text)


def _loads_or_explains(text: str) -> Any:
    """Tries the slower standard parser, whose errors say where in the text the fault is."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise EventError(f"not JSON: {error.msg} (character {error.pos + 1})") from None
    except RecursionError:
        raise EventError("the JSON is nested too deeply") from None
    except ValueError:
        raise EventError("the JSON holds a number with too many digits") from None
