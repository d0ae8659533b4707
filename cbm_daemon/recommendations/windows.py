"""How an order goes into a granted window, and how it comes out again.

The engine judges an order by the array's events alone. These rules come after it, because they
also depend on the calendar and the time of day. `Progress.window` holds their result.

- Work that a strategy calls for waits for the next window while the array lasts until then within
  `max_risk`. When that ceases to hold, the order *comes forward*: it gets a new call, and so a new
  due hour and an alarm. It also comes forward if the window has no time for any of its units.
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
from cbm_daemon.recommendations.transitions import after, basis_of, called_again, opened, updated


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
    """Of the window, in Unix time."""
    start_hours: float
    """The reading that the meter is expected to have then."""
    units: Sequence[ListedUnit]
    left_out: int
    """The further units for which the window has no hours, or the shelf no spares."""


def timed(order: Progress, now: Analysis, coming: NextWindow | None, time: float) -> Progress:
    """An open order in the next window or out of it. `time` is the present, in Unix time."""
    if order.is_due:
        return _called_work(order, now, coming)
    if order.phase == "planned" and _is_called_off(order, coming, time):
        return after(order, "cause_gone", now)
    return replace(order, window=coming.window.start if coming else None)


def planned(last: Progress | None, now: Analysis, start: float) -> Progress:
    """The order that fills the window which begins at this time."""
    order = opened(last, now, "planned")
    return replace(order, call=replace(order.call, key=None), window=start)


def ended_if_done(
    order: Progress, now: Analysis, published: Recommendation, wanted: Sequence[ListedUnit]
) -> Progress:
    """Closes planned work once the array wants none of the units that the order listed.

    The engine cannot tell, as it does not know which units had a place in the window.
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
    """An order that no strategy calls for, and of whose units none has a place in the window."""
    if order.phase != "planned":
        return replace(order, window=None)
    return after(
        order, "window_work_done" if _has_been_worked_on(order, now) else "cause_gone", now
    )


def brought_forward(order: Progress, now: Analysis) -> Progress:
    """A call that has waited for a window leaves it, and is due from now."""
    if order.window is None:
        return order
    again = replace(called_again(order, now), earlier_call=order.earlier_call, window=None)
    return updated(replace(again, phase="due") if order.phase == "in_progress" else again, now)


def _has_been_worked_on(order: Progress, now: Analysis) -> bool:
    """A drifting unit still works, so its replacement is work but no repair."""
    return now.state.latest_work.last_replacement > order.entered


def _is_called_off(order: Progress, coming: NextWindow | None, time: float) -> bool:
    """Whether the order's window has been cancelled, and no other is near.

    A window that has passed leaves the order open, and a window that is moved takes it along.
    """
    if order.window is None or order.window <= time:
        return False
    if coming is None:
        return True
    return not coming.is_near and order.window not in (
        coming.window.start,
        coming.window.moved_from,
    )


def _called_work(order: Progress, now: Analysis, coming: NextWindow | None) -> Progress:
    basis = basis_of(order, now)
    limit = _share_of_max_risk(order, now, coming) if coming else 0.0
    if coming and may_wait(basis, coming.ahead_hours, limit):
        return replace(order, window=coming.window.start)
    order = brought_forward(order, now)
    if coming is None:
        return order
    call = replace(order.call, too_late_window=coming.window.start)
    hours = basis.state.hours
    if call.due and call.due.hours > hours + coming.ahead_hours:
        # The lead time would outlast the very window that the array cannot wait for.
        safe_hours = basis.outlook.hours_within_risk(basis.config.max_risk, coming.ahead_hours)
        due_hours = hours + min(safe_hours, coming.ahead_hours)
        call = replace(call, due=replace(call.due, hours=due_hours, earlier_hours=due_hours))
    return replace(order, call=call)


def _share_of_max_risk(order: Progress, now: Analysis, coming: NextWindow) -> float:
    """Staff who have been told to ask for a stop are not told otherwise after every quiet day.

    As the window nears, the risk until then falls, and each failure lifts it again. So an order
    goes back to a window that was too late for it only once the risk is well within `max_risk`,
    or when one of the faults behind its call has gone.
    """
    call = order.call
    if order.window is not None or call.too_late_window != coming.window.start:
        return 1.0
    is_eased = causes_left(now, call.key or now.state.key) < call.causes
    return 1.0 if is_eased else WELL_WITHIN
