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
from cbm_daemon.recommendations.progress import Due, Progress

_LONGEST_NOTICE_HOURS = 8760.0


def dated(progress: Progress, now: Analysis) -> Progress:
    """The order with the due hour that the array's present state gives it."""
    hours, basis = now.state.hours, _due_basis(progress, now)
    due_hours = latest_hours = _latest_due_hours(progress, now, basis)
    if latest_hours is None or latest_hours > hours:
        own_hours = _due_hours(now, progress.called[0] if progress.called else hours)
        due_hours = own_hours if latest_hours is None else min(own_hours, latest_hours)
    assert due_hours is not None
    return replace(progress, due=Due(due_hours, basis, hours, latest_hours))


def _due_hours(now: Analysis, called_hours: float) -> float:
    """The due hour by the array's present state alone."""
    config, hours = now.config, now.state.hours
    if config.lead_hours or now.pattern_call:  # the sidelobes are over their limit already
        due_hours = called_hours + config.lead_hours
    else:
        wait_hours = now.outlook.hours_within_risk(config.max_risk)
        due_hours = min(hours + wait_hours, called_hours + _LONGEST_NOTICE_HOURS)
    outlook, left_hours = now.outlook_for_safe_hours, due_hours - hours
    if left_hours > 0 and outlook.risk(left_hours, rough=True) > 1 - config.gamma:
        due_hours = min(due_hours, hours + outlook.safe_hours(config.gamma, left_hours / 2))
    return float(due_hours)


def _latest_due_hours(progress: Progress, now: Analysis, basis: str) -> float | None:
    """The latest due hour that earlier datings allow. None if none of them counts."""
    if (due := progress.due) is None:
        return None
    if due.basis == basis:
        return due.earlier_hours if due.set_hours // 1 == now.state.hours // 1 else due.hours
    if due.basis != _call_and_settings(progress, now):
        return None
    # An earlier release dated this order without `max_risk`. The wait has run since then.
    return min(due.hours, due.set_hours + now.outlook.hours_within_risk(now.config.max_risk))


def _due_basis(progress: Progress, now: Analysis) -> str:
    """A digest of all that the due hour rests on, apart from the array's state."""
    digest = _call_and_settings(progress, now)
    return digest if now.config.lead_hours else _digest((digest, now.config.max_risk))


def _call_and_settings(progress: Progress, now: Analysis) -> str:
    config = now.config
    parts = [
        (units.part.datasheet, units.part.estimate, units.part.fit_shape, units.part.modes)
        for units in now.state.parts.values()
    ]
    levels = (config.structure.levels, config.structure.max_dark, config.layout.fitted_count)
    hours = (config.lead_hours, config.commissioned_hours, config.watched_from_hours)
    return _digest((progress.called, config.gamma, hours, levels, parts))


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:8]
