"""The age at which each unit is forecast to cross its limit, and whether to mttf_posterior it."""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.drift import diffusion, power
from cbm_daemon.reliability.drift.course import straight_course
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.sums import unpack
from cbm_daemon.reliability.values import Flags, Floats

# A crossing later than this, some 100,000 years, is no crossing.
_NEVER_HOURS = 1e9


@dataclass(frozen=True)
class Crossings:
    """One entry per unit. Ages are infinite where no crossing is forecast, and never NaN."""

    age_hours: Floats
    lower_age_hours: Floats
    upper_age_hours: Floats
    has_interval: Flags
    """Where this is not set, both bounds equal the age."""
    drifting: Flags
    """The drift is established or the limit is passed, so the forecast may be acted on."""
    last_value: Floats
    """The latest reading, even an outlier; 0 before the first."""
    limit: Floats
    """The limit that the unit heads for, or the only one."""


def forecast(drift: Drift, sums: Floats, confidence: float) -> Crossings:
    """`confidence` is that of each one-sided bound."""
    trend, own = unpack(sums)
    course = straight_course(drift, trend, confidence)
    if drift.model == "power":
        course = power.course(drift, own, trend, course)
    elif drift.model == "diffusion":
        course = diffusion.course(drift, own, trend, course, confidence)

    heading = (course.side > 0) & (drift.upper_limit is not None)
    heading |= (course.side < 0) & (drift.lower_limit is not None)
    heading &= course.age_hours < _NEVER_HOURS
    age_hours = np.where(heading, course.age_hours, np.inf)

    # A unit beyond its limit has crossed it by now, whatever the model expects.
    side_beyond = trend.side_beyond(drift)
    beyond = side_beyond != 0
    foreseen = course.established & (course.side == side_beyond) & (age_hours <= trend.age_hours)
    overruled = beyond & ~foreseen
    age_hours = np.maximum(np.where(overruled, trend.age_hours, age_hours), 0.0)

    has_interval = course.has_interval & heading & ~overruled
    return Crossings(
        age_hours,
        np.where(has_interval, np.clip(course.lower_age_hours, 0.0, age_hours), age_hours),
        np.where(has_interval, np.maximum(course.upper_age_hours, age_hours), age_hours),
        has_interval,
        beyond | (course.established & heading),
        trend.last_value,
        drift.limit_towards(np.where(beyond, side_beyond, course.side)),
    )
