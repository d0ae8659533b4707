"""Gathers the figures, the verdict and the work list of one array into its assessment."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.doubts import judged_doubts
from cbm_daemon.assessment.drifting import (
    common_level_doubts,
    drift_warnings,
    drifting_units,
    readings_age_hours,
)
from cbm_daemon.assessment.model import (
    WORK,
    ArrayFigures,
    Assessment,
    EstimateJson,
    RangeFigures,
    as_doubt,
    estimate_json,
)
from cbm_daemon.assessment.next_visit.forecast import next_visit
from cbm_daemon.assessment.part_figures import part_figures
from cbm_daemon.assessment.strategies import STRATEGY_NAMES, decided_by, most_urgent, rule
from cbm_daemon.assessment.warnings.accepted_risk import (
    accepted_risk_warnings,
    contradiction_warnings,
)
from cbm_daemon.assessment.warnings.model import model_warnings
from cbm_daemon.assessment.work.high_risk import high_risk
from cbm_daemon.assessment.work.whole_list import work_list
from cbm_daemon.reliability import aperture
from cbm_daemon.reliability.structure.levels import dark_channels
from cbm_daemon.reliability.values import Estimate, Floats, finite
from cbm_daemon.sentences import Sentence, say

FORMAT = 9
"""The version of the assessment. Raise it when a change of code makes the same state give a
different assessment. The daemon then computes its stored assessments again."""


def assess(now: Analysis) -> Assessment:
    """Return the whole assessment of the array.

    The `pattern` is left null, because it is slow to compute and the post adds it later. A caller
    that needs only the verdict should use `strategies.verdict_of`, which is much cheaper.
    """
    state, config, outlook = now.state, now.config, now.outlook
    rulings = {name: rule(name, now) for name in STRATEGY_NAMES}
    ruling = most_urgent(rulings[name] for name in config.strategies)

    figures = array_figures(now)
    life_hours = figures["gamma_life_hours"]["value"] or 0.0
    risk = now.horizon_risk if config.lead_hours else outlook.risk(0.0)
    safe_hours = now.outlook_for_safe_hours.safe_hours(
        config.gamma, max(life_hours - state.cycle_hours, life_hours / 10)
    )

    drifting = drifting_units(now, config.lead_hours + (config.visit_hours or life_hours))
    dark = int(dark_channels(config.structure, now.condition.down).sum())
    dark_share, model = dark / config.structure.channel_count, config.sidelobe_model
    # The shared limit on range counts channels, so it cannot be shown in a margin of subarrays.
    margin = now.own_margin if config.structure.nested else now.margin
    found: Assessment = {
        "array": state.name,
        "hours": state.hours,
        "verdict": ruling.verdict,
        **ruling.array_reason.as_reason(),
        "strategies": {name: found.verdict for name, found in rulings.items()},
        "strategy_reasons": {name: found.reason.to_json() for name, found in rulings.items()},
        "strategy_tests": {name: found.test for name, found in rulings.items()},
        "decided_by": decided_by(now, rulings),
        "margin": margin,
        "permitted": config.structure.permitted - (now.own_margin - margin),
        "cycle_start_hours": state.cycle.start_hours,
        "mode": state.clock.mode,
        "parts": {part: part_figures(now, part, life_hours) for part in state.parts},
        **figures,
        "outlook": {
            "risk": risk,
            "safe_hours": finite(safe_hours),
            "horizon_hours": now.horizon_hours,
            "horizon_risk": now.horizon_risk,
        },
        "next_visit": None,
        "dark_channels": dark,
        "range_loss": aperture.range_loss(dark_share, config.role) if config.role else None,
        "post_range": _range_figures(now),
        "sidelobe_rise_db": aperture.sidelobe_rise_db(dark_share, model) if model else None,
        "pattern": None,
        "doubts": judged_doubts(now, ruling.verdict),
        "warnings": [],
        "drifting": drifting,
        "replace": work_list(now, drifting) if ruling.verdict in WORK else [],
        "readings_age_hours": None,
        "high_risk": None if ruling.verdict in WORK else high_risk(now, drifting),
        "error": None,
    }
    found["readings_age_hours"] = readings_age_hours(now, found["replace"])
    found["next_visit"] = next_visit(now, found)
    found["doubts"] += [as_doubt(doubt, decisive=True) for doubt in common_level_doubts(now)]
    found["warnings"] = [warning.to_json() for warning in _warnings(now, found, risk)]
    return found


def array_figures(now: Analysis) -> ArrayFigures:
    """Return the array's reliability, MTTF, gamma life and residual life by the published method.

    These are steps 5, 8 and 15 to 17 of the thesis's table 7.3.
    """
    config, cycle_hours = now.config, now.state.cycle_hours
    published = now.from_cycle_start({part: found.bounded for part, found in now.estimates.items()})
    mttf = published.mttf_hours()
    share = np.exp(-ndtri(config.gamma) / config.structure.sharpness)
    guess = share * mttf if np.isfinite(mttf).all() else None
    gamma_life = published.gamma_life_hours(config.gamma, guess)
    return {
        "reliability": _with_bounds(now, 1 - published.failure(cycle_hours, rough=True)),
        "mttf_hours": _with_bounds(now, mttf),
        "gamma_life_hours": _with_bounds(now, gamma_life),
        "residual_life_hours": _with_bounds(now, np.maximum(gamma_life - cycle_hours, 0.0)),
    }


def _range_figures(now: Analysis) -> RangeFigures | None:
    if (shared := now.range_rule) is None:
        return None
    return {
        "verdict": shared.verdict,
        "loss": shared.radar.loss,
        "max_loss": shared.radar.max_loss,
        "margin": shared.radar.margin(now.state.name),
        "horizon_risk": shared.radar.risk(now.horizon_hours),
    }


def _warnings(now: Analysis, found: Assessment, risk: float) -> Iterator[Sentence]:
    """Yield the array's warnings. Unsure units count as working, so that they cause no warning."""
    certain = now.certain
    if certain is not now:
        risk = certain.outlook.risk(now.config.lead_hours)
    yield from model_warnings(certain)
    yield from accepted_risk_warnings(certain, risk)
    yield from drift_warnings(certain, found["drifting"])
    if certain is now:
        yield from contradiction_warnings(now, found)


def failed_assessment(array: str, hours: float, error: str) -> Assessment:
    """Return an assessment that has only the `error`, and no verdict or figures.

    It stands in for an assessment that could not be made, so that nobody takes the previous verdict
    for the present one.
    """
    unknown = estimate_json(Estimate(None))
    return {
        "array": array,
        "hours": hours,
        "verdict": None,
        **say("error", error=error).as_reason(),
        "strategies": dict.fromkeys(STRATEGY_NAMES),
        "strategy_reasons": {},
        "strategy_tests": {},
        "decided_by": [],
        "parts": {},
        "margin": None,
        "permitted": None,
        "cycle_start_hours": None,
        "mode": None,
        "dark_channels": None,
        "range_loss": None,
        "post_range": None,
        "sidelobe_rise_db": None,
        "reliability": unknown,
        "mttf_hours": unknown,
        "gamma_life_hours": unknown,
        "residual_life_hours": unknown,
        "outlook": {"risk": None, "safe_hours": None, "horizon_hours": None, "horizon_risk": None},
        "next_visit": None,
        "pattern": None,
        "doubts": [],
        "warnings": [],
        "drifting": [],
        "replace": [],
        "readings_age_hours": None,
        "high_risk": None,
        "error": error,
    }


def _with_bounds(now: Analysis, figures: Floats) -> EstimateJson:
    """Turn a figure's value, lower bound and upper bound into JSON.

    The bounds are left out until the MTTF of at least one part type has bounds.
    """
    value, lower, upper = map(finite, figures.tolist())
    if any(found.chosen[1].lower for found in now.estimates.values()):
        return estimate_json(Estimate(value, lower, upper))
    return estimate_json(Estimate(value))
