"""Moves an order through the table in `phases.py`, and keeps its severity and due hour current."""

from dataclasses import replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.events.event import just_after
from cbm_daemon.recommendations.due import with_due_hour
from cbm_daemon.recommendations.news import causes_left, has_unexplained, is_surely_due, news_of
from cbm_daemon.recommendations.phases import DUE, OUTCOMES, TRANSITIONS, News, Phase
from cbm_daemon.recommendations.progress import Call, Closing, Progress


def judged(order: Progress | None, now: Analysis, *, is_eased: bool = False) -> Progress | None:
    """Return the array's latest order after an event, in the phase that the event has led to.

    The result may be a newly opened order. It is None if the array has never had an order. For
    `is_eased`, see `news_of`.
    """
    if order is None:
        return opened(None, now) if is_surely_due(now) else None
    news = news_of(order, now, is_eased=is_eased)
    if news is None:
        return order
    if news == "called" and order.outcome:
        return opened(order, now)
    order = after(order, news, now)
    # These two kinds of news only say whether work has begun. The order is judged again in its new
    # phase, because the same event may also have finished the work.
    is_half_way = news in ("work_begun", "work_contradicted")
    return judged(order, now, is_eased=is_eased) if is_half_way else order


def opened(last: Progress | None, now: Analysis, phase: Phase = "due") -> Progress:
    """Return the array's next order. `last` is the closed order before it, if there is one."""
    number, severity = last.next_number if last else 1, _severity_of(now.certain)
    return Progress(number, phase, now.state.key, _call(now), severity, escalations=severity)


def after(order: Progress, news: News, now: Analysis) -> Progress:
    """Return the order in the phase to which this news leads, or unchanged if it leads nowhere."""
    phase = TRANSITIONS[order.phase].get(news)
    if phase is None:
        return order
    if phase in OUTCOMES:
        return closed(order, phase, now)
    moved = replace(order, phase=phase, entered=now.state.key, closing=None)
    if phase in DUE and not order.is_due:
        return called_again(moved, now)
    if news == "cause_gone" and order.earlier_call:
        return replace(moved, call=order.earlier_call, earlier_call=None)
    if phase == "due":  # Only a further repair will count as work on this call.
        return replace(moved, call=replace(order.call, last_repair=now.state.last_repair))
    return moved


def called_again(order: Progress, now: Analysis) -> Progress:
    """Return the order with a new call at the present event, so that people are told again."""
    return replace(
        order,
        call=_call(now),
        earlier_call=order.call,
        severity=_severity_of(now.certain),
        escalations=order.next_escalation,
    )


def closed(order: Progress, phase: Phase, now: Analysis) -> Progress:
    """Return the order in this closed phase, with a note of the failures that belong to it."""
    state = now.state
    has_work = order.closing or phase != "withdrawn"
    failed_before = order.failed_before(state) if has_work else just_after(state.key)
    order = replace(order, phase=phase, entered=state.key, closing=Closing(failed_before, 0))
    return replace(order, closing=Closing(failed_before, order.units_left(state)))


def updated(order: Progress, now: Analysis) -> Progress:
    """Return an open order with its severity and due hour up to date. A closed order is kept."""
    if order.outcome:
        return order
    order = _with_severity(order, now)
    if not order.is_due:
        return order
    call, state = order.call, now.state
    call = replace(
        call,
        # A late event may have added a cause, or a contradicted record removed an earlier repair.
        causes=max(call.causes, causes_left(now, call.key or state.key)),
        last_repair=min(call.last_repair, state.last_repair),
        worst_severity=max(call.worst_severity, order.severity),
    )
    return replace(order, call=with_due_hour(call, analysis_for(order, now)))


def analysis_for(order: Progress, now: Analysis) -> Analysis:
    """Return the analysis on which the order's list, reason and due hour rest.

    That is normally `now`, in which unsure units count as down. They count as working if some may
    only be switched off, or if the array seems to have failed only through them.
    """
    seems_failed = now.margin < 0 and order.severity < 3
    return now.certain if seems_failed or has_unexplained(now.state) else now


def _call(now: Analysis) -> Call:
    state, margin = now.state, now.repairable_margin
    return Call(state.key, state.last_repair, margin.remaining if margin else None)


def _with_severity(order: Progress, now: Analysis) -> Progress:
    """Return the order with its present severity. Each step up counts as one escalation.

    Only sure reports change the severity: an unsure failure does not raise it, and an unconfirmed
    recovery does not lower it.
    """
    severity = _severity_of(now.certain)
    if severity < order.severity and not has_unexplained(now.state):
        severity = min(_severity_of(now), order.severity)
    if severity <= order.severity:
        return replace(order, severity=severity)
    escalations = order.next_escalation + severity - order.severity - 1
    return replace(order, severity=severity, escalations=escalations)


def _severity_of(now: Analysis) -> int:
    """Return 3 if the array has failed, 2 if it has no margin left, and otherwise 1.

    Only a margin that work can raise counts. With `tolerate = 0`, even a new array has no margin,
    and its orders would all have severity 2.
    """
    if now.margin < 0:
        return 3
    margin = now.repairable_margin
    return 2 if margin and margin.remaining <= 0 else 1
