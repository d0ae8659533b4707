"""Reads the count of a `stock` event, which is the number of all spares on the shelf.

Someone who writes `+5` means five more. Reading that as a stock of 5 would be wrong, so a count
with a sign is rejected.
"""

from typing import Any

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_whole, required
from cbm_daemon.events.payloads import Document


def is_signed(count: Any) -> bool:
    """Whether a count is written as a change, such as `+5`."""
    return isinstance(count, str) and count.strip().startswith(("+", "-", "−"))


def read_count(fields: Document) -> int:
    if is_signed(count := required(fields, "count")):
        raise EventError(
            f"count {quote(count)} is a change, but a stock event gives all that is on the shelf; "
            "record spares that arrive as a delivery"
        )
    fields["count"] = whole = as_whole(count, "count")
    return whole
