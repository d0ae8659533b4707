"""This package checks and stores what the staff do, such as recording a replacement.

The page, the HTTP API and the commands all come here, so one set of rules holds for all three. An
*action* is the stored record of who did what, and when. An acknowledgement, a shelving, a note or a
plan is only an action. An action that changes what is known of an array, the spares or the calendar
also adds events to the log.

The main types are these:

- `Request` (`requests.py`) is what a person asks for.
- `NeedsConfirmation` (`checks.py`) is raised for a request that looks like a slip but may be true.
  The person can confirm it. Any other `Refusal` cannot be overridden.
- `Consequences` (`consequences.py`) is the preview of a request, worked out on a copy of the post.
- `Attention` (`charge.py`) says who has acknowledged or shelved an order.

**Example: the crew records that it has replaced module 17 of order `tx-1`.**

1. `parse_request` turns the submitted fields into a `Request`.
2. `check` tests the person's role, turns a label into a position, and makes sure that the order
   lists the unit (`rows.py`). It raises a `NeedsConfirmation` if, say, the stock is 0.
3. `act` appends a signed `replacement` event to the log and saves the action, in one transaction.
4. The post's next step applies that event like any other. This package never changes an array's
   state itself.

`corrections.py`, `doubts.py`, `shelf.py`, `swaps.py` and `windows.py` each serve one kind of
action.
"""

from cbm_daemon.post.staff.actions import MAX_SHELVING_HOURS, act
from cbm_daemon.post.staff.charge import Attention, attention
from cbm_daemon.post.staff.checks import NeedsConfirmation, check
from cbm_daemon.post.staff.consequences import foresee
from cbm_daemon.post.staff.requests import Request, parse_request

__all__ = [
    "MAX_SHELVING_HOURS",
    "Attention",
    "NeedsConfirmation",
    "Request",
    "act",
    "attention",
    "check",
    "foresee",
    "parse_request",
]
