"""By which hour the work of an order is due.

With a lead time, the work is due when that time is over. With `lead_hours = 0`, it is due before
the risk of waiting passes `max_risk`. In example 7.1 the seventh module fails at hour 3397, and
the chance that four more fail reaches 1% after 356 h, so the work is due by hour 3753.

In either case the work is due no later than the end of the outlook's safe hours.

Each further failure may bring the due hour nearer. It moves away again only when the settings
change, when work is called for anew, or within the hour in which it was set. That last rule keeps
the first reports of a switch to standby, which look like failures, from making the work overdue.
"""

import hashlib
from dataclasses import replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.recommendations.progress import Call, Due

_LONGEST_NOTICE_HOURS = 8760.0


def with_due_hour(call: Call, now: Analysis) -> Call:
    """Return the call with the due hour that follows from the array's present state."""
    config, hours, basis = now.config, now.state.hours, _due_basis(call, now)
    earlier_hours = _latest_due_hours(call, now, basis)
    # If the pattern calls for work, the sidelobes are over their limit, so the work cannot wait.
    is_dated_by_risk = not config.lead_hours and not now.pattern_call
    notice_hours = _LONGEST_NOTICE_HOURS if is_dated_by_risk else config.lead_hours
    due_hours = (call.key[0] if call.key else hours) + notice_hours
    if earlier_hours is not None:
        due_hours = min(due_hours, earlier_hours)
    if due_hours > hours and is_dated_by_risk:
        due_hours = _within_max_risk(now, due_hours)
    if due_hours > hours:
        due_hours = _within_safe_hours(now, due_hours)
    return replace(call, due=Due(float(due_hours), basis, hours, earlier_hours))


def _within_max_risk(now: Analysis, due_hours: float) -> float:
    """Return `due_hours`, or the hour at which the risk reaches `max_risk` if that is sooner."""
    hours, max_risk = now.state.hours, now.config.max_risk
    if now.outlook.risk(due_hours - hours, rough=True) <= max_risk:
        return due_hours
    return min(due_hours, hours + now.outlook.hours_within_risk(max_risk, due_hours - hours))


def _within_safe_hours(now: Analysis, due_hours: float) -> float:
    """Return `due_hours`, or the end of the safe hours if that is sooner."""
    outlook, hours, gamma = now.outlook_for_safe_hours, now.state.hours, now.config.gamma
    if outlook.risk(due_hours - hours, rough=True) <= 1 - gamma:
        return due_hours
    return min(due_hours, hours + outlook.safe_hours(gamma, due_hours - hours))


def _latest_due_hours(call: Call, now: Analysis, basis: str) -> float | None:
    """Return the due hour that was set before, which the new due hour must not exceed.

    The result is None if the order had no due hour, or if the call or the settings have changed. A
    due hour that was set within the present whole hour of the meter does not bind yet, so the due
    hour from before that is returned.
    """
    if (due := call.due) is None:
        return None
    if due.basis == basis:
        return due.earlier_hours if due.set_hours // 1 == now.state.hours // 1 else due.hours
    if due.basis != _call_and_settings(call, now):
        return None
    # An earlier release set this due hour without `max_risk`. The wait that `max_risk` allows
    # is counted from the hour at which it did so.
    return min(due.hours, due.set_hours + now.outlook.hours_within_risk(now.config.max_risk))


def _due_basis(call: Call, now: Analysis) -> str:
    """Return a digest of all that the due hour rests on, apart from the array's state."""
    digest = _call_and_settings(call, now)
    return digest if now.config.lead_hours else _digest((digest, now.config.max_risk))


def _call_and_settings(call: Call, now: Analysis) -> str:
    """Return a digest of the call and of the settings behind the due hour, except `max_risk`."""
    config = now.config
    parts = [
        (units.part.datasheet, units.part.estimate, units.part.fit_shape, units.part.modes)
        for units in now.state.parts.values()
    ]
    levels = (config.structure.levels, config.structure.max_dark, config.layout.fitted_count)
    hours = (config.lead_hours, config.commissioned_hours, config.watched_from_hours)
    return _digest((call.key, config.gamma, hours, levels, parts))


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:8]
