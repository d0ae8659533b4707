"""The rules by which an order opens, waits, closes and opens again.

`judged` applies them after an event. They look only at the order and at the array as it is now.
"""

from dataclasses import replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.bursts import in_wake_of_blanket_failure
from cbm_daemon.assessment.strategies import calls_for_work, verdict_of
from cbm_daemon.assessment.work.short_list import lasts_as_it_is
from cbm_daemon.events.event import Key, just_after
from cbm_daemon.recommendations.due import dated
from cbm_daemon.recommendations.model import Outcome
from cbm_daemon.recommendations.progress import Closing, Progress
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import DAY_HOURS


def judged(last: Progress | None, now: Analysis, *, eased: bool) -> Progress | None:
    """The latest order as it stands now. `eased` says that a unit has just ceased to be down."""
    if last is None or last.outcome:
        return _while_closed(last, now)
    return _while_open(last, now, eased=eased)


def updated(progress: Progress, now: Analysis) -> Progress:
    """An open order with its severity and its due hour brought up to date."""
    if progress.outcome:
        return progress
    progress = _graded(progress, now)
    return dated(progress, basis_of(progress, now)) if progress.is_due else progress


def basis_of(progress: Progress, now: Analysis) -> Analysis:
    """The analysis on which the order's list, reason and due hour rest.

    It leaves out the unsure units if they may only be switched off, or if the array seems to have
    failed only through them.
    """
    seems_failed = now.margin < 0 and progress.severity < 3
    return now.certain if seems_failed or _has_unexplained(now.state) else now


def is_surely_due(now: Analysis) -> bool:
    """Unsure news alone opens nothing. It closes nothing either, as unsure units count as down."""
    return calls_for_work(now) and (now.certain is now or calls_for_work(now.certain))


def _may_be_due(now: Analysis) -> bool:
    """Whether work is due with or without the units that may only be off.

    Counting them as down is not always the cautious reading. Strategy 2 judges at the last failure,
    and at their later hour the estimate may be better than at the last real one.
    """
    off = {part: now.state.unexplained(part) for part in now.state.parts}
    return calls_for_work(now) or (
        any(off.values()) and calls_for_work(Analysis(now.state.as_if_working(off)))
    )


def after_retraction(last: Progress, now: Analysis, void: Key) -> Progress:
    """An event has become void. What was decided from it on is decided as if it had not come."""
    state = now.state
    if last.closing:
        has_come_back = last.units_left(state) > last.closing.units_left
        is_undone = has_come_back and last.closing.hours >= void[0]
    elif last.can_wait:
        is_undone = not last.work_has_begun(state) and (last.listed_before or void) >= void
    else:
        is_void = last.called is not None and last.called >= void and not is_surely_due(now)
        is_gone = is_void and not last.work_has_begun(state)
        return _call_taken_back(last, now) if is_gone else last
    if is_undone and calls_for_work(now):
        return replace(_due_again(last, now, escalations=0), called=last.called)
    if last.closing and _work_is_retracted(last, last.closing, state):
        return replace(last, outcome=None, closing=None, can_wait=True)
    return last


def _while_closed(last: Progress | None, now: Analysis) -> Progress | None:
    state = now.state
    if is_surely_due(now):
        severity = _severity_of(now.certain)
        if last and last.closing and last.units_left(state) > last.closing.units_left:
            return replace(_due_again(last, now, escalations=1), severity=severity)
        number = last.number + 1 if last else 1
        return _called(number, now, severity, escalations=severity)
    if last and _was_done_after_all(last, state):
        return replace(last, outcome="done", closing=_closing(last, state))
    return last


def _while_open(progress: Progress, now: Analysis, *, eased: bool) -> Progress:
    """Once work has begun, it closes as done. Before that, it can only be withdrawn."""
    state = now.state
    if progress.can_wait and calls_for_work(now):
        if not is_surely_due(now):
            return progress
        return replace(_due_again(progress, now, escalations=1), before_call=progress)
    if not progress.work_has_begun(state):
        progress = replace(progress, since=state.last_repair, listed_before=None)
        is_gone = _has_lost_its_cause(progress, now, eased=eased or progress.can_wait)
        return _call_taken_back(progress, now) if is_gone else progress
    if progress.listed_before is None:
        called = just_after(progress.called or progress.since)
        progress = replace(progress, listed_before=max(state.last_repair, called))
    left = progress.units_left(state)
    if _may_be_due(now) if progress.is_due else calls_for_work(now):
        # If units failed during the work, the same recommendation takes them on.
        return progress if left else replace(progress, since=state.last_repair, listed_before=None)
    if left and progress.is_due and _is_no_safer_than_at_call(progress, now):
        return progress
    if left and not progress.is_closed_by_staff(state):
        return replace(progress, can_wait=True, before_call=None)
    return _closed(replace(progress, can_wait=bool(left)), state, "done")


def _graded(progress: Progress, now: Analysis) -> Progress:
    """Unsure units make it no worse, and those that seem to be back make it no better."""
    severity = _severity_of(now.certain)
    if severity < progress.severity and not _has_unexplained(now.state):
        severity = min(_severity_of(now), progress.severity)
    if severity == progress.severity:
        return progress
    escalations = progress.escalations + max(severity - progress.severity, 0)
    return replace(progress, severity=severity, escalations=escalations)


def _severity_of(now: Analysis) -> int:
    """Only a margin that work can raise counts: with `tolerate = 0` a new array has none."""
    if now.margin < 0:
        return 3
    margin = now.repairable_margin
    return 2 if margin and margin.losses <= 0 else 1


def _called(number: int, now: Analysis, severity: int, escalations: int) -> Progress:
    state, margin = now.state, now.repairable_margin
    losses = margin.losses if margin else None
    return Progress(
        number, state.last_repair, severity, escalations, called=state.key, margin_at_call=losses
    )


def _due_again(progress: Progress, now: Analysis, escalations: int) -> Progress:
    again = _called(progress.number, now, progress.severity, progress.escalations + escalations)
    return replace(again, due=progress.due)


def _is_no_safer_than_at_call(progress: Progress, now: Analysis) -> bool:
    """Work begins a cycle, which silences strategies 1 and 2.

    It may still leave the margin no wider than at the call: other units have failed meanwhile, or
    the crew has mended a channel while whole subarrays stay lost. Such work is enough only if the
    array now lasts until the next visit.
    """
    then, margin = progress.margin_at_call, now.repairable_margin
    is_no_wider = then is not None and margin is not None and margin.losses <= then
    return is_no_wider and not lasts_as_it_is(now)


def _has_unexplained(state: ArrayState) -> bool:
    return any(state.unexplained(part) for part in state.parts)


def _has_lost_its_cause(progress: Progress, now: Analysis, *, eased: bool) -> bool:
    """Whether a call for work that has not begun is to be taken back.

    After a recovery or a retraction it is enough that no strategy calls for work. Hours without a
    failure also improve the estimates, but only a little at a time, and a verdict near its limit
    would close and open the order again and again. So otherwise every strategy must be back at
    `operate`.

    A new call may have come from the first reports of a burst. It is also taken back if those
    prove to be most of a node, which may only be off or without power.
    """
    if progress.called is None or not progress.is_new(now.state):
        return not _may_be_due(now) and (eased or verdict_of(now) == "operate")
    if not calls_for_work(now):
        return True
    return _has_unexplained(now.state) and not calls_for_work(
        _as_sure_as_then(now, progress.called)
    )


def _as_sure_as_then(now: Analysis, called: Key) -> Analysis:
    """With the unsure units working, except for those that only seem to be back since the call."""
    state, working = now.state, in_wake_of_blanket_failure(now.state)
    for part, units in state.parts.items():
        for unit in state.unsure(part):
            spell = units.spells[unit]
            if spell.cause != "own" or spell.back is None or spell.back.key <= called:
                working.setdefault(part, set()).add(unit)
    return Analysis(state.as_if_working(working))


def _call_taken_back(progress: Progress, now: Analysis) -> Progress:
    """An order whose rest could wait before this call waits again. Any other is withdrawn."""
    waiting = progress.before_call
    if waiting and waiting.work_has_begun(now.state) and waiting.units_left(now.state):
        return replace(waiting, escalations=progress.escalations)
    return _closed(replace(progress, can_wait=False), now.state, "withdrawn")


def _work_is_retracted(last: Progress, closing: Closing, state: ArrayState) -> bool:
    """A replacement, or staff's leave to close it, is void; but the array is still safe."""
    if last.outcome != "done" or not last.work_has_begun(state):
        return False
    left = last.units_left(state)
    if last.can_wait and left and not last.is_closed_by_staff(state):
        return True
    return left > closing.units_left and state.spares_used < closing.spares_used


def _was_done_after_all(last: Progress, state: ArrayState) -> bool:
    """It was withdrawn as BSKK saw its units recover, and they prove to have been replaced."""
    if last.outcome != "withdrawn" or last.closing is None or not last.work_has_begun(state):
        return False
    then = state.last_repair[0] <= last.closing.hours + DAY_HOURS
    return then and not last.units_left(state)


def _closed(progress: Progress, state: ArrayState, outcome: Outcome) -> Progress:
    progress = replace(progress, listed_before=progress.listed_before or just_after(state.key))
    return replace(progress, outcome=outcome, closing=_closing(progress, state), before_call=None)


def _closing(progress: Progress, state: ArrayState) -> Closing:
    return Closing(state.hours, progress.units_left(state), state.spares_used)
