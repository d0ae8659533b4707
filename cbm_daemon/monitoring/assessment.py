"""One array's assessment, as the JSON that is stored, published and shown."""

from dataclasses import replace

import numpy as np

from cbm_daemon.monitoring.model_warnings import model_warnings
from cbm_daemon.monitoring.payloads import Document
from cbm_daemon.monitoring.sentences import say
from cbm_daemon.monitoring.situation import Situation
from cbm_daemon.monitoring.strategies import STRATEGY_NAMES, WORK, most_urgent, rule, unattainable
from cbm_daemon.monitoring.worklist import drifting_units, work_list
from cbm_daemon.reliability import aperture
from cbm_daemon.reliability.structure import dark_channels
from cbm_daemon.reliability.values import Estimate, Floats, finite

FORMAT = 1
"""Raise it when the same state gives another assessment, so that stored ones are made anew."""


def assess(now: Situation) -> Document:
    state, config, outlook = now.state, now.config, now.outlook
    rulings = {name: rule(name, now) for name in STRATEGY_NAMES}
    ruling = most_urgent(rulings[name] for name in config.strategies)

    published = now.from_cycle_start({part: found.bounded for part, found in now.estimates.items()})
    mttf = published.mttf_hours()
    guess = 0.8 * mttf if np.isfinite(mttf).all() else None
    gamma_life = published.gamma_life_hours(config.gamma, guess)
    life_hours = float(gamma_life[0]) if np.isfinite(gamma_life[0]) else 0.0
    risk = outlook.risk(config.lead_hours)
    safe_hours = outlook.safe_hours(
        config.gamma, max(life_hours - state.cycle_hours, life_hours / 10)
    )

    drifting = drifting_units(now, config.lead_hours + (config.visit_hours or life_hours))
    warnings = list(model_warnings(now))
    if risk > config.max_risk and (hopeless := unattainable(now)):
        warnings.append(hopeless)
    if drifting:
        warnings.append(say("drifting", count=len({(d["part"], *d["position"]) for d in drifting})))
    return {
        "array": state.name,
        "hours": state.hours,
        "verdict": ruling.verdict,
        **ruling.reason.as_reason(),
        "strategies": {name: found.verdict for name, found in rulings.items()},
        "strategy_reasons": {name: found.reason.to_json() for name, found in rulings.items()},
        "margin": now.margin,
        "permitted": config.structure.permitted,
        "cycle_start_hours": state.cycle.start_hours,
        "mode": state.clock.mode,
        "parts": {part: _part(now, part, life_hours) for part in state.parts},
        "reliability": _bounded(now, 1 - published.failure(state.cycle_hours, rough=True)),
        "mttf_hours": _bounded(now, mttf),
        "gamma_life_hours": _bounded(now, gamma_life),
        "residual_life_hours": _bounded(now, np.maximum(gamma_life - state.cycle_hours, 0.0)),
        "outlook": {"risk": risk, "safe_hours": finite(safe_hours)},
        **_aperture(now),
        "warnings": [warning.to_json() for warning in warnings],
        "drifting": drifting,
        "replace": work_list(now, drifting) if ruling.verdict in WORK else [],
        "error": None,
    }


def failed_assessment(array: str, hours: float | None, error: str) -> Document:
    """Takes the place of an assessment that could not be made, so that no old one stands."""
    unknown = ("margin", "permitted", "cycle_start_hours", "mode", "dark_channels", "range_loss")
    estimates = ("reliability", "mttf_hours", "gamma_life_hours", "residual_life_hours")
    return {
        "array": array,
        "hours": hours,
        "verdict": None,
        **say("error", error=error).as_reason(),
        "strategies": dict.fromkeys(STRATEGY_NAMES),
        "strategy_reasons": {},
        "parts": {},
        **dict.fromkeys((*unknown, "sidelobe_rise_db")),
        **{name: _json(Estimate(None)) for name in estimates},
        "outlook": {"risk": None, "safe_hours": None},
        "warnings": [],
        "drifting": [],
        "replace": [],
        "error": error,
    }


def _part(now: Situation, part: str, life_hours: float) -> Document:
    state, found, units = now.state, now.estimates[part], now.state.parts[part]
    next_failure = None
    if failures := state.cycle_failures(part):
        last = next(reversed(failures.values())).key[0]
        next_failure = last + (last - state.cycle.start_hours) / len(failures)

    def replacements(mttf_hours: float | None) -> float | None:
        if mttf_hours is None:
            return None
        life = replace(found.datasheet, mttf_hours=mttf_hours)
        return float(now.from_cycle_start({part: life}).unit_hazards(part, life_hours).sum())

    (source, used), likelihood = found.chosen, found.likelihood
    return {
        "units": units.down.size,
        "failed": len(units.open_failures),
        "failures": found.failures,
        "operating_hours": state.worn_hours(part),
        "source": source,
        "quantile": {"mttf_hours": found.quantile and _json(found.quantile)},
        "likelihood": {
            "status": likelihood.status,
            "mttf_hours": _json(likelihood.mttf_hours),
            "shape": likelihood.shape and _json(likelihood.shape),
            "failures_at_age_zero": found.sample.dead_on_arrival,
        },
        "next_failure_hours": next_failure,
        "expected_replacements": _json(
            Estimate(*map(replacements, (used.value, used.upper, used.lower)))
        ),
    }


def _aperture(now: Situation) -> Document:
    config = now.config
    dark = int(dark_channels(config.structure, now.condition.down).sum())
    share, model = dark / config.structure.channels, config.sidelobe_model
    return {
        "dark_channels": dark,
        "range_loss": aperture.range_loss(share, config.role) if config.role else None,
        "sidelobe_rise_db": aperture.sidelobe_rise_db(share, model) if model else None,
    }


def _bounded(now: Situation, figures: Floats) -> Document:
    """The array has bounds once one of its parts does."""
    value, lower, upper = map(finite, figures.tolist())
    if any(found.chosen[1].lower for found in now.estimates.values()):
        return _json(Estimate(value, lower, upper))
    return _json(Estimate(value))


def _json(estimate: Estimate) -> Document:
    return dict(vars(estimate))
