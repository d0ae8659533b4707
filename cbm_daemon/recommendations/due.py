"""By which hour the work of an order is due.

With a lead time, the work is due when that time is over. With `lead_hours = 0`, it is due before
the risk of waiting passes `max_risk`. In example 7.1 the seventh module fails at hour 3397, and
the chance that four more fail reaches 1% after 356 h, so the work is due by hour 3753.

In either case the work is due no later than the end of the outlook's safe hours.
"""

import hashlib
import math

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.recommendations.progress import Progress

_LONGEST_NOTICE_HOURS = 8760.0


def due_hours_of(now: Analysis, assessment: Assessment, called_hours: float) -> float:
    """The due hour by the array's present state alone."""
    config, hours, safe_hours = now.config, now.state.hours, assessment["outlook"]["safe_hours"]
    limits = [math.inf if safe_hours is None else hours + safe_hours]
    if config.lead_hours or now.pattern_call:  # the sidelobes are over their limit already
        limits.append(called_hours + config.lead_hours)
    else:
        wait_hours = now.outlook.hours_within_risk(config.max_risk, safe_hours and safe_hours / 2)
        limits += [hours + wait_hours, called_hours + _LONGEST_NOTICE_HOURS]
    return float(min(limits))


def standing_due_hours(progress: Progress, now: Analysis, before: Recommendation) -> float:
    """The latest due hour that the order's previous revision allows.

    A due hour only comes nearer, until the settings change or work is called for anew.
    """
    stored_basis = before.get("due_basis")
    if stored_basis == due_basis(progress, now):
        return before["due_hours"]
    if stored_basis != _call_and_settings(progress, now):
        return math.inf
    # An earlier release dated this order without `max_risk`. The wait has run since that revision.
    wait_hours = now.outlook.hours_within_risk(now.config.max_risk)
    return min(before["due_hours"], before["hours"] + wait_hours)


def due_basis(progress: Progress, now: Analysis) -> str:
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
