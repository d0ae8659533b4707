"""Residual life from a drifting parameter, by the four models of Kyryliuk (2008)."""

from cbm_daemon.reliability.drift.crossings import Crossings, forecast
from cbm_daemon.reliability.drift.formulas import (
    diffusion_survival,
    exponential_residual_hours,
    linear_survival,
    power_residual_hours,
)
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.sums import add_readings, new_sums

__all__ = [
    "Crossings",
    "Drift",
    "add_readings",
    "diffusion_survival",
    "exponential_residual_hours",
    "forecast",
    "linear_survival",
    "new_sums",
    "power_residual_hours",
]
