"""The life of an order: its phases, and the news that moves it from one phase to the next.

An order opens when work is surely due on an array. An array has at most one open order, which
lists every unit that is worth replacing, including those that fail after the order has opened.
The usual courses are these:

    the crew replaces the whole list        due -> in_progress -> done
    the crew replaces enough of it          due -> in_progress -> can_wait
    ... and staff close the rest            can_wait -> done_in_part
    ... or further units fail               can_wait -> due_again -> in_progress -> done
    the failure was a false report          due -> withdrawn
    a granted window is filled              planned -> done

After each event, `news.py` compares the order with the array and names the news, if there is any.
`TRANSITIONS` gives the next phase. `transitions.py` makes the move, and notes on the order what
the new phase needs, such as the hour of a new call. One event may bring two moves: a record of
the whole list is both "work_begun" and "all_replaced".

Four things go with the phase, and are not phases themselves:

- A *call* is the moment at which work became due. The due hour is counted from the call
  (`due.py`). An order gets a new call whenever it enters `due` or `due_again` from a phase in which
  no work was due.
- The *severity* says how near the array is to failing. A rise in severity, or a new call, is an
  *escalation*: people must be told again.
- An open order may be in a granted *window*. It then raises no alarm, even if work is due.
  `windows.py` has those rules, and it alone opens a `planned` order.
- Who has acknowledged the order, and which plan is saved, are read from the staff's actions. An
  action counts until the order's next escalation (`is_in_force`).

The table has no row for undoing. When a staff action is undone, `engine/undoing.py` takes the
order from before that action through the events since, as if the action had not happened.

To add a phase, give it a row in the table, a branch in `news.news_of`, and a place in `DUE` or in
`OUTCOMES` if it belongs there.
"""

from typing import Literal

Phase = Literal[
    # The order is open, and work is due.
    "due",  # No work has been done since the call.
    "due_again",  # The same, for an order whose rest could wait before this call.
    "in_progress",  # Work has begun, but is not yet enough.
    # The order is open, and no work is due.
    "can_wait",  # The work done has made the array safe, and some units are still down.
    "planned",  # The order fills a granted window, and no strategy has called for it.
    # The order is closed.
    "done",
    "done_in_part",  # Staff closed the order while its rest could wait.
    "withdrawn",  # The cause went away before any work was done.
]

News = Literal[
    "called",  # Work is surely due.
    "cause_gone",  # No strategy calls any more, though no work has been done.
    "work_begun",  # A failed unit has been replaced since the call.
    "work_contradicted",  # BSKK still reports every unit that was said to be replaced.
    "only_new_failures_left",  # The list is done, but units that failed since keep work due.
    "safe_enough",  # No strategy calls for the units that are left.
    "all_replaced",  # Every unit that was down at the latest repair works again.
    "closed_by_staff",
    "window_work_done",  # The units that had a place in a window are replaced.
    "cause_returned",  # Work is surely due, and a unit that the order had struck off is down.
]

TRANSITIONS: dict[Phase, dict[News, Phase]] = {
    "due": {"work_begun": "in_progress", "cause_gone": "withdrawn"},
    "due_again": {"work_begun": "in_progress", "cause_gone": "can_wait", "all_replaced": "done"},
    "in_progress": {
        "work_contradicted": "due",
        "only_new_failures_left": "due",
        "safe_enough": "can_wait",
        "all_replaced": "done",
    },
    "can_wait": {
        "called": "due_again",
        "all_replaced": "done",
        "closed_by_staff": "done_in_part",
        "window_work_done": "done_in_part",
    },
    "planned": {
        "called": "due",
        "cause_gone": "withdrawn",
        "closed_by_staff": "withdrawn",
        "window_work_done": "done",
    },
    "done": {"cause_returned": "due"},
    "done_in_part": {"cause_returned": "due"},
    "withdrawn": {"cause_returned": "due", "all_replaced": "done"},
}
"""News that a phase does not list leaves the order as it is.

The one exception is "called" after an order has closed, which opens the array's next order.
"""

DUE: frozenset[Phase] = frozenset({"due", "due_again", "in_progress"})
"""In these phases the order has a due hour, and outside a window it raises an alarm."""

Outcome = Literal["done", "withdrawn"]
OUTCOMES: dict[Phase, Outcome] = {"done": "done", "done_in_part": "done", "withdrawn": "withdrawn"}
"""The closed phases, each with the `outcome` that is published for it."""
