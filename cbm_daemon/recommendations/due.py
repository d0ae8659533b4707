"""By which hour the work of an order is due."""

import hashlib

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.recommendations.progress import Progress

_LONGEST_NOTICE_HOURS = 8760.0


def due_hours_of(now: Analysis, assessment: Assessment, called_hours: float) -> float:
    # With no lead time the safe hours set the date, but they know nothing of the sidelobe limit.
    notice_hours = 0.0 if now.pattern_call else _LONGEST_NOTICE_HOURS
    due_hours = called_hours + (now.config.lead_hours or notice_hours)
    safe_hours = assessment["outlook"]["safe_hours"]
    return due_hours if safe_hours is None else min(due_hours, float(now.state.hours + safe_hours))


def due_basis(progress: Progress, now: Analysis) -> str:
    config = now.config
    parts = [
        (units.part.datasheet, units.part.estimate, units.part.fit_shape, units.part.modes)
        for units in now.state.parts.values()
    ]
    levels = (config.structure.levels, config.structure.max_dark, config.layout.fitted_count)
    hours = (config.lead_hours, config.commissioned_hours, config.watched_from_hours)
    facts = (progress.called, config.gamma, hours, levels, parts)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:8]
