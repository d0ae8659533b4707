"""The power model x = V·t^α, fitted as a straight line through ln|x| against ln t, whose slope is
α.

A reading that is lost in the noise around nominal has no useful logarithm. So the line covers only
the latest run of readings that stand clear of the noise, on one side of nominal.
"""

import numpy as np

from cbm_daemon.reliability.drift.course import DriftCourse, limit_ahead
from cbm_daemon.reliability.drift.formulas import power_residual_hours
from cbm_daemon.reliability.drift.line import Line
from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Flags, Floats

ROWS = 7
"""The rows that this model adds to a unit's sums, one for each field of `Line`."""

_CLEAR_OF_NOISE = 3.0
_TINY = 1e-15
_LEAST_EXPONENT = 1e-3


def added(rows: Floats, before: Trend, after: Trend, taken: Flags) -> list[Floats]:
    """The model's sums after one more reading of each unit.

    A reading that is not `taken` is an outlier, and is left out.
    """
    age_hours, deviation = after.age_hours, after.last
    curve, side = _unpack(rows)
    size = np.abs(deviation)
    expected = np.where(before.line.count > 0, np.abs(before.line.at(age_hours)), size)
    lost = (curve.count > 2) & (
        expected < _CLEAR_OF_NOISE * np.minimum(curve.noise, before.line.noise)
    )
    usable = taken & (size > _TINY) & (age_hours > 0)
    restart = usable & (lost | (side * deviation < 0))
    # The variance of ln x goes as 1/x², so its weight is x². Using either the expected or the
    # measured x alone would bias the fit, and this blend of the two cancels the bias.
    weight = np.clip(expected, size / 4, None) ** 1.5 * np.sqrt(size) * usable
    curve = curve.kept(~restart).added(_log(age_hours), _log(size), weight)
    count, *rest = curve.rows()
    return [count * np.where(usable, np.sign(deviation), side), *rest]


def course(
    rows: Floats, trend: Trend, limits: tuple[float, float], straight: DriftCourse
) -> DriftCourse:
    """The course by the power law for the units that it fits, and the `straight` course for the
    others.
    """
    curve, side = _unpack(rows)
    now = trend.age_hours
    size = np.exp(np.clip(curve.at(_log(now)), -100.0, 100.0))
    exponent = np.maximum(curve.slope, _LEAST_EXPONENT)
    limit = np.maximum(limit_ahead(limits, side), _TINY)
    age_hours = now + power_residual_hours(now, size, limit, exponent)

    # The power law starts from nominal at age 0. It cannot follow a unit that stood away from
    # nominal and moved later, so it must fit about as well as the straight line.
    noise = trend.line.noise
    agrees = (np.abs(side * size - trend.level) < noise) & (curve.noise < 1.5 * noise)
    closer = (curve.noise < noise / 2) & (curve.count >= trend.line.count / 2)
    fits = curve.established & (curve.slope > _LEAST_EXPONENT) & (agrees | closer)
    # A straight line that has just restarted is too short to be compared with the curve.
    fits |= curve.established & (curve.slope > _LEAST_EXPONENT) & trend.keeps_earlier_rate
    return DriftCourse(side, age_hours, age_hours, age_hours, np.zeros_like(fits), fits).where(
        fits, straight
    )


def _unpack(rows: Floats) -> tuple[Line, Floats]:
    """The line, and the side of nominal on which it lies.

    The side is stored as the sign of the line's count.
    """
    return Line(np.abs(rows[0]), *rows[1:]), np.sign(rows[0])


def _log(positive: Floats) -> Floats:
    return np.log(np.maximum(positive, _TINY))
