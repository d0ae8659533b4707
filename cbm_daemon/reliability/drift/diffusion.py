"""Diffusion: a random walk with a steady pull, whose first passage to the limit is DN-distributed.

The wander is measured over strides that lengthen with the record. Between daily readings it
would be drowned by the noise of the meter.
"""

import numpy as np
from scipy.special import ndtri

from cbm_daemon.reliability.drift.course import Course, limit_ahead
from cbm_daemon.reliability.drift.formulas import dn_quantile
from cbm_daemon.reliability.drift.line import ratio, student
from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Flags, Floats

COLUMNS = 7

_STRIDE_SHARE = 0.1
# Standard deviations by which the present trend must leave the lifelong one to replace it.
_NEW_COURSE = 3.5


def added(
    columns: Floats, before: Trend, age_hours: Floats, deviation: Floats, taken: Flags
) -> list[Floats]:
    first_hours, first, mark_hours, mark, move_squares, products, hour_squares = columns
    start = taken & (before.line.count == 0)
    hours = age_hours - mark_hours
    stride = taken & ~start & (hours > _STRIDE_SHARE * (mark_hours - first_hours))
    hours, move = hours * stride, (deviation - mark) * stride
    return [
        np.where(start, age_hours, first_hours),
        np.where(start, deviation, first),
        np.where(start | stride, age_hours, mark_hours),
        np.where(start | stride, deviation, mark),
        move_squares + move**2,
        products + move * hours,
        hour_squares + hours**2,
    ]


def course(
    drift: Drift, columns: Floats, trend: Trend, straight: Course, confidence: float
) -> Course:
    """The walk since installation, or the straight line where the unit has left that course."""
    line, now = trend.line, trend.age_hours
    last = drift.deviation(trend.last_value)
    # A walk goes on from where it is, unless that reading is an outlier.
    position = np.where(np.abs(last - trend.level) < 4 * line.noise, last, trend.level)
    record_hours = now - columns[0]
    rate = ratio(position - columns[1], record_hours)
    wander, degrees = _wander(columns)
    side = np.sign(rate) * (degrees >= 1)
    distance = limit_ahead(drift, side) - side * position
    age_hours = now + ratio(distance, np.abs(rate), otherwise=np.inf)

    # The wander is itself an estimate, so it is widened as Student's law widens the normal.
    tail = max(confidence, 0.6)
    widened = wander * student(tail, degrees) / ndtri(tail)
    lower, upper = (
        np.where(
            distance > 0, now + _passage_hours(p, distance, rate, widened, record_hours), age_hours
        )
        for p in (1 - confidence, confidence)
    )
    established = trend.established & (np.sign(trend.rate) == side)
    # Every walk turns back for a while, which does not undo the ground it has covered.
    established |= (trend.earlier_rate != 0) & (np.abs(rate) * np.sqrt(record_hours) > 2 * wander)
    walk = Course(side, age_hours, lower, upper, np.ones_like(established), established)

    line_hours = np.sqrt(12 * ratio(line.xx, line.count))
    departure = np.abs(line.slope - rate) * np.sqrt(line_hours)
    return straight.where(trend.established & (departure > _NEW_COURSE * wander), walk)


def _wander(columns: Floats) -> tuple[Floats, Floats]:
    """The walk's standard deviation over one hour, and the degrees of freedom of that estimate."""
    first_hours, first, mark_hours, mark, move_squares, products, hour_squares = columns
    hours = mark_hours - first_hours
    rate = ratio(mark - first, hours)
    squares = move_squares - 2 * rate * products + rate**2 * hour_squares
    variance = ratio(np.maximum(squares, 0.0), hours - ratio(hour_squares, hours))
    return np.sqrt(variance), ratio(hours**2, hour_squares) - 1


def _passage_hours(
    probability: float, distance: Floats, rate: Floats, wander: Floats, record_hours: Floats
) -> Floats:
    """A quantile of the time to the limit, allowing for the error of the rate.

    With a rate estimated over T hours the walk's variance grows as t·(1 + t/T). On the clock
    r = t/(1 + t/T) that is a plain walk again, faster by distance/T, so r follows the DN law.
    """
    distance = np.maximum(distance, 0.0)
    pull = np.abs(rate) + ratio(distance, record_hours)
    clock = ratio(distance, pull) * dn_quantile(
        probability, ratio(wander, np.sqrt(distance * pull))
    )
    return ratio(clock * record_hours, record_hours - clock, otherwise=np.inf)
