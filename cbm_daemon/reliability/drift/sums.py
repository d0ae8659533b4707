"""The running sums that stand for each unit's readings, so that a long record takes no more space
than a short one.

The sums are a table with a column for each unit. The first rows hold the unit's `Trend`. The power
and diffusion models add rows of their own below.
"""

import numpy as np

from cbm_daemon.reliability.drift import diffusion, power, trend
from cbm_daemon.reliability.drift.course import DriftCourse, straight_course
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Flags, Floats, Ints

_MODEL_ROWS = {"power": power.ROWS, "diffusion": diffusion.ROWS}


def new_sums(drift: Drift, units: int) -> Floats:
    """The sums of units that have no readings yet, which are all zero."""
    return np.zeros((trend.ROWS + _MODEL_ROWS.get(drift.model, 0), units))


def add_readings(
    drift: Drift, sums: Floats, units: Ints, age_hours: Floats, deviations: Floats
) -> tuple[Trend, Flags]:
    """Adds one reading to each of these units, and changes `sums` in place.

    No unit may be listed twice, and a unit's age must not fall. The result is the units' new
    trends, and a flag for each reading that was not an outlier.
    """
    chosen = sums.take(units, axis=1)
    before = Trend.from_rows(chosen)
    after, taken = before.added(age_hours, deviations)
    rows = after.rows()
    if drift.model in _MODEL_ROWS:
        added = power.added if drift.model == "power" else diffusion.added
        rows += added(chosen[trend.ROWS :], before, after, taken)
    for stored, row in zip(sums, rows, strict=True):
        stored[units] = row
    return after, taken


def model_course(
    drift: Drift, sums: Floats, limits: tuple[float, float], confidence: float
) -> DriftCourse:
    """The course of each unit by the parameter's own model."""
    found, own = Trend.from_rows(sums), sums[trend.ROWS :]
    course = straight_course(drift, found, limits, confidence)
    if drift.model == "power":
        return power.course(own, found, limits, course)
    if drift.model == "diffusion":
        return diffusion.course(own, found, limits, course, confidence)
    return course
