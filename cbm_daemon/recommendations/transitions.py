"""Moves an order through the table in `phases.py`, and keeps its severity and due hour current."""

from dataclasses import replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.events.event import just_after
from cbm_daemon.recommendations.due import dated
from cbm_daemon.recommendations.news import causes_left, has_unexplained, is_surely_due, news_of
from cbm_daemon.recommendations.phases import DUE, OUTCOMES, TRANSITIONS, News, Phase
from cbm_daemon.recommendations.progress import Call, Closing, Progress


def judged(order: Progress | None, now: Analysis, *, is_eased: bool = False) -> Progress | None:
    """The array's latest order after an event. For `is_eased`, see `news_of`."""
    if order is None:
        return opened(None, now) if is_surely_due(now) else None
    news = news_of(order, now, is_eased=is_eased)
    if news is None:
        return order
    if news == "called" and order.outcome:
        return opened(order, now)
    order = after(order, news, now)
    # These two only say whether work has begun. What follows from that is further news.
    is_half_way = news in ("work_begun", "work_contradicted")
    return judged(order, now, is_eased=is_eased) if is_half_way else order


def opened(last: Progress | None, now: Analysis, phase: Phase = "due") -> Progress:
    """The array's next order, after the `last` one has closed."""
    number, severity = last.next_number if last else 1, _severity_of(now.certain)
    return Progress(number, phase, now.state.key, _call(now), severity, escalations=severity)


def after(order: Progress, news: News, now: Analysis) -> Progress:
    """The order in the phase that the table gives. It is the same object if the table has none."""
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
    if phase == "due":  # The work done so far no longer counts as the beginning of this call's.
        return replace(moved, call=replace(order.call, last_repair=now.state.last_repair))
    return moved


def called_again(order: Progress, now: Analysis) -> Progress:
    """The order with a call at the present event. People must be told of it anew."""
    return replace(
        order,
        call=_call(now),
        earlier_call=order.call,
        severity=_severity_of(now.certain),
        escalations=order.next_escalation,
    )


def closed(order: Progress, phase: Phase, now: Analysis) -> Progress:
    state = now.state
    has_work = order.closing or phase != "withdrawn"
    failed_before = order.failed_before(state) if has_work else just_after(state.key)
    order = replace(order, phase=phase, entered=state.key, closing=Closing(failed_before, 0))
    return replace(order, closing=Closing(failed_before, order.units_left(state)))


def updated(order: Progress, now: Analysis) -> Progress:
    """An open order with its severity and its due hour brought up to date."""
    if order.outcome:
        return order
    order = _graded(order, now)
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
    return replace(order, call=dated(call, basis_of(order, now)))


def basis_of(order: Progress, now: Analysis) -> Analysis:
    """The analysis on which the order's list, reason and due hour rest.

    It leaves out the unsure units if they may only be switched off, or if the array seems to have
    failed only through them.
    """
    seems_failed = now.margin < 0 and order.severity < 3
    return now.certain if seems_failed or has_unexplained(now.state) else now


def _call(now: Analysis) -> Call:
    state, margin = now.state, now.repairable_margin
    return Call(state.key, state.last_repair, margin.losses if margin else None)


def _graded(order: Progress, now: Analysis) -> Progress:
    """Unsure units make an order no worse, and those that seem to be back make it no better."""
    severity = _severity_of(now.certain)
    if severity < order.severity and not has_unexplained(now.state):
        severity = min(_severity_of(now), order.severity)
    if severity <= order.severity:
        return replace(order, severity=severity)
    escalations = order.next_escalation + severity - order.severity - 1
    return replace(order, severity=severity, escalations=escalations)


def _severity_of(now: Analysis) -> int:
    """Only a margin that work can raise counts: with `tolerate = 0` a new array has none."""
    if now.margin < 0:
        return 3
    margin = now.repairable_margin
    return 2 if margin and margin.losses <= 0 else 1
