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
    """A count that is expected within so many hours from now.

    Between its points it is taken as a power of the hours, and before them as in proportion.
    """

    log_hours: Floats
    log_counts: Floats

    @classmethod
    def through(cls, hours: Floats, counts: Floats) -> "Curve":
        logs = np.log([hours, np.maximum.accumulate(np.maximum(counts, _TINY))])
        log_hours, log_counts = np.hstack((logs[:, :1] + math.log(_TINY), logs))
        return cls(log_hours, log_counts)

    def at(self, hours: ArrayLike) -> Floats:
        return _between(hours, self.log_hours, self.log_counts)

    def hours_until(self, counts: ArrayLike) -> Floats:
        return _between(counts, self.log_counts, self.log_hours)


def _between(x: ArrayLike, log_x: Floats, log_y: Floats) -> Floats:
    return floats(np.exp(np.interp(np.log(np.maximum(x, _TINY**2)), log_x, log_y)))


@dataclass(frozen=True)
class Course:
    """How an array is expected to go on from now if no work is done."""

    failures: Curve
    """Further failed units, of all part types."""
    losses: Curve
    """Further lost top-level nodes, or dark channels."""
    working: int
    """The top-level nodes, or channels, that can still be lost."""
    clump: float
    """How many of those go at a time: more than 1 where one failure can darken many channels."""
    confidence: float

    @cached_property
    def steps(self) -> Floats:
        """In how many hours the next failures are expected: each at first, and then every few."""
        most = max(math.exp(self.failures.log_counts[-1]), 1.0)
        return self.failures.hours_until(np.unique(np.floor(most**_STEP_POWERS)))


class Wait(NamedTuple):
    """Hours from now until a call, with one-sided bounds."""

    hours: float
    lower: float
    upper: float

    def widened(self, spread: float, confidence: float) -> "Wait":
        """By a further, independent scatter of the logarithm of the hours."""
        more = float(ndtri(confidence)) * spread
        early = math.hypot(math.log(self.lower / self.hours), more)
        late = math.hypot(math.log(self.upper / self.hours), more)
        return Wait(self.hours, self.hours * math.exp(-early), self.hours * math.exp(late))


def until_next_failure(course: Course, after_hours: float = 0.0) -> Wait:
    """The first failure after so many hours. Its wait is exponential, as counted in failures."""
    more = np.array([1.0, -math.log(course.confidence), -math.log1p(-course.confidence)])
    return _ordered(course.failures.hours_until(course.failures.at(after_hours) + more))


def until_count(course: Course, needed: Floats) -> tuple[Wait, float]:
    """Strategies 3 and 4 and the risk strategy each call when a count is reached.

    `needed` has the further losses that would make the call at each of the course's steps. The
    result is the wait, and the further losses by then. The bounds are those of an order
    statistic: the share of n like nodes that is gone at the m-th loss is Beta(m, n − m + 1).
    """
    needed = np.where(needed > 0, needed + (course.clump - 1) / 2, 0.0)  # a clump overshoots
    step, since = _first(course, course.losses.at(course.steps) >= needed - 1e-6)
    hours = course.steps[step]
    if needed[step] > 0:
        hours = np.clip(course.losses.hours_until(needed[step]), since, hours)
    losses = float(course.losses.at(hours))
    rank = max(losses / course.clump, 1.0)
    nodes = max(course.working / course.clump, rank)
    levels = [1 - course.confidence, course.confidence]
    bounds = losses * betaincinv(rank, nodes - rank + 1, levels) * nodes / rank
    return _ordered(np.append(hours, course.losses.hours_until(bounds))), losses


def until_gamma_life(course: Course, left_hours: Floats) -> float:
    """The hours until strategy 2 would call at any failure.

    `left_hours` has, for each of the course's steps, what is left from now of the lower bound of
    the gamma life that the failure at that step would give.
    """
    step, since = _first(course, course.steps >= left_hours)
    return max(float(left_hours[step]), since)


def losses_at_risk(mean: Floats, variance: Floats, max_risk: float) -> Floats:
    """The most losses in a lead time that must be allowed for, so that more have `max_risk`.

    It is the whole part of a gamma law's quantile, which is close to the Poisson law's, and
    widens with the variance as the negative binomial's does.
    """
    mean, variance = np.maximum(mean, _TINY), np.maximum(variance, _TINY)
    return floats(np.floor(gammaincinv(mean**2 / variance, 1 - max_risk) * variance / mean))


def units_with_bounds(
    listed: int, further: float, variance: float, confidence: float
) -> tuple[float, int, int]:
    """Those listed now and the further ones. With a lower and an upper bound, both whole."""
    value, width = round(listed + further, 2), float(ndtri(confidence)) * math.sqrt(variance)
    lower = min(max(round(value - width), listed), math.floor(value))
    return value, lower, max(round(value + width), math.ceil(value))


def _first(course: Course, is_met: Flags) -> tuple[int, float]:
    """The first step at which a test is met, or else the last; and the hours of the step before."""
    step = int(is_met.argmax()) if is_met.any() else is_met.size - 1
    return step, float(course.steps[step - 1]) if step else 0.0


def _ordered(figures: Floats) -> Wait:
    """A low `confidence` could put a bound on the wrong side of the expected hours."""
    hours, lower, upper = figures.tolist()
    return Wait(hours, min(lower, hours), max(upper, hours))
