"""Tells the outlook when drifting units will cross their limits. Advisory limits do not count."""

import numpy as np

from cbm_daemon.reliability.structure.crossings import CrossingTimes
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.state.array_state import ArrayState


def crossing_times(state: ArrayState, condition: Condition) -> dict[str, CrossingTimes]:
    """Return the operating hours until each working unit crosses a limit, by part type.

    A unit that drifts in several parameters counts at its soonest crossing. A part type with no
    drifting unit is left out.
    """
    found, confidence = {}, state.config.confidence
    for part, units in state.parts.items():
        forecasts = [
            crossings
            for name, crossings in units.calibration.crossings(confidence).items()
            if not units.part.parameters[name].advisory and crossings.drifting.any()
        ]
        if not forecasts:
            continue
        counted = np.array([each.drifting for each in forecasts]) & ~condition.down[part]
        ages = [[each.lower_age_hours, each.age_hours] for each in forecasts]
        soonest = np.where(counted[:, None], ages, np.inf).min(axis=0)
        left = np.maximum(soonest - condition.age_hours[part], 0.0)
        lower_hours, hours = left / state.clock.duty(part, state.hours)
        if np.isfinite(hours).any():
            found[part] = CrossingTimes.between(lower_hours, hours, confidence)
    return found
