"""Compares an order with the array as it is now, and names the news for the table of phases."""

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.bursts import in_wake_of_blanket_failure
from cbm_daemon.assessment.strategies import calls_for_work, verdict_of
from cbm_daemon.assessment.work.short_list import (
    lasts_until_next_visit,
    risk_calls_before_next_visit,
)
from cbm_daemon.events.event import Key, just_after
from cbm_daemon.recommendations.phases import News
from cbm_daemon.recommendations.progress import Call, Progress, down_before
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import DAY_HOURS


def news_of(order: Progress, now: Analysis, *, is_eased: bool = False) -> News | None:
    """Return what has happened to the order, or None if nothing calls for a change of phase.

    `is_eased` says that the grounds of the call may have changed, as with new settings. The call is
    then taken back as soon as no strategy calls for work.
    """
    match order.phase:
        case "due" | "due_again":
            return _before_work(order, now, is_eased=is_eased)
        case "in_progress":
            return _during_work(order, now)
        case "can_wait":
            return _while_waiting(order, now)
        case "planned":
            return "called" if is_surely_due(now) else None
        case "done" | "done_in_part" | "withdrawn":
            return _while_closed(order, now)


def is_surely_due(now: Analysis) -> bool:
    """Tell whether a strategy calls for work both with the unsure units down and with them working.

    Unsure units alone therefore open no order. They close no order either, because the verdict
    counts them as down.
    """
    return calls_for_work(now) and (now.certain is now or calls_for_work(now.certain))


def has_unexplained(state: ArrayState) -> bool:
    """Tell whether any unit that counts as down may only be switched off or without power."""
    return any(state.unexplained(part) for part in state.parts)


def causes_left(now: Analysis, called: Key) -> int:
    """Count the faults that are left of those behind the call at the event `called`.

    They are the units that had failed by then and are still down, and the units that are beyond a
    limit. Sidelobes that call for work count as one more fault.
    """
    beyond_limits = sum(
        int(now.lost[part].sum() - units.down.sum()) for part, units in now.state.parts.items()
    )
    return _surely_down(now.state, just_after(called)) + beyond_limits + bool(now.pattern_call)


def _before_work(order: Progress, now: Analysis, *, is_eased: bool) -> News | None:
    if order.work_has_begun(now.state):
        return "work_begun"
    if not _has_lost_its_cause(order.call, now, is_eased=is_eased):
        return None
    if order.phase == "due_again" and not _surely_down(now.state, now.state.last_repair):
        return "all_replaced"
    return "cause_gone"


def _during_work(order: Progress, now: Analysis) -> News | None:
    state = now.state
    if not order.work_has_begun(state):
        return "work_contradicted"
    if _may_be_due(now):
        is_list_done = not order.units_left(state) and is_surely_due(now)
        return "only_new_failures_left" if is_list_done else None
    if not _surely_down(state, order.failed_before(state)):
        return "all_replaced"
    # Work that stops short of the short list would only bring the crew back under a new alarm.
    is_too_little = _is_no_safer_than_at_call(order.call, now) or risk_calls_before_next_visit(now)
    return None if is_too_little else "safe_enough"


def _while_waiting(order: Progress, now: Analysis) -> News | None:
    if calls_for_work(now):
        return "called" if is_surely_due(now) else None
    return None if order.units_left(now.state) else "all_replaced"


def _while_closed(order: Progress, now: Analysis) -> News | None:
    state = now.state
    if is_surely_due(now):
        has_come_back = order.closing and order.units_left(state) > order.closing.units_left
        return "cause_returned" if has_come_back else "called"
    # An order that was withdrawn as BSKK saw its units recover may prove to have been carried out.
    if order.phase != "withdrawn" or not order.work_has_begun(state):
        return None
    was_then = state.last_repair[0] <= order.entered[0] + DAY_HOURS
    return "all_replaced" if was_then and not order.units_left(state) else None


def _surely_down(state: ArrayState, failed_before: Key) -> int:
    """Count the units that failed before this event and are down, unless they may be unpowered."""
    down = down_before(state, failed_before)
    return sum(len(units - state.unexplained(part)) for part, units in down.items())


def _may_be_due(now: Analysis) -> bool:
    """Tell whether work is due on either reading of the units that may only be switched off.

    Counting those units as down is not always the cautious reading. Strategy 2 judges at the last
    failure, and the estimate at their later hour may be better than at the last real failure.
    """
    off = {part: now.state.unexplained(part) for part in now.state.parts}
    return calls_for_work(now) or (
        any(off.values()) and calls_for_work(Analysis(now.state.as_if_working(off)))
    )


def _is_no_safer_than_at_call(call: Call, now: Analysis) -> bool:
    """Tell whether the work has left the margin no wider, and the array will not last as it is.

    Work begins a cycle, after which strategies 1 and 2 stop calling. The margin may still be no
    wider than at the call: other units have failed meanwhile, or the crew has mended a channel
    while whole subarrays stay lost. Such work is enough only if the array now lasts until the next
    visit.
    """
    margin = now.repairable_margin
    is_no_wider = call.margin is not None and margin is not None and margin.remaining <= call.margin
    return is_no_wider and not lasts_until_next_visit(now)


def _has_lost_its_cause(call: Call, now: Analysis, *, is_eased: bool) -> bool:
    """Tell whether to take back a call on which no work has begun.

    If a fault behind the call has gone, it is enough that no strategy calls for work. Otherwise
    every strategy must be back at `operate`. The reason is that hours without a failure improve the
    estimates a little at a time, so a verdict near its limit would close and open the order again
    and again.

    A call of the last hour or two (`Call.is_new`) is taken back as soon as no strategy calls. Such
    a call may have come from the first reports of a mass failure, so it is also taken back if it
    needs units that now seem only to be off or without power.
    """
    if call.key and call.is_new(now.state):
        if not calls_for_work(now):
            return True
        return has_unexplained(now.state) and not calls_for_work(_as_sure_as_then(now, call.key))
    if _may_be_due(now):
        return False
    is_eased = is_eased or causes_left(now, call.key or now.state.key) < call.causes
    return is_eased or verdict_of(now) == "operate"


def _as_sure_as_then(now: Analysis, called: Key) -> Analysis:
    """Return the analysis with the unsure units working, to judge a new call again.

    A unit that failed by its own fault, and has only seemed to recover since the call, stays down.
    An unconfirmed recovery must not take the call back.
    """
    state, working = now.state, in_wake_of_blanket_failure(now.state)
    for part, units in state.parts.items():
        for unit in state.unsure(part):
            spell = units.spells[unit]
            if (
                spell.cause != "own"
                or spell.working_since is None
                or spell.working_since.key <= called
            ):
                working.setdefault(part, set()).add(unit)
    return Analysis(state.as_if_working(working))
