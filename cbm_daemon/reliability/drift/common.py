"""The level that all units share, whose changes are not the drift of any one unit.

A *round* is one calibration of the array, and the common level is the median deviation of a round.
The level has two parts. A jump that nearly all units make together is put down to a change of the
calibration's *reference*, and does not count against the limits. The rest is *gradual*: the
weather, or all units ageing alike.

All levels are deviations, so the nearer limit lies at 1 or −1.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.reliability.drift.parameter import Drift
from cbm_daemon.reliability.values import Floats

FEWEST_UNITS = 5
"""A round with fewer units than this gives no common level."""

_NEARLY_ALL = 0.8
_LEAST_STEP = 0.1
# A jump must be this many times the usual change between two rounds.
_UNUSUAL = 4.0
_ROUNDS_REMEMBERED = 10
_FAR = 2.0
_ABSURD = 5.0


@dataclass(frozen=True)
class CommonLevel:
    """The common level after the latest round, and what is remembered of the earlier rounds.

    It is saved as a row of numbers in the order of its fields.
    """

    rounds: float = 0
    level: float = 0.0
    steps: float = 0.0
    """The sum of the jumps that were put down to the reference."""
    usual_change: float = 0.0
    """The mean size of the level's change from one round to the next."""
    hours: float = 0.0
    """The hours at the latest round.

    `first_hours` and `first_gradual` are those of the first round.
    """
    first_hours: float = 0.0
    first_gradual: float = 0.0

    @property
    def reference(self) -> float:
        """The part of the level that came in jumps.

        It is kept between 0 and the level. A jump towards nominal only corrects an earlier error,
        so it is not counted.
        """
        return min(max(self.steps, min(self.level, 0.0)), max(self.level, 0.0))

    @property
    def gradual(self) -> float:
        return self.level - self.reference

    def limits(self, drift: Drift) -> tuple[float, float]:
        """The lower and the upper limit for deviations from which the reference has been
        subtracted.

        One limit is moved outwards, so that a unit is beyond it only if it is beyond both with and
        without the reference.
        """
        low, high = drift.limits
        return low - max(self.reference, 0.0), high - min(self.reference, 0.0)

    def is_ageing(self, drift: Drift) -> bool:
        """Whether all units are ageing together, and not just following the seasons.

        The gradual level must be over half way to a limit, and have covered a quarter of the way
        since the first round.
        """
        limit = drift.limits[self.gradual > 0]
        return self.gradual / limit > 0.5 and (self.gradual - self.first_gradual) / limit > 0.25

    def has_jumped_out(self, drift: Drift) -> bool:
        """Whether the level is beyond a limit only because of its jumps."""
        low, high = drift.limits
        return low <= self.gradual <= high and not low <= self.level <= high

    def is_absurd(self, drift: Drift) -> bool:
        """Whether the reference is so far out that the readings say nothing of any unit, as when
        the array was switched off.
        """
        return abs(self.reference) > _ABSURD and not drift.wraps

    def after(
        self, drift: Drift, deviations: Floats, changes: Floats, hours: float, *, young: bool
    ) -> "CommonLevel":
        """The common level after one more round.

        `deviations` are the round's readings. `changes` are their differences from the reading
        before, for the units that had one. `young` says that this is the first change of most
        units. New units may settle quickly, so only a change of more than 1 then counts as a jump.
        """
        # Failed units read far from the rest. They are left out of the median, unless nearly all
        # units read so.
        near = np.abs(deviations - self.reference) < _FAR
        level = drift.median(deviations[near] if near.mean() > 1 - _NEARLY_ALL else deviations)
        if not self.rounds:
            low, high = drift.limits
            all_beyond = ((deviations < low) | (deviations > high)).mean() >= _NEARLY_ALL
            steps = level * bool(all_beyond)
            return CommonLevel(1, level, steps, 0.0, hours, hours, level - steps)
        moved = replace(self, rounds=self.rounds + 1, level=level, hours=hours)
        if changes.size < FEWEST_UNITS:
            return moved
        change = drift.median(changes)
        least = 1.0 if young else min(max(_UNUSUAL * self.usual_change, _LEAST_STEP), 1.0)
        if not self.is_absurd(drift):
            weight = 1.0 if young else 1 / min(self.rounds, _ROUNDS_REMEMBERED)
            usual = self.usual_change + weight * (min(abs(change), least) - self.usual_change)
            moved = replace(moved, usual_change=usual)
        shared = (np.abs(drift.wrapped(changes - change)) < abs(change) / 2).mean() >= _NEARLY_ALL
        if not shared or min(abs(change), abs(change - self._ageing_until(hours))) <= least:
            return moved
        stepped = replace(moved, steps=level - self.gradual)
        return replace(stepped, steps=stepped.reference)

    def _ageing_until(self, hours: float) -> float:
        """How far the gradual level would have moved by `hours`, at its mean rate so far.

        After a long gap between rounds, this can explain a change that would otherwise pass for a
        jump.
        """
        rate = (self.gradual - self.first_gradual) / (self.hours - self.first_hours or math.inf)
        return rate * (hours - self.hours)
