"""Whether a group of units fails more often than the units that it can fairly be compared with.

Each failure is shared out among the units that were working at the same age (Mantel 1966). If a
unit fails at 3000 h, and 25 of the 100 units that worked at that age belong to the group, the
group's share of this failure is 0.25. The sum of its shares is the group's expected failures. No
life law is assumed, so wear-out and early deaths do not distort the comparison.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.values import Flags, Floats, Ints

RATIOS = np.array([2.0, 4.0, 10.0, 40.0])[:, None]
"""The alternatives that are tested, with equal weight: the group fails so many times as often as
the rest.
"""
FEWEST_FAILURES = 3
"""A group with fewer failures than this is not tested."""


@dataclass(frozen=True)
class Peers:
    """The lives that are compared, each with the range of failures at which it was at risk.

    The failures are numbered in order of age. A life was at risk at the failures from `first` up to
    but not including `last`. A `group` is given as a flag for each life.
    """

    failed: Flags
    first: Ints
    last: Ints

    @classmethod
    def of(cls, starts: Floats, ends: Floats, failed: Flags, strata: Ints) -> "Peers":
        """Builds the comparison from the start and the end of each life's observation, on a scale
        such as age.

        `strata` gives each life a number, and only lives with the same number are compared.
        """
        # Each stratum is shifted to a stretch of the scale of its own, so one pass serves for all.
        offsets = strata * (2.0 * math.ceil(ends.max(initial=0.0) - starts.min(initial=0.0)) + 1)
        starts, ends = starts + offsets, ends + offsets
        failures = np.sort(ends[failed])
        return cls(failed, failures.searchsorted(starts), failures.searchsorted(ends, "right"))

    @cached_property
    def failures(self) -> int:
        return int(np.count_nonzero(self.failed))

    @cached_property
    def expected(self) -> Floats:
        """Each life's expected failures: the sum of 1 / (units at risk) over the failures at which
        it was at risk.
        """
        total = np.concatenate(([0.0], np.cumsum(1 / self._all_at_risk)))
        return np.asarray(total[self.last] - total[self.first])

    def evidence(self, group: Flags) -> float:
        """The log of the likelihood ratio that the group is worse than the rest, averaged over
        `RATIOS`.

        For k failures in the group and shares p, a ratio r gives r^k / ∏(1 + (r − 1)·p). If the
        group is no worse, the chance that the average ever reaches N is at most about 1/N, however
        often it is computed (Ville 1939, Robbins 1970).
        """
        shares = self._at_risk(self.first[group], self.last[group]) / self._all_at_risk
        log_denominator = np.log1p((RATIOS - 1) * shares[shares > 0]).sum(axis=1)
        ratios = np.count_nonzero(self.failed[group]) * np.log(RATIOS[:, 0]) - log_denominator
        return float(np.logaddexp.reduce(ratios)) - math.log(RATIOS.size)

    def has_others(self, group: Flags) -> bool:
        """Whether any failure came while both the group and other units were at risk."""
        own = self._at_risk(self.first[group], self.last[group])
        return bool(((own > 0) & (own < self._all_at_risk)).any())

    def stand_out(self, failures: Floats, expected: Floats) -> Ints:
        """The indexes of the groups whose failures exceed their expected number by over a standard
        deviation.

        Only those groups are worth the cost of computing `evidence`.
        """
        variance = np.maximum(expected * (1 - expected / max(self.failures, 1)), 0.0)
        is_high = failures > expected + np.sqrt(variance)
        return np.flatnonzero(is_high & (failures >= FEWEST_FAILURES))

    def rough_evidence(self, failures: Floats, expected: Floats) -> Floats:
        """A quick approximation of `evidence` for many groups at once.

        It takes the best of the `RATIOS` in place of their average, and gives a group the same
        share of every failure.
        """
        log_denominator = self.failures * np.log1p((RATIOS - 1) * expected / self.failures)
        return np.asarray((failures * np.log(RATIOS) - log_denominator).max(axis=0))

    @cached_property
    def _all_at_risk(self) -> Ints:
        return self._at_risk(self.first, self.last)

    def _at_risk(self, first: Ints, last: Ints) -> Ints:
        size = self.failures + 1
        changes = np.bincount(first, minlength=size) - np.bincount(last, minlength=size)
        return np.cumsum(changes[:-1])
