"""The words in which the history names each kind of entry, and the way by which it came.

The way matters, because only a sign-in vouches for the name on an entry.
"""

from typing import Literal

from cbm_adapters.language import marked
from cbm_daemon.events.event import CLOCK_SOURCE, STAFF_SOURCE, is_from_file
from cbm_daemon.events.payloads import Document

EVENT_NAMES = {
    "failure": marked("Failure"),
    "replacement": marked("Replacement"),
    "swap": marked("Swap"),
    "recovery": marked("Recovery"),
    "heartbeat": marked("Heartbeat"),
    "snapshot": marked("Snapshot"),
    "measurement": marked("Measurement"),
    "retraction": marked("Retraction"),
    "stock": marked("Stock count"),
    "delivery": marked("Delivery"),
    "meter": marked("Meter correction"),
    "settlement": marked("Answer to a doubt"),
    "window": marked("Window"),
}
STEP_NAMES = {
    "delivered": marked("Delivered"),
    "returned": marked("Returned from repair"),
    "as_built": marked("In place from the start"),
    "fitted": marked("Fitted"),
    "moved": marked("Moved"),
    "failed": marked("Failed in service"),
    "removed": marked("Removed"),
}
WHEREABOUTS_NAMES = {
    "on_shelf": marked("on the shelf"),
    "working": marked("fitted and working"),
    "failed": marked("failed"),
    "removed": marked("removed"),
}
Via = Literal["signed_in", "typed", "imported", "mqtt", "daemon"]
VIA_NAMES: dict[Via, str] = {
    "signed_in": marked("signed in"),
    "typed": marked("typed"),
    "imported": marked("imported"),
    "mqtt": marked("over MQTT"),
    "daemon": marked("by the daemon"),
}


def event_via(source: str, fields: Document) -> Via:
    """Says how an event came.

    Any sender can write the field `signed_in`, so it counts only in the staff's own entries.
    """
    if source == STAFF_SOURCE:
        return "signed_in" if "signed_in" in fields else "typed"
    if source == CLOCK_SOURCE:
        return "daemon"
    return "imported" if is_from_file(source) else "mqtt"


def action_via(action: Document) -> Via:
    """Says how an action came. One from a release without sign-in counts as typed."""
    via: Via = action.get("via", "daemon" if action["action"] == "upgrade" else "typed")
    return via
