"""The running summary of each unit's readings: one row, whose size never grows."""

import numpy as np

from cbm_daemon.reliability.drift import diffusion, power, trend
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.values import Floats, Ints

_MODEL_COLUMNS = {"power": power.COLUMNS, "diffusion": diffusion.COLUMNS}


def new_sums(drift: Drift, units: int) -> Floats:
    """A row of zeros is a unit with no readings."""
    return np.zeros((units, trend.COLUMNS + _MODEL_COLUMNS.get(drift.model, 0)))


def add_readings(
    drift: Drift, sums: Floats, units: Ints, age_hours: Floats, values: Floats
) -> None:
    """Add one reading to each of these distinct units, in place. A unit's age never falls."""
    before, own = unpack(sums[units])
    after, taken = before.added(drift, age_hours, values)
    columns = after.columns()
    if drift.model in _MODEL_COLUMNS:
        added = power.added if drift.model == "power" else diffusion.added
        columns += added(drift, own, before, after, taken)
    sums[units] = np.array(columns).T


def unpack(sums: Floats) -> tuple[trend.Trend, Floats]:
    """The trend that all models share, and the model's own columns."""
    columns = np.ascontiguousarray(sums.T)
    return trend.Trend.from_columns(columns), columns[trend.COLUMNS :]
