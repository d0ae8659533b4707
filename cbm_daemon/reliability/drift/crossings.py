"""Decides which units drift, and forecasts the age at which each will cross its limit.

A unit that is calibrated together with others is a candidate only if it moves away from those
*peers*. A unit with no peers, or in an array whose units all age together, is taken by its own
readings. The forecast comes from the finished paths if the unit moves as they did, and otherwise
from the parameter's model.
"""

from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.reliability.drift.course import DriftCourse
from cbm_daemon.reliability.drift.line import FEWEST_READINGS
from cbm_daemon.reliability.drift.sums import model_course
from cbm_daemon.reliability.drift.track import Track
from cbm_daemon.reliability.drift.trend import CLEAR, Trend
from cbm_daemon.reliability.values import Flags, Floats, Ints

# A crossing later than this, some 100,000 years, is no crossing.
_NEVER_HOURS = 1e9
# A unit that is this many times faster or slower than the finished paths does not follow them.
_UNLIKE = 5.0
# The levels at which new units start are taken to scatter by at least this much.
_LEAST_SPREAD = 0.01


@dataclass(frozen=True)
class Crossings:
    """The forecast, with an entry for each unit.

    An age is infinite if no crossing is forecast, and is never NaN.
    """

    age_hours: Floats
    lower_age_hours: Floats
    upper_age_hours: Floats
    has_interval: Flags
    """Whether the age has bounds. If not, both bounds equal the age."""
    drifting: Flags
    """Whether a crossing is forecast or has been confirmed."""
    beyond: Flags
    """Whether the unit is confirmed to be beyond a limit now."""
    learned: Flags
    """Whether the forecast comes from finished paths, and not from the model."""
    limit: Floats
    """The limit that the unit heads for, in the parameter's own unit.

    If the parameter has only one limit, it is that one.
    """


def forecast(track: Track, confidence: float) -> Crossings:
    """Forecasts each unit's crossing from its readings so far.

    `confidence` is that of each one-sided bound.
    """
    drift, latest = track.drift, track.latest
    ages, side = np.full((3, latest.level.size), np.inf), np.zeros(latest.level.size)
    has_interval, learned = np.zeros((2, side.size), dtype=bool)
    for units, course, by_paths in _courses(track, confidence):
        heading = np.isfinite(np.where(course.side > 0, *drift.limits[::-1])) & (course.side != 0)
        heading &= course.established & (course.age_hours < _NEVER_HOURS)
        age = np.maximum(course.age_hours, 0.0)
        lower = np.where(course.has_interval, np.clip(course.lower_age_hours, 0.0, age), age)
        upper = np.where(course.has_interval, np.maximum(course.upper_age_hours, age), age)
        units = units[heading]
        ages[:, units], side[units] = (
            np.array([age, lower, upper])[:, heading],
            course.side[heading],
        )
        has_interval[units], learned[units] = course.has_interval[heading], by_paths[heading]

    # A unit beyond its limit has crossed it by now, whatever was expected.
    beyond = latest.confirmed != 0
    ages[:, beyond] = np.minimum(ages[0, beyond], latest.age_hours[beyond])
    limit = drift.limit_towards(np.where(beyond, latest.confirmed, side))
    drifting = np.isfinite(ages[0])
    return Crossings(
        ages[0], ages[1], ages[2], has_interval & ~beyond, drifting, beyond, learned, limit
    )


def _courses(track: Track, confidence: float) -> list[tuple[Ints, DriftCourse, Flags]]:
    """The groups of units that may be drifting.

    Each group has its units, their course, and a flag for each unit whose course comes from
    finished paths. If a unit is in two groups, the later group's forecast counts.
    """
    drift, latest, common = track.drift, track.latest, track.common
    ageing = track.ages_together or common.is_ageing(drift)
    among_peers = (latest.has_peers > 0) & (not ageing)
    leaving = _leaving_peers(track, among_peers)
    low, high = common.limits(drift)
    found = _from_level_alone(track, confidence)
    for sums, limits, chosen in (
        (track.absolute_sums, (low, high), (latest.readings > 0) & ~among_peers),
        (track.relative_sums, (low - common.gradual, high - common.gradual), leaving != 0),
    ):
        if (units := np.flatnonzero(chosen)).size:
            sums = sums.take(units, axis=1)
            course = model_course(drift, sums, limits, confidence)
            course, by_paths = _paths_where_they_fit(
                track, units, Trend.from_rows(sums), course, confidence
            )
            returning = leaving[units] * course.side < 0
            found.append((units, replace(course, side=course.side * ~returning), by_paths))
    return found


def _leaving_peers(track: Track, among_peers: Flags) -> Floats:
    """The side, 1 or −1, towards which each unit has moved further than its peers' scatter
    explains, or else 0.

    The peers' scatter is a safer yardstick than the unit's own noise. It includes every disturbance
    that they share, such as noise that lingers from day to day.
    """
    if not among_peers.any():
        return np.zeros(among_peers.size)
    trend = Trend.from_rows(track.relative_sums)
    middle, spread = _middle_and_spread((trend.last - track.latest.first_own)[among_peers])
    # On a coarse meter most units do not move at all, which says nothing of the noise.
    noise = float(np.minimum(trend.line.noise[among_peers], 0.25).mean())
    # If most units drift, each in its own way, their scatter is itself drift. So the threshold is
    # capped.
    far = min(CLEAR * max(spread, noise), max(0.5, 2 * CLEAR * noise))
    moves = trend.level - track.latest.first_own - middle
    return np.sign(moves) * (among_peers & (np.abs(moves) > far))


def _paths_where_they_fit(
    track: Track, units: Ints, trend: Trend, own: DriftCourse, confidence: float
) -> tuple[DriftCourse, Flags]:
    """Replaces the model's course by that of the finished paths, for the units that move as those
    did.

    A unit does so if its line is at least a fifth as steep as the paths predict, or if it has
    reached its level at about their age. A unit that stood still and then began to move fast keeps
    the model's course. The second result flags the units that follow the paths.
    """
    if not track.drift.learn or not track.finished.side.size:
        return own, np.zeros(units.size, dtype=bool)
    levels, ages = track.latest.level[units], trend.age_hours
    learned, at_usual_age = _course_by_paths(track, levels, ages, confidence)
    size, first = np.abs(levels), learned.side * track.latest.first_level[units]
    limit = np.where(levels > 0, *track.drift.limits[::-1])
    speed, error = trend.rate / limit, trend.line.slope_error / np.abs(limit)
    # `covered` is the share of the remaining way that the unit's own line would cover, in the time
    # that the paths give it. It is 1 if the two agree.
    slowness = (learned.age_hours - ages) / np.maximum(1 - size, 1e-9)
    covered, at_most = speed * slowness, (speed + 2 * error) * slowness
    began_late = (covered > _UNLIKE) & (speed * ages > 2 * size)
    moves = (own.established | trend.has_clear_slope) & (
        (covered > 1 / _UNLIKE) | (at_usual_age & (first < size / 2))
    )
    # The readings may be too few or too curved to show a slope. It is then enough that they allow
    # one.
    starts = track.finished.start * track.finished.side
    may_move = at_usual_age & (first <= starts.max()) & (size > 0.25)
    may_move &= (at_most > 1 / _UNLIKE) & (size - first > 2 * trend.line.noise)
    by_paths = learned.established & ~began_late & (moves | may_move)
    return learned.where(by_paths, own), by_paths


def _course_by_paths(
    track: Track, levels: Floats, ages: Floats, confidence: float
) -> tuple[DriftCourse, Flags]:
    """The course by the finished paths, and which units are about as old as the finished units were
    at the same level.
    """
    course, usual_ages = track.finished.course(levels, ages, confidence)
    return course, (ages > usual_ages / _UNLIKE) & (ages < usual_ages * _UNLIKE)


def _from_level_alone(track: Track, confidence: float) -> list[tuple[Ints, DriftCourse, Flags]]:
    """The courses of the units that have too few readings for a line.

    Such a unit drifts if it is far from where new units start, at about the age at which finished
    units were there.
    """
    latest, finished = track.latest, track.finished
    if not track.drift.learn or not finished.side.size:
        return []
    count = Trend.from_rows(track.absolute_sums).line.count
    if not (units := np.flatnonzero((count > 0) & (count < FEWEST_READINGS))).size:
        return []
    middle, spread = _middle_and_spread(np.append(finished.start, latest.first_level[count > 0]))
    levels, ages = latest.level[units], latest.age_hours[units]
    course, at_usual_age = _course_by_paths(track, levels, ages, confidence)
    moved = course.side * (levels - middle) > CLEAR * max(spread, _LEAST_SPREAD)
    established = course.established & moved & at_usual_age
    return [(units, replace(course, established=established), established)]


def _middle_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and a standard deviation that outliers do not move, from the median absolute
    deviation.
    """
    middle = float(np.median(values))
    return middle, 1.4826 * float(np.median(np.abs(values - middle)))
