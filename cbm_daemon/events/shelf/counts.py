"""A count gives all that is on the shelf, and must never be mistaken for a change of it."""

from typing import Any

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_whole, required
from cbm_daemon.events.payloads import Document


def is_signed(count: Any) -> bool:
    """Whether a count is written as a change, such as +5. Read as a number, it would be 5."""
    return isinstance(count, str) and count.strip().startswith(("+", "-", "−"))


def read_count(fields: Document) -> int:
    """The field `count` of a `stock` event."""
    if is_signed(count := required(fields, "count")):
        raise EventError(
            f"count {quote(count)} is a change, but a stock event gives all that is on the shelf; "
            "record spares that arrive as a delivery"
        )
    fields["count"] = whole = as_whole(count, "count")
    return whole
