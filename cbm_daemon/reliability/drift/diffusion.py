"""The diffusion model: a random walk with a steady pull, whose time to reach the limit follows the
DN law.

The walk's *wander* is its standard deviation over one hour. Between daily readings it would be
drowned by the noise of the measurement. So it is measured over *strides*, each of which is longer
than a tenth of the record before it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from cbm_daemon.reliability.drift.course import DriftCourse, limit_ahead
from cbm_daemon.reliability.drift.formulas import dn_quantile
from cbm_daemon.reliability.drift.line import ratio, student
from cbm_daemon.reliability.drift.trend import Trend
from cbm_daemon.reliability.values import Flags, Floats

ROWS = 9
"""The rows that this model adds to a unit's sums, one for each field of `_Walk`."""

_STRIDE_SHARE = 0.1
# The variance of the measurement's noise is an average over about this many of the latest readings.
_NOISE_READINGS = 100
# The present trend replaces the lifelong pull if they differ by this many standard deviations. A
# change of course inflates the measured wander, so this is about 3.5 of the true standard
# deviations.
_NEW_COURSE = 2.5


class _Walk(NamedTuple):
    """The running sums of each unit's walk.

    `first_hours` and `first` are the age and deviation of its first reading.
    """

    first_hours: Floats
    first: Floats
    mark_hours: Floats
    """The age at which the latest stride ended. `mark` is the deviation there."""
    mark: Floats
    move_squares: Floats
    """The sum of the strides' squared moves, less what the noise of the measurement contributes."""
    move_hours: Floats
    """The sum of each stride's move times its hours."""
    hour_squares: Floats
    """The sum of the strides' squared hours."""
    step: Floats
    """The move between the last two readings, less the steady pull."""
    noise_variance: Floats
    """The variance of the measurement's noise."""

    def wander(self) -> tuple[Floats, Floats]:
        """The walk's standard deviation over one hour, and its degrees of freedom."""
        hours = self.mark_hours - self.first_hours
        rate = ratio(self.mark - self.first, hours)
        squares = self.move_squares - 2 * rate * self.move_hours + rate**2 * self.hour_squares
        # The noise of the measurement still blurs both ends of the record, and the start of the way
        # ahead.
        squares = np.maximum(squares, 0.0) + 4 * np.maximum(self.noise_variance, 0.0)
        variance = ratio(squares, hours - ratio(self.hour_squares, hours))
        return np.sqrt(variance), ratio(hours**2, self.hour_squares) - 1


def added(rows: Floats, before: Trend, after: Trend, taken: Flags) -> list[Floats]:
    """The walk's sums after one more reading of each unit.

    A reading that is not `taken` is an outlier, and is left out.
    """
    walk, now, deviation = _Walk(*rows), after.age_hours, after.last
    start = taken & (before.line.count == 0)
    going = taken & ~start

    # An error of measurement is reversed by the next step, but a real step is not. So the mean
    # product of two successive steps is minus the noise's variance.
    share = ratio(now - before.age_hours, now - walk.first_hours) * going
    step = (deviation - _position(before) - share * (deviation - walk.first)) * going
    weight = np.maximum(share, going / _NOISE_READINGS)
    noise_variance = walk.noise_variance - weight * (step * walk.step + walk.noise_variance)

    hours = now - walk.mark_hours
    stride = going & (hours > _STRIDE_SHARE * (walk.mark_hours - walk.first_hours))
    hours, move = hours * stride, (deviation - walk.mark) * stride
    return [
        np.where(start, now, walk.first_hours),
        np.where(start, deviation, walk.first),
        np.where(start | stride, now, walk.mark_hours),
        np.where(start | stride, deviation, walk.mark),
        walk.move_squares + move**2 - 2 * noise_variance * stride,
        walk.move_hours + move * hours,
        walk.hour_squares + hours**2,
        step,
        noise_variance,
    ]


def course(
    rows: Floats,
    trend: Trend,
    limits: tuple[float, float],
    straight: DriftCourse,
    confidence: float,
) -> DriftCourse:
    """The course of the walk since the unit's first reading.

    If the unit's present trend clearly differs from that lifelong pull, the `straight` course is
    used instead.
    """
    line, now = trend.line, trend.age_hours
    walk, position = _Walk(*rows), _position(trend)
    record_hours = now - walk.first_hours
    rate = ratio(position - walk.first, record_hours)
    wander, degrees = walk.wander()
    side = np.sign(rate) * (degrees >= 1)
    distance = limit_ahead(limits, side) - side * position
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
    # Every walk turns back at times. A drift that was once proved stays established while the whole
    # distance covered is still clear.
    established |= (trend.earlier_rate != 0) & (np.abs(rate) * np.sqrt(record_hours) > 2 * wander)
    lifelong = DriftCourse(side, age_hours, lower, upper, np.ones_like(established), established)

    departure = np.abs(line.slope - rate) * np.sqrt(line.span)
    return straight.where(trend.established & (departure > _NEW_COURSE * wander), lifelong)


def _position(trend: Trend) -> Floats:
    """Where the walk goes on from: the latest reading, or the fitted line if that reading is an
    outlier.
    """
    last = trend.last
    return np.where(np.abs(last - trend.level) < 4 * trend.line.noise, last, trend.level)


def _passage_hours(
    probability: float, distance: Floats, rate: Floats, wander: Floats, record_hours: Floats
) -> Floats:
    """The hours within which the walk reaches the limit with this probability, allowing for the
    error of its rate.

    With a rate that was estimated over T hours, the walk's variance grows as t·(1 + t/T). Measured
    in r = t/(1 + t/T), it is a plain walk again, whose pull is greater by distance/T. So r follows
    the DN law, and t follows from r.
    """
    distance = np.maximum(distance, 0.0)
    pull = np.abs(rate) + ratio(distance, record_hours)
    clock = ratio(distance, pull) * dn_quantile(
        probability, ratio(wander, np.sqrt(distance * pull))
    )
    return ratio(clock * record_hours, record_hours - clock, otherwise=np.inf)
