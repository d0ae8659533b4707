"""Estimates one part type's present failure rate from its failures week by week.

Each week's failures are compared with the number that a *reference life* expects of the units that
were working. `reliability/forecast/` learns from those pairs whether the rate is steady, changes or
comes in bursts.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbm_daemon.assessment.estimates import PartEstimates
from cbm_daemon.reliability.forecast.beliefs import Beliefs
from cbm_daemon.reliability.forecast.learning import Learned, learn
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.forecast.nodes import WINDOW_WEEKS, NodeRates, node_rates
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.state.timeline import AGE_GRID_HOURS, Timeline

# The floor on a week's expected failures. A law that makes failure impossible is not believed.
_FEWEST_EXPECTED = 1e-4
_DAY_WEEKS = 1 / 7
_FEWEST_FOR_NODES = 3
# The cache keeps two reference lives, because an estimate may hover between two rounded values.
_REFERENCES_KEPT = 2


@dataclass(frozen=True)
class Recent:
    """One part type's recent failures, and the rate that follows from them.

    Each figure is computed when first asked for. All hours are the part type's worn hours, which
    run only in the modes that use it.
    """

    part: str
    structure: Structure
    timeline: Timeline
    estimates: PartEstimates
    worn_hours: float

    @cached_property
    def hours(self) -> float:
        """The hour up to which the failures are known, which is usually the present.

        If the latest failure could have gone unseen for over a week, the array is checked only
        rarely. The quiet hours since then prove nothing, so up to one such gap is left out.
        """
        timeline = self.timeline
        if timeline.last_unseen_hours > WEEK_HOURS:
            return max(float(timeline.hours[-1]), self.worn_hours - timeline.last_unseen_hours)
        return self.worn_hours

    @cached_property
    def week(self) -> int:
        """The index of the present week among the weeks by which the failures are counted."""
        census = self.timeline.census
        return min(census.week(self.hours), max(len(census.at_risk) - 1, 0))

    @cached_property
    def reference(self) -> Life:
        """The life that says how each week's expected failures depend on the units' ages.

        Under the exponential law, ages do not matter and the datasheet serves. Other laws use the
        estimated MTTF, because under wear-out a wrong datasheet would look like a change of rate.
        The estimate is rounded, or else each event would change every past week's expected
        failures.
        """
        law, datasheet = self.estimates.forecast_law, self.estimates.part.datasheet
        if law == datasheet.law and law.name == "exponential":
            return datasheet
        if law != datasheet.law:
            law = replace(law, shape=_rounded_to_ten_percent(law.shape))
        return Life(law, _rounded_to_ten_percent(1 / self.estimates.posterior.rate))

    @cached_property
    def failures(self) -> Floats:
        """The number of failures in each week, up to and including the present week."""
        counts = self.timeline.counts
        return counts[: self.week + 1] if counts.size else np.zeros(1)

    @cached_property
    def expected(self) -> Floats:
        """The failures that the reference life expects in each of those weeks."""
        return self.expected_under(self.reference)

    def expected_under(self, life: Life) -> Floats:
        """Return the failures that `life` expects in each week, taking this week as whole."""
        at_risk = self.timeline.census.at_risk[: self.week + 1]
        ages = AGE_GRID_HOURS[: at_risk.shape[1]] - WEEK_HOURS / 2
        expected = (at_risk * life.hazard(ages, WEEK_HOURS)).sum(axis=1)
        return np.maximum(expected if expected.size else np.zeros(1), _FEWEST_EXPECTED)

    @cached_property
    def learned(self) -> Learned:
        """What the forecast has learned from the completed weeks."""
        memo = self.timeline.census.memo.setdefault("learned", {})
        earlier = memo.pop(self.reference, None) or Learned.nothing()
        learned = memo[self.reference] = learn(self.failures[:-1], self.expected[:-1], earlier)
        if len(memo) > _REFERENCES_KEPT:
            del memo[next(iter(memo))]
        return learned

    @cached_property
    def present_weeks(self) -> float:
        """The share of the present week that has passed, from 0 to 1.

        A log that gives only dates puts a day's failures at its first hour, where they would look
        like a shock. So the share is at least the time that so many failures usually take, up to
        one day.
        """
        usual = weekly_failures(self.learned.beliefs[-1], self.expected[-1])
        least = min(float(self.failures[-1]) / usual, _DAY_WEEKS) + 1e-6
        elapsed = (self.hours - self.timeline.census.start_hours) / WEEK_HOURS - self.week
        return min(max(elapsed, least), 1.0)

    @cached_property
    def beliefs(self) -> Beliefs:
        """What the forecast believes about the rate once the present week's failures are added."""
        weeks = floats(self.present_weeks)
        return self.learned.beliefs[-1].after(self.failures[-1], self.expected[-1] * weeks, weeks)

    @cached_property
    def weekly_failures(self) -> float:
        """The mean number of failures that is forecast for the next week."""
        return weekly_failures(self.beliefs, self.expected[-1])

    @property
    def rate_ratio(self) -> float:
        """The present failure rate divided by the long-run rate."""
        return self.weekly_failures / float(self.expected[-1] * self.beliefs.long_run_rate[0])

    @cached_property
    def variance_ratio(self) -> float:
        """The variance of a week's failures, divided by the variance of independent failures."""
        return self.beliefs.variance_ratio(self.weekly_failures)

    @property
    def nodes(self) -> NodeRates | None:
        """The failure rates of the top-level nodes, from the completed weeks of the last year.

        It is None if there are no such nodes to compare, or if those weeks had fewer than three
        failures.
        """
        timeline, structure, week = self.timeline, self.structure, self.week
        place, top = structure.places[self.part], structure.levels[0].count
        if not structure.nested or place.depth == 0 or structure.fitted_nodes(0) < 2:
            return None
        window = [timeline.census.week_start_hours(week - back) for back in (max(WINDOW_WEEKS), 0)]
        first, last = np.searchsorted(timeline.hours, window)
        if last - first < _FEWEST_FOR_NODES:
            return None
        hours, units = timeline.hours[first:last], timeline.units[first:last]
        # The rates hold for a whole week, so they are cached. Computing them each time would slow
        # every verdict by a third.
        memo, key = (
            timeline.census.memo.setdefault("nodes", {}),
            (week, hours.tobytes(), units.tobytes()),
        )
        if memo.get("key") != key:
            weeks_ago = week - 1 - (hours - timeline.census.start_hours) // WEEK_HOURS
            nodes = units.astype(np.int64) // (place.units // top)
            shares = structure.fitted_channels[0] / structure.channel_count
            rates = node_rates(nodes, weeks_ago.astype(np.int64).clip(0), shares)
            memo.update(key=key, rates=rates)
        found: NodeRates = memo["rates"]
        return found


def weekly_failures(beliefs: Beliefs, expected: float) -> float:
    """Forecast the failures of a week for which the reference life gives `expected`."""
    return beliefs.mean(float(expected * beliefs.long_run_rate[0]), 1.0)


def _rounded_to_ten_percent(value: float) -> float:
    """Round a positive value to steps of about 10%, by rounding its logarithm to one decimal."""
    return math.exp(round(math.log(value) * 10) / 10)
