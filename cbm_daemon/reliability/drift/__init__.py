"""Forecasts when a working unit will leave its limits, from the calibration readings of a parameter
such as its gain.

The four models of drift are those of Kyryliuk (2008), in `formulas.py`. Once some units have
drifted all the way to a limit, their *finished paths* give the forecast instead.

A reading is handled as a *deviation*: its distance from nominal, scaled so that the nearer limit
lies at 1 or −1. With limits of ±2 dB, a reading of 0.5 dB is a deviation of 0.25. `Drift`, in
`parameter.py`, describes the parameter and does that scaling.

One calibration goes into `Track.add` (`track.py`), which keeps running sums in place of the
readings:

1. `common.py` finds the level that all units share, so that the weather or a new reference is not
   taken for drift.
2. `sums.py` adds each unit's reading to its straight line (`line.py`, `trend.py`), and to the power
   or diffusion model if the parameter has one (`power.py`, `diffusion.py`).
3. `limits.py` decides whether the unit is confirmed beyond a limit.
4. `paths.py` notes the age at which the unit passed each level on its way, and `trail.py` keeps a
   few readings to draw.

`forecast`, in `crossings.py`, then picks the units that drift. It extends each unit's fit to the
limit (`course.py`), and returns the ages at which they will cross (`Crossings`).
"""

from cbm_daemon.reliability.drift.crossings import Crossings, forecast
from cbm_daemon.reliability.drift.formulas import (
    diffusion_survival,
    exponential_residual_hours,
    linear_survival,
    power_residual_hours,
)
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.track import Track

__all__ = [
    "Crossings",
    "Drift",
    "Track",
    "diffusion_survival",
    "exponential_residual_hours",
    "forecast",
    "linear_survival",
    "power_residual_hours",
]
