"""Prepares the lives of a part type for the likelihood, as a bounded number of weighted points.

Up to 384 different ages are kept exactly. More are put into bins, so that an estimate costs no more
after twenty years than after one.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cbm_daemon.reliability.estimation.risk_sets import RiskSets, risk_sets
from cbm_daemon.reliability.estimation.tally import added, tally_of, thinned_intervals
from cbm_daemon.reliability.laws import Law
from cbm_daemon.reliability.values import AgeCounts, Floats, Ints, Lives, Tally

_BINS = 96
_KEPT_EXACTLY = 4 * _BINS


@dataclass(frozen=True)
class Points:
    """Log ages with weights. A weighted sum over them stands for a sum over the lives."""

    log_ages: Floats
    weights: Floats

    @cached_property
    def count(self) -> float:
        return float(self.weights.sum())


@dataclass(frozen=True)
class Sample:
    """The lives of one part type, in the forms that the estimators need. Each form is computed
    once.

    The log-likelihood is the log density summed over `failed`, plus the log survival summed over
    `survived`, plus the log chance of failing within each interval of `between_inspections`. Lives
    of length zero are left out of these, because they say nothing about how a unit ages.
    """

    lives: Lives
    profiles: dict[Law, Any] = field(default_factory=dict, repr=False, compare=False)
    """The likelihood curves that `profiles.profile` has built so far."""

    @cached_property
    def tally(self) -> Tally:
        return tally_of(self.lives)

    @property
    def truncated(self) -> bool:
        """Whether the observation of some lives began after age zero, which is called left
        truncation.
        """
        return bool(self.tally.entered.ages.size)

    @cached_property
    def failed(self) -> Points:
        """The failures whose age is known."""
        return _condensed(self.tally.timed)

    @cached_property
    def between_inspections(self) -> AgeCounts:
        """The failures that are known only to lie between two inspections, as intervals of age."""
        intervals = self.tally.between_inspections
        if intervals.counts.size <= _KEPT_EXACTLY:
            return intervals
        pairs, pair = np.unique(intervals.ages @ np.array([1, 1j]), return_inverse=True)
        if pairs.size > _KEPT_EXACTLY:
            return thinned_intervals(intervals)
        counts = np.bincount(pair, intervals.counts).astype(float)
        return AgeCounts(np.column_stack((pairs.real, pairs.imag)), counts)

    @cached_property
    def survived(self) -> Points:
        """The points over which the log survival is summed: `seen_working` without `failed`.

        The failures are taken out because a density already includes the survival up to its age.
        """
        if self.truncated:
            return _together(self.seen_working, Points(self.failed.log_ages, -self.failed.weights))
        return _condensed(self._last_seen_working)

    @cached_property
    def seen_working(self) -> Points:
        """Points that stand for all the hours in which units were seen working.

        A law's cumulative hazard, summed over these points, is the hazard of those hours. An age at
        which observation began has a negative weight, which takes off the hours before it.
        """
        if not self.truncated:
            return _together(self.failed, self.survived)
        ends = added([self.tally.timed, self._last_seen_working])
        return _condensed_risk_sets(risk_sets(ends, self.tally.entered))

    @cached_property
    def failures(self) -> float:
        """The number of failures after age zero."""
        return self.failed.count + self.between_inspections.count

    @cached_property
    def working_hours(self) -> float:
        """The observed unit-hours, without the hours between the two inspections around
        a failure.
        """
        lived = self.tally.timed.hours + self._last_seen_working.hours
        hours = lived - self.tally.entered.hours
        return hours if hours > 1e-12 * lived else 0.0

    @property
    def failure_ages(self) -> int:
        """The number of different ages after zero at which failures were reported."""
        return int((self.tally.failed.ages > 0).sum())

    @cached_property
    def dead_on_arrival(self) -> int:
        """The number of units that failed at age zero."""
        failed = self.tally.failed
        return round(failed.counts[0]) if failed.ages.size and not failed.ages[0] else 0

    @cached_property
    def _last_seen_working(self) -> AgeCounts:
        """The last age seen working, for the lives without a failure and those that ended between
        inspections.
        """
        survived, intervals = self.tally.survived, self.tally.between_inspections
        if not intervals.counts.size:
            return survived
        return added([survived, AgeCounts(intervals.ages[:, 0], intervals.counts)])


def _together(first: Points, second: Points) -> Points:
    return Points(
        np.concatenate((first.log_ages, second.log_ages)),
        np.concatenate((first.weights, second.weights)),
    )


def _condensed(group: AgeCounts) -> Points:
    """The ages as points.

    Many ages are put into bins, and each bin becomes two points with its mean and variance.
    """
    first = np.searchsorted(group.ages, 0.0, side="right")
    logs, weights = np.log(group.ages[first:]), group.counts[first:]
    if logs.size <= _KEPT_EXACTLY:
        return Points(logs, weights)
    starts = _bin_starts(logs, _BINS)
    total = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * logs, starts) / total
    spread = np.sqrt(np.maximum(np.add.reduceat(weights * logs**2, starts) / total - mean**2, 0))
    return Points(np.concatenate((mean - spread, mean + spread)), np.tile(total / 2, 2))


def _condensed_risk_sets(sets: RiskSets) -> Points:
    """The risk sets as points. Many spans are joined into bins, each with its mean number of units
    at risk.

    Condensing the entries and the ends separately would be simpler. But a short observation of old
    units is a small difference between two large sums, and their errors could outweigh it.
    """
    ages, at_risk = sets.ages, sets.at_risk
    if ages.size > _KEPT_EXACTLY:
        largest_steps = np.argpartition(np.abs(np.diff(at_risk)), -_BINS // 2)[-_BINS // 2 :] + 1
        starts = np.union1d(_bin_starts(np.log(ages), 2 * _BINS), [1, *largest_steps])
        ages = ages[np.append(starts[1:], ages.size) - 1]
        at_risk = np.add.reduceat(sets.hours, starts) / np.diff(ages, prepend=0.0)
    return Points(np.log(ages), -np.diff(np.maximum(at_risk, 0.0), append=0.0))


def _bin_starts(logs: Floats, bins: int) -> Ints:
    """The index at which each bin starts, chosen so that no bin is wide and no bin holds
    many ages.
    """
    by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], bins, endpoint=False))
    return np.union1d(by_width, np.arange(bins) * logs.size // bins)
