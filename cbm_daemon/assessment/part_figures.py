"""The figures of one part type in an assessment."""

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import (
    EstimateJson,
    ForecastScore,
    PartFigures,
    RecentFigures,
    estimate_json,
)
from cbm_daemon.assessment.recent import Recent
from cbm_daemon.method.quantile_method import next_failure_hours, permitted_replacements
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.values import Estimate

# The ages at which a life law is integrated, in multiples of its MTTF.
_AGES = np.geomspace(1e-6, 1e4, 200)


def part_figures(now: Analysis, part: str, life_hours: float) -> PartFigures:
    """Return one part type's figures. `life_hours` is the array's gamma life."""
    found, recent = now.estimates[part], now.recent[part]
    likelihood, permitted = found.likelihood, _permitted_replacements(now, part, life_hours)
    return {
        "units": now.config.structure.unit_count(part),
        "failed": int(np.count_nonzero(now.state.parts[part].down)),
        "out_of_limits": int(np.count_nonzero(now.lost[part] & ~now.state.parts[part].down)),
        "failures": found.failures,
        "operating_hours": now.state.worn_hours(part),
        "source": found.chosen[0],
        "quantile": {"mttf_hours": estimate_json(found.quantile) if found.quantile else None},
        "likelihood": {
            "status": likelihood.status,
            "mttf_hours": estimate_json(likelihood.mttf_hours),
            "shape": estimate_json(likelihood.shape) if likelihood.shape else None,
            "failures_at_age_zero": found.sample.dead_on_arrival,
        },
        "recent": _recent(recent) if found.part.estimate else None,
        "forecast_score": _score(recent) if found.part.estimate else None,
        "next_failure_hours": _next_failure_hours(now, part),
        "permitted_replacements": permitted,
        "expected_replacements": permitted,
    }


def _next_failure_hours(now: Analysis, part: str) -> float | None:
    """Forecast the next failure's hour as the thesis does. None if the cycle has no failure."""
    state = now.state
    if not (failures := state.cycle_failures(part)):
        return None
    last_hours = next(reversed(failures.values())).key[0]
    return next_failure_hours(state.cycle.start_hours, last_hours, len(failures), state.hours)


def _permitted_replacements(now: Analysis, part: str, life_hours: float) -> EstimateJson:
    """Return the permitted number of replacements in a gamma life (equation 6.52), with bounds.

    The lower bound of the MTTF gives the upper bound of this number.
    """
    found = now.estimates[part]
    used = found.chosen[1]
    counts = permitted_replacements(now.from_cycle_start({part: found.bounded}), part, life_hours)
    value, most, fewest = counts.tolist()
    return estimate_json(
        Estimate(value, fewest if used.upper else None, most if used.lower else None)
    )


def _recent(recent: Recent) -> RecentFigures:
    posterior, ratio = recent.estimates.posterior, recent.rate_ratio
    return {
        "mttf_hours": _mttf_at_rate(Life(posterior.law, 1 / posterior.rate), ratio),
        "rate_ratio": ratio,
        "variance_ratio": recent.variance_ratio,
    }


def _mttf_at_rate(life: Life, ratio: float) -> float:
    """Return the MTTF that this life would have if its failure rate were `ratio` times as high.

    Under the exponential law, twice the rate halves the MTTF. Other laws are integrated
    numerically.
    """
    if life.law.memoryless:
        return float(life.mttf_hours) / ratio
    steps = np.diff(_AGES)
    log_survival = life.law.log_survival(_AGES[:-1] + steps / 2)
    return float(
        life.mttf_hours * (np.exp(ratio * log_survival) @ steps) / (np.exp(log_survival) @ steps)
    )


def _score(recent: Recent) -> ForecastScore:
    """Count the forecast weeks, and those whose failures exceeded the 90% and the 99% bound."""
    tail_chances = recent.learned.tail_chances
    return {
        "weeks": tail_chances.size,
        "above_90": int(np.count_nonzero(tail_chances <= 0.1)),
        "above_99": int(np.count_nonzero(tail_chances <= 0.01)),
    }
