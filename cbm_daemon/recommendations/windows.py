"""How an order goes into a granted window, and how it comes out again.

The engine judges an order by the array's events alone. These rules come after it, because they
also depend on the calendar and the time of day. `Progress.window` holds their result.

- Work that a strategy calls for waits for the next window while the array lasts until then within
  `max_risk`. When that ceases to hold, the order *comes forward*: it gets a new call, and so a new
  due hour and an alarm. It also comes forward if the window has no time for any of its units.
- If its window goes from the calendar instead, the order keeps the due hour that it would have had
  without that window, unless that hour has passed while the work was told to wait.
- An open order that no strategy calls for always goes into the next window.
- An array with no open order gets one in the phase `planned` once the window is near.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.high_risk import WELL_WITHIN
from cbm_daemon.assessment.work.waiting import may_wait
from cbm_daemon.assessment.work.whole_list import spare_of
from cbm_daemon.events.windows import Window
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.recommendations.news import causes_left
from cbm_daemon.recommendations.progress import Progress
from cbm_daemon.recommendations.transitions import (
    after,
    analysis_for,
    called_again,
    opened,
    updated,
)


@dataclass(frozen=True)
class NextWindow:
    """The next window that has hours left, as one array sees it."""

    window: Window
    ahead_hours: float
    """The operating hours until the window begins. They are 0 while it is under way."""
    cover_hours: float
    """The operating hours until the following window begins."""
    is_near: bool
    """The window begins within the post's lead time."""


@dataclass(frozen=True)
class Share:
    """One array's part of the work in a window."""

    start: float
    """The start of the window, in Unix time."""
    start_hours: float
    """The reading that the meter is expected to have then."""
    units: Sequence[ListedUnit]
    left_out: int
    """The further units for which the window has no hours, or the shelf no spares."""


def in_or_out_of_window(
    order: Progress, now: Analysis, coming: NextWindow | None, time: float
) -> Progress:
    """Return the open order in the next window or out of it, by the rules above.

    `time` is the present, in Unix time. Planned work is withdrawn if its window has been called
    off.
    """
    if order.is_due:
        return _due_work_in_or_out(order, now, coming, time)
    if order.phase == "planned" and order.window is not None:
        is_there = coming is not None and coming.window.start == order.window
        if order.window <= time and not is_there:
            order = replace(order, has_missed_window=True)
        if not order.has_missed_window and not is_there and _is_called_off(order, coming):
            return after(order, "cause_gone", now)
    return replace(order, window=coming.window.start if coming else None)


def planned(last: Progress | None, now: Analysis, start: float) -> Progress:
    """Return a new order that fills the window which begins at the Unix time `start`."""
    order = opened(last, now, "planned")
    return replace(order, call=replace(order.call, key=None), window=start)


def ended_if_done(
    order: Progress, now: Analysis, published: Recommendation, wanted: Sequence[ListedUnit]
) -> Progress:
    """Close an order that no strategy calls for, once its units in a window need no more work.

    `wanted` are the units that the array would now replace in a window. The engine cannot close
    this order, because it does not know which units had a place in the window.
    """
    listed = set(map(spare_of, published["replace"]))
    is_planned = published["state"] == "open" and (
        order.phase == "planned" or published.get("window")
    )
    if order.is_due or not is_planned or listed.intersection(map(spare_of, wanted)):
        return order
    if order.phase != "planned" or _has_been_worked_on(order, now):
        return after(order, "window_work_done", now)
    return order if wanted else after(order, "cause_gone", now)


def without_a_place(order: Progress, now: Analysis) -> Progress:
    """Take an order out of a window that has no hours or spares for any of its units.

    This is for an order that no strategy calls for. Planned work closes, and the rest of a partly
    done order stays open.
    """
    if order.phase != "planned":
        return replace(order, window=None)
    return after(
        order, "window_work_done" if _has_been_worked_on(order, now) else "cause_gone", now
    )


def brought_forward(order: Progress, now: Analysis) -> Progress:
    """Take due work out of its window and give it a new call, so that it is due from now."""
    if order.window is None:
        return order
    again = replace(called_again(order, now), earlier_call=order.earlier_call, window=None)
    return updated(replace(again, phase="due") if order.phase == "in_progress" else again, now)


def _has_been_worked_on(order: Progress, now: Analysis) -> bool:
    """Tell whether any unit has been replaced since the order entered its phase.

    `Progress.work_has_begun` would miss the replacement of a drifting unit, which is no repair
    because the unit still worked.
    """
    return now.state.latest_work.last_replacement > order.entered


def _is_called_off(order: Progress, coming: NextWindow | None) -> bool:
    """Tell whether planned work that has lost its window has no other window to go to.

    The work goes to the next window if that is near, or is the same window moved to a new date.
    """
    return coming is None or not (coming.is_near or order.window == coming.window.moved_from)


def _keeps_due_hour(order: Progress, now: Analysis, coming: NextWindow | None, time: float) -> bool:
    """Tell whether the order's window was undone, cancelled or moved, and its due hour holds.

    The due hour does not hold if it passed while the work was told to wait.
    """
    due, since_hours = order.call.due, order.call.waits_since_hours
    if order.window is None or due is None or since_hours is None:
        return False
    has_gone = time < order.window and not (coming and coming.window.start == order.window)
    return has_gone and not since_hours < due.hours <= now.state.hours


def _due_work_in_or_out(
    order: Progress, now: Analysis, coming: NextWindow | None, time: float
) -> Progress:
    """Put due work into the next window if the array lasts until then, or else take it out."""
    analysis = analysis_for(order, now)
    limit = _share_of_max_risk(order, now, coming) if coming else 0.0
    if coming and may_wait(analysis, coming.ahead_hours, limit):
        if order.call.waits_since_hours is None:
            order = replace(order, call=replace(order.call, waits_since_hours=now.state.hours))
        return replace(order, window=coming.window.start)
    if _keeps_due_hour(order, now, coming, time):
        # Staff have been told that no stop is needed, so they must be alerted again.
        call = replace(order.call, waits_since_hours=None)
        order = replace(order, call=call, window=None, escalations=order.next_escalation)
    order = brought_forward(order, now)
    if coming is None:
        return order
    call = replace(order.call, too_late_window=coming.window.start)
    hours = analysis.state.hours
    if call.due and call.due.hours > hours + coming.ahead_hours:
        # The lead time would outlast the very window that the array cannot wait for.
        safe_hours = analysis.outlook.hours_within_risk(
            analysis.config.max_risk, coming.ahead_hours
        )
        due_hours = hours + min(safe_hours, coming.ahead_hours)
        call = replace(call, due=replace(call.due, hours=due_hours, earlier_hours=due_hours))
    return replace(order, call=call)


def _share_of_max_risk(order: Progress, now: Analysis, coming: NextWindow) -> float:
    """Return the share of `max_risk` within which the risk must lie for the work to wait.

    The share is normally 1. It is `WELL_WITHIN` if this window has already been too late for the
    order, unless a fault behind the call has gone since. The risk until a window falls as the
    window nears, and each failure lifts it again. With one limit for both directions, staff would
    be told by turns to ask for a stop and to wait.
    """
    call = order.call
    if order.window is not None or call.too_late_window != coming.window.start:
        return 1.0
    is_eased = causes_left(now, call.key or now.state.key) < call.causes
    return 1.0 if is_eased else WELL_WITHIN
