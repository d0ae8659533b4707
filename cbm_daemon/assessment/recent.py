"""What one part type's failures in time say of its present rate."""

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

_FEWEST_EXPECTED = 1e-4  # failures in a week; a law under which none can happen is not believed
_DAY_WEEKS = 1 / 7
_FEWEST_FOR_NODES = 3
_REFERENCES_KEPT = 2  # as an estimate may hover between two rounded values


@dataclass(frozen=True)
class Recent:
    """Each figure is computed when first asked for. Hours are the part type's own."""

    part: str
    structure: Structure
    timeline: Timeline
    estimates: PartEstimates
    worn_hours: float

    @cached_property
    def hours(self) -> float:
        """Up to which the failures are known. Where looks are rare, no news is not good news."""
        timeline = self.timeline
        if timeline.last_unseen_hours > WEEK_HOURS:
            return max(float(timeline.hours[-1]), self.worn_hours - timeline.last_unseen_hours)
        return self.worn_hours

    @cached_property
    def week(self) -> int:
        census = self.timeline.census
        return min(census.week(self.hours), max(len(census.at_risk) - 1, 0))

    @cached_property
    def reference(self) -> Life:
        """The life that says how the failures due vary from week to week with the units' ages.

        Where that depends on an estimate, it is rounded, or each event would rewrite every week.
        Under wear-out a wrong datasheet is so far out that it would pass for a change of rate.
        """
        law, datasheet = self.estimates.forecast_law, self.estimates.part.datasheet
        if law == datasheet.law and law.name == "exponential":
            return datasheet
        if law != datasheet.law:
            law = replace(law, shape=_rounded_to_ten_percent(law.shape))
        return Life(law, _rounded_to_ten_percent(1 / self.estimates.posterior.rate))

    @cached_property
    def failures(self) -> Floats:
        """In each week up to the present one."""
        counts = self.timeline.counts
        return counts[: self.week + 1] if counts.size else np.zeros(1)

    @cached_property
    def expected(self) -> Floats:
        return self.expected_under(self.reference)

    def expected_under(self, life: Life) -> Floats:
        """The failures due in each week up to the present one, were it whole."""
        at_risk = self.timeline.census.at_risk[: self.week + 1]
        ages = AGE_GRID_HOURS[: at_risk.shape[1]] - WEEK_HOURS / 2
        expected = (at_risk * life.hazard(ages, WEEK_HOURS)).sum(axis=1)
        return np.maximum(expected if expected.size else np.zeros(1), _FEWEST_EXPECTED)

    @cached_property
    def learned(self) -> Learned:
        """From the whole weeks."""
        memo = self.timeline.census.memo.setdefault("learned", {})
        earlier = memo.pop(self.reference, None) or Learned.nothing()
        learned = memo[self.reference] = learn(self.failures[:-1], self.expected[:-1], earlier)
        if len(memo) > _REFERENCES_KEPT:
            del memo[next(iter(memo))]
        return learned

    @cached_property
    def present_weeks(self) -> float:
        """How much of the present week has run.

        A log that gives only the day puts a day's failures at its first hour, which is no shock.
        So the week's failures count as having taken their usual time, up to one day.
        """
        usual = weekly_failures(self.learned.beliefs[-1], self.expected[-1])
        least = min(float(self.failures[-1]) / usual, _DAY_WEEKS) + 1e-6
        elapsed = (self.hours - self.timeline.census.start_hours) / WEEK_HOURS - self.week
        return min(max(elapsed, least), 1.0)

    @cached_property
    def beliefs(self) -> Beliefs:
        weeks = floats(self.present_weeks)
        return self.learned.beliefs[-1].after(self.failures[-1], self.expected[-1] * weeks, weeks)

    @cached_property
    def weekly_failures(self) -> float:
        """The mean that is forecast for a week from now."""
        return weekly_failures(self.beliefs, self.expected[-1])

    @property
    def rate_ratio(self) -> float:
        """The present rate over the long-run one."""
        return self.weekly_failures / float(self.expected[-1] * self.beliefs.long_run_rate[0])

    @cached_property
    def variance_ratio(self) -> float:
        return self.beliefs.variance_ratio(self.weekly_failures)

    @property
    def nodes(self) -> NodeRates | None:
        """From the whole weeks before this one. None where nodes cannot be told apart."""
        timeline, structure, week = self.timeline, self.structure, self.week
        place, top = structure.places[self.part], structure.levels[0].count
        if not structure.nested or place.depth == 0 or structure.fitted_nodes(0) < 2:
            return None
        window = [timeline.census.week_start_hours(week - back) for back in (max(WINDOW_WEEKS), 0)]
        first, last = np.searchsorted(timeline.hours, window)
        if last - first < _FEWEST_FOR_NODES:
            return None
        hours, units = timeline.hours[first:last], timeline.units[first:last]
        # The rates stand for a whole week, and finding them would slow every judgement by a third.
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
    """The mean for a week in which the reference life expects so many."""
    return beliefs.mean(float(expected * beliefs.long_run_rate[0]), 1.0)


def _rounded_to_ten_percent(value: float) -> float:
    """To steps of a tenth."""
    return math.exp(round(math.log(value) * 10) / 10)
