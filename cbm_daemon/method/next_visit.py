"""When the strategies will call for work, and how many units will have failed by then.

After each failure the method forecasts the time and the size of the corrective replacement, with
bounds (§6.4.1; table 7.3, steps 9, 18 and 19).

**Reading.** Those steps refer to a §6.4.5 that the thesis lacks. We let the working units fail as
their estimates expect, and find where each strategy's own test is first met on that course. The
earliest of the chosen strategies makes the call.

After the sixth failure of example 7.1, at 3113 h, 94 modules work and T̃ is 43,755 h. So k more
are expected to have failed after 43,755 · ln(94 / (94 − k)) hours: one after 468 h, and three
after 1419 h.

- Strategy 4 calls at the ninth failure, so at hour 3113 + 1419 = 4532, for 9 modules.
- Strategy 2 calls at the first failure after the gamma life, by its lower bound. The seventh
  failure brings that bound, 0.619 · 3237 = 2003 h, which has passed. So it calls at hour
  3113 + 468 = 3581, for 7 modules. In the example, the call comes at 3397 h for 7.

**Reading, the bounds.** Bounds on the MTTF alone would close up as the record grows, while the
failures would still come by chance. So ours are prediction bounds. They join the chance scatter of
the failures with what is not known of the MTTFs, and they exist before the seventh failure too.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv, ndtri

from cbm_daemon.reliability.values import Flags, Floats, floats

# The strategies are tried at the first dozen or so forecast failures, and then at every few.
_STEP_POWERS = np.linspace(0.0, 1.0, 120)
_TINY = 1e-12


@dataclass(frozen=True)
class Curve:
    """An expected count, such as of further failures, as a function of the hours from now.

    The curve is a straight line between its points on log-log axes. Before its first point, the
    count is in proportion to the hours. Beyond its last point it stays level.
    """

    log_hours: Floats
    log_counts: Floats

    @classmethod
    def through(cls, hours: Floats, counts: Floats) -> "Curve":
        logs = np.log([hours, np.maximum.accumulate(np.maximum(counts, _TINY))])
        log_hours, log_counts = np.hstack((logs[:, :1] + math.log(_TINY), logs))
        return cls(log_hours, log_counts)

    def at(self, hours: ArrayLike) -> Floats:
        return _interpolated_in_logs(hours, self.log_hours, self.log_counts)

    def hours_until(self, counts: ArrayLike) -> Floats:
        return _interpolated_in_logs(counts, self.log_counts, self.log_hours)


def _interpolated_in_logs(x: ArrayLike, log_x: Floats, log_y: Floats) -> Floats:
    return floats(np.exp(np.interp(np.log(np.maximum(x, _TINY**2)), log_x, log_y)))


@dataclass(frozen=True)
class ExpectedCourse:
    """How an array is expected to go on from now if no work is done."""

    failures: Curve
    """The expected number of further failed units, of all part types."""
    losses: Curve
    """The expected number of further lost top-level nodes, or of further dark channels."""
    working: int
    """The number of top-level nodes, or of channels, that can still be lost."""
    losses_at_a_time: float
    """How many losses come at a time. It is above 1 where one failure can darken many channels."""
    confidence: float
    """The confidence of each one-sided bound, such as 0.9."""

    @cached_property
    def steps(self) -> Floats:
        """The hours from now at which the strategies are tried.

        They are the expected times of the next failures: of every failure at first, and of ever
        fewer further ahead.
        """
        most = max(math.exp(self.failures.log_counts[-1]), 1.0)
        return self.failures.hours_until(np.unique(np.floor(most**_STEP_POWERS)))


class Wait(NamedTuple):
    """The hours from now until a strategy calls for work, with one-sided bounds."""

    hours: float
    lower: float
    upper: float

    def widened(self, spread: float, confidence: float) -> "Wait":
        """The same wait, with its bounds widened for a further, independent uncertainty.

        `spread` is the standard deviation that this uncertainty gives to the log of the hours.
        """
        more = float(ndtri(confidence)) * spread
        early = math.hypot(math.log(self.lower / self.hours), more)
        late = math.hypot(math.log(self.upper / self.hours), more)
        return Wait(self.hours, self.hours * math.exp(-early), self.hours * math.exp(late))


def until_next_failure(course: ExpectedCourse, after_hours: float = 0.0) -> Wait:
    """The hours from now until the first failure that comes after `after_hours`.

    That failure is expected when the expected count has risen by 1. Failures come by chance, so at
    a confidence of 0.9 the bounds lie where it has risen by −ln 0.9 = 0.105 and by −ln 0.1 = 2.30.
    """
    more = np.array([1.0, -math.log(course.confidence), -math.log1p(-course.confidence)])
    return _wait_from(course.failures.hours_until(course.failures.at(after_hours) + more))


def until_count(course: ExpectedCourse, needed: Floats) -> tuple[Wait, float]:
    """The wait until enough nodes are lost, and the number of further losses by then.

    Strategies 3 and 4 and the risk strategy each call when a count is reached. `needed` has the
    further losses that would make the call, at each of the course's steps.

    The bounds are those of an order statistic. Among n like nodes, the share that is expected to be
    lost by the time of the m-th loss follows Beta(m, n − m + 1).
    """
    # Losses that come n at a time overshoot the count, by (n − 1) / 2 on average.
    needed = np.where(needed > 0, needed + (course.losses_at_a_time - 1) / 2, 0.0)
    step, since = _first_step_met(course, course.losses.at(course.steps) >= needed - 1e-6)
    hours = course.steps[step]
    if needed[step] > 0:
        hours = np.clip(course.losses.hours_until(needed[step]), since, hours)
    losses = float(course.losses.at(hours))
    rank = max(losses / course.losses_at_a_time, 1.0)
    nodes = max(course.working / course.losses_at_a_time, rank)
    levels = [1 - course.confidence, course.confidence]
    bounds = losses * betaincinv(rank, nodes - rank + 1, levels) * nodes / rank
    return _wait_from(np.append(hours, course.losses.hours_until(bounds))), losses


def until_gamma_life(course: ExpectedCourse, left_hours: Floats) -> float:
    """The hours from now after which any failure would make strategy 2 call for work.

    Each failure changes the lower bound of the gamma life. `left_hours` has, for each of the
    course's steps, the hours from now until the bound that a failure at that step would give.
    """
    step, since = _first_step_met(course, course.steps >= left_hours)
    return max(float(left_hours[step]), since)


def losses_at_risk(mean: Floats, variance: Floats, max_risk: float) -> Floats:
    """The number of losses in one lead time that is exceeded with a chance of only about
    `max_risk`.

    It is a gamma law's quantile, rounded down. That is close to the Poisson law's quantile when
    `variance` equals `mean`, and grows with the variance as the negative binomial's does.
    """
    mean, variance = np.maximum(mean, _TINY), np.maximum(variance, _TINY)
    return floats(np.floor(gammaincinv(mean**2 / variance, 1 - max_risk) * variance / mean))


def units_with_bounds(
    listed: int, further: float, variance: float, confidence: float
) -> tuple[float, int, int]:
    """The number of units that the visit will replace, with a lower and an upper bound in whole
    units.

    It is the `listed` units that have already failed, plus the `further` failures that are expected
    until the call. The bounds use the normal law, and the lower bound is never below `listed`.
    """
    value, width = round(listed + further, 2), float(ndtri(confidence)) * math.sqrt(variance)
    lower = min(max(round(value - width), listed), math.floor(value))
    return value, lower, max(round(value + width), math.ceil(value))


def _first_step_met(course: ExpectedCourse, is_met: Flags) -> tuple[int, float]:
    """The index of the first step at which a test is met, and the hours of the step before it.

    If the test is never met, the last step is taken.
    """
    step = int(is_met.argmax()) if is_met.any() else is_met.size - 1
    return step, float(course.steps[step - 1]) if step else 0.0


def _wait_from(figures: Floats) -> Wait:
    """Makes a `Wait` of three figures.

    At a low `confidence`, a bound on the wrong side is moved to the expected hours.
    """
    hours, lower, upper = figures.tolist()
    return Wait(hours, min(lower, hours), max(upper, hours))
