"""Forecasts a unit's crossing from the paths of units that have already reached a limit: a simple
similarity method.

A *level* is a share of the way from nominal to the limit. Suppose that two finished units passed
level 0.5 at 1000 h and 2000 h, and reached the limit 500 h and 1000 h later. Each then had half its
age left. So a unit that is at level 0.5 at 3000 h is forecast to cross at 4500 h.

In general, each finished path gives the ratio of the life that it had left to its age, at the
present unit's level. The geometric mean of these ratios, times the present unit's age, is its
remaining life. Student's prediction interval of their logarithms gives the bounds.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from cbm_daemon.reliability.drift.course import DriftCourse
from cbm_daemon.reliability.drift.line import ratio, student
from cbm_daemon.reliability.values import Flags, Floats, floats

LEVELS = floats([0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
"""The levels at which each unit's age is noted."""
NEARLY_THERE = 0.9
"""A unit that is replaced at this level or beyond still gives a path.

The rest of its way is extrapolated.
"""

# These are the indexes of 0.5 and 0.8 in LEVELS.
_HALF, _FOUR_FIFTHS = 7, 10
_MOST_PATHS = 100


def note_passages(
    passages: Floats, before: Floats, after: Floats, ages_before: Floats, ages: Floats
) -> Floats:
    """Updates the age at which each unit last rose through each of the `LEVELS`.

    `passages` has a row for each level and a column for each unit, with 0 where the age is not
    known. `before` and `after` are each unit's levels at its last two readings, and are negative
    towards the lower limit. The age of a passage is interpolated between the two.
    """
    end, start = np.abs(after), before * np.sign(after)
    share = ratio(LEVELS[:, None] - start, np.broadcast_to(end - start, passages.shape))
    passed = (share > 0) & (share <= 1)
    return np.where(passed, ages_before + share * (ages - ages_before), passages)


@dataclass(frozen=True)
class Paths:
    """The latest finished paths, with a column for each and the newest last."""

    passages: Floats
    """The age at which each path passed each of the `LEVELS`. The last row is its age at the limit.
    """
    side: Floats
    """The limit that each path reached: 1 for the upper, and −1 for the lower."""
    start: Floats
    """The level of each path's first reading, negative towards the lower limit."""

    @classmethod
    def none(cls) -> "Paths":
        return cls(np.zeros((LEVELS.size, 0)), np.zeros(0), np.zeros(0))

    def added(self, passages: Floats, levels: Floats, ages: Floats, starts: Floats) -> "Paths":
        """Adds the paths of these units, which are now at or near a limit.

        A unit that was not seen to pass the half-way level gives no path.
        """
        size, anchor = np.abs(levels), passages[_FOUR_FIFTHS]
        rest = (1 - size) * ratio(ages - anchor, size - LEVELS[_FOUR_FIFTHS])
        passages = np.vstack((passages[:-1], np.where(size >= 1, passages[-1], ages + rest)))
        kept = (passages[_HALF] > 0) & (passages[-1] > passages[_HALF])
        return Paths(
            np.hstack((self.passages, passages[:, kept]))[:, -_MOST_PATHS:],
            np.append(self.side, np.sign(levels[kept]))[-_MOST_PATHS:],
            np.append(self.start, starts[kept])[-_MOST_PATHS:],
        )

    def course(self, levels: Floats, ages: Floats, confidence: float) -> tuple[DriftCourse, Floats]:
        """The course of units with these levels and ages, and the usual age of the finished units
        at each unit's level.

        A course is established only if at least two paths on the same side passed the unit's level.
        """
        left, usual_ages = np.zeros((3, levels.size)), np.zeros(levels.size)
        known: Flags = np.zeros(levels.size, dtype=bool)
        for side in (-1, 1):
            grid, mean, reach, log_age = self._by_level(side, confidence)
            if not grid.size:
                continue
            here = (side * levels >= grid[0]) & (ages > 0)
            at, odds = side * levels[here], logit(np.minimum(side * levels[here], 1 - 1e-9))
            middle = np.interp(at, grid, mean) - odds
            spread = np.interp(at, grid, reach) * np.array([[0], [-1], [1]])
            left[:, here] = ages[here] * np.exp(np.minimum(middle + spread, 100.0))
            usual_ages[here] = np.exp(np.interp(at, grid, log_age))
            known |= here
        age, lower, upper = ages + left
        return DriftCourse(np.sign(levels), age, lower, upper, known, known), usual_ages

    def _by_level(self, side: int, confidence: float) -> tuple[Floats, Floats, Floats, Floats]:
        """A table of the paths on one side, for the levels that at least two of them passed.

        It has the levels, the mean log ratio of life left to age, the half-width of that ratio's
        prediction interval, and the mean log age. The level's log odds are added to the log ratio.
        That makes it constant along a straight path, so it can be interpolated between the levels.
        """
        passages = self.passages[:, self.side == side]
        ages, left = passages[:-1], passages[-1] - passages[:-1]
        known = (ages > 0) & (left > 0)
        rows = known.sum(axis=1) >= 2
        ages, left, known, grid = ages[rows], left[rows], known[rows], LEVELS[:-1][rows]
        count = floats(known.sum(axis=1))
        log_ages = np.log(np.where(known, ages, 1.0))
        logs = np.log(np.where(known, left, 1.0)) - log_ages
        mean = logs.sum(axis=1) / count
        variance = ((logs - mean[:, None]) ** 2 * known).sum(axis=1) / (count - 1)
        reach = student(confidence, count - 1) * np.sqrt(variance * (1 + 1 / count))
        return grid, mean + logit(grid), reach, log_ages.sum(axis=1) / count
