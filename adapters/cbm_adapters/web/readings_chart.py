"""The chart of one unit's readings of a parameter against its age, with limits and forecast."""

import math
from dataclasses import dataclass

from cbm_adapters.web.chart import Chart
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.drifting import unit_drift
from cbm_daemon.assessment.model import DriftFields
from cbm_daemon.reliability.drift import Drift

_FARTHEST_AHEAD = 4.0  # times the unit's age


@dataclass(frozen=True)
class ReadingsChart:
    found: DriftFields
    """The unit's drift in figures, such as its residual life."""
    chart: Chart
    number_format: str
    foreseen: bool
    """The chart shows a forecast of when the unit will reach a limit."""
    learned: bool
    """The forecast follows units that reached the limit before, and not only this unit's trend."""


def draw_readings(now: Analysis, part: str, unit: int, parameter: str) -> ReadingsChart:
    units = now.state.parts[part]
    calibration = units.calibration
    track, crossings = calibration.tracks[parameter], calibration.crossings(now.config.confidence)
    forecast, age = crossings[parameter], float(now.condition.age_hours[part][unit])
    ages, values = (row.tolist() for row in track.trail.of(unit))
    limits = [at for at in (track.drift.lower_limit, track.drift.upper_limit) if at is not None]

    foreseen = bool(forecast.drifting[unit] and not forecast.beyond[unit] and not units.down[unit])
    last_age = max(forecast.upper_age_hours[unit], age) if foreseen else age
    width = max(min(float(last_age), _FARTHEST_AHEAD * age) - ages[0], 24.0)
    chart = Chart((ages[0], ages[0] + 1.04 * width), _scale(track.drift, limits, values))
    if foreseen:
        start, limit = (ages[-1], values[-1]), float(forecast.limit[unit])
        early, due, late = (
            _towards(start, float(at[unit]), limit, chart.x_range[1])
            for at in (forecast.lower_age_hours, forecast.age_hours, forecast.upper_age_hours)
        )
        chart.band([start, early, (late[0], early[1])], [start, late])
        chart.line("second", [start, due])
    for limit in limits:
        chart.horizontal_line("limit", limit)
    chart.vertical_line("now", age)
    chart.line("first", zip(ages, values, strict=True))
    for point in zip(ages, values, strict=True):
        chart.line("reading", [point])
    digits = max(1 - math.floor(math.log10((chart.y_range[1] - chart.y_range[0]) / 5) + 1), 0)
    found = unit_drift(now, part, unit, parameter)
    return ReadingsChart(found, chart, f".{digits}f", foreseen, bool(forecast.learned[unit]))


def _scale(drift: Drift, limits: list[float], values: list[float]) -> tuple[float, float]:
    """Returns the range of the y axis, which covers the limits, the nominal and the readings.

    Readings may widen the range by only its own span on each side. A wild reading is then drawn on
    the edge, and does not flatten the others.
    """
    low, high = min(*limits, drift.nominal), max(*limits, drift.nominal)
    span = high - low
    bottom, top = max(min(low, *values), low - span), min(max(high, *values), high + span)
    return bottom - span / 10, top + span / 10


def _towards(
    start: tuple[float, float], age: float, limit: float, last_age: float
) -> tuple[float, float]:
    """Returns the end of the forecast line that runs from `start` to the point (`age`, `limit`).

    The line is cut off at `last_age`, the chart's right edge.
    """
    if age <= last_age:
        return max(age, start[0]), limit
    return last_age, start[1] + (limit - start[1]) * (last_age - start[0]) / (age - start[0])
