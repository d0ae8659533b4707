"""Finds the fewest replacements that bring the peak sidelobe back under a limit.

Computing a whole pattern for every choice of replacements would be too slow. So a choice is first
tested only in the *watched directions*, where sidelobes have exceeded the limit so far. A choice
that passes there is checked against its whole pattern, and any lobe that is still too high becomes
another watched direction.

The search adds the most useful replacements until the pattern passes, and then drops those that it
can do without. Where the possible choices are few it also tries every shorter list. Otherwise a
shorter list may exist.
"""

import itertools
import math

import numpy as np

from cbm_daemon.reliability.antenna.dark_groups import DarkGroups
from cbm_daemon.reliability.antenna.field import Weights, unit_phasors
from cbm_daemon.reliability.antenna.lobes import Lobe
from cbm_daemon.reliability.antenna.pattern import Antenna
from cbm_daemon.reliability.ranking.jobs import Job
from cbm_daemon.reliability.values import Flags, Floats, floats

_MOST_DIRECTIONS = 64
# After this many whole patterns, the search only completes a list that does not pass yet, and stops
# shortening it.
_MOST_CHECKS = 60
# All the subsets of one size are tried if their number, times the size of the groups' table, is
# within this.
_MOST_NUMBERS = 3_000_000
_RESTARTS = 3


def fewest_to_restore(
    antenna: Antenna, groups: DarkGroups, limit_db: float, good: Weights, bad: Weights
) -> list[Job]:
    """The shortest list of replacements that is found to keep the peak sidelobe within `limit_db`.

    A channel's amplitude is multiplied by its factor in `bad` until its jobs are done, and by that
    in `good` afterwards. The pattern with all the `good` factors must be within the limit.
    """
    search = _Search(antenna, groups, 10 ** (limit_db / 20), good, bad)
    best = search.without_needless_jobs(search.greedy_choice())
    # Each new attempt starts with more watched directions, and so may find a shorter list.
    for _ in range(_RESTARTS):
        if best.sum() > 1 and search.may_check:
            best = min(
                best, search.without_needless_jobs(search.greedy_choice()), key=np.count_nonzero
            )
    for size in range(1, int(best.sum())):
        if (found := search.any_of_size(size)) is not None:
            best = found
            break
    return [groups.jobs[index] for index in np.flatnonzero(best)]


class _Search:
    """The state of the search. A choice of replacements, `done`, has a flag for each job."""

    def __init__(
        self, antenna: Antenna, groups: DarkGroups, limit: float, good: Weights, bad: Weights
    ) -> None:
        self._good, self._bad = good, np.where(groups.group < 0, good, bad)
        self._antenna, self._groups, self._limit = antenna, groups, limit
        self._passed: dict[bytes, bool] = {}
        self._fields = np.empty((len(groups.needs) + 1, 0), dtype=np.complex64)
        """For each watched direction, the present field and what repairing each group adds."""
        self._amplitudes = floats(self._by_group(antenna.weights).real)

    @property
    def may_check(self) -> bool:
        """Whether the search has not yet used up its allowance of whole patterns."""
        return len(self._passed) < _MOST_CHECKS

    def greedy_choice(self) -> Flags:
        """Builds a choice by adding the most useful jobs until the whole pattern passes."""
        done = np.zeros(len(self._groups.jobs), dtype=bool)
        while not self._passes(done) and not done.all():
            hurry = not self.may_check
            self._add_best(done, 1 + int(done.sum()) // (5 if hurry else 30))
            while self._excess(done) > 0 and not done.all():
                self._add_best(done, 1 + int(done.sum()) // 30)
        return done

    def without_needless_jobs(self, done: Flags) -> Flags:
        """The choice without the jobs that it does not need in order to pass."""
        for job in np.flatnonzero(done)[:200]:
            without = done.copy()
            without[job] = False
            if self.may_check and self._excess(without) == 0 and self._passes(without):
                done = without
        return done

    def any_of_size(self, size: int) -> Flags | None:
        """A choice of exactly `size` jobs that passes, or None if none is found or there are too
        many to try.
        """
        count = len(self._groups.jobs)
        if math.comb(count, size) * max(self._groups.needs.size, _MOST_DIRECTIONS) > _MOST_NUMBERS:
            return None
        subsets = np.array(list(itertools.combinations(range(count), size)))
        choices = np.zeros((len(subsets), count), dtype=bool)
        np.put_along_axis(choices, subsets, True, axis=1)
        for _ in range(_MOST_CHECKS):
            if not len(choices := choices[self._excess(choices) == 0]):
                break
            if self._passes(choices[0]):
                return np.asarray(choices[0])
            choices = choices[1:]
        return None

    def _add_best(self, done: Flags, count: int) -> None:
        """Adds to `done` the jobs of the `count` groups that lower the excess the most for each job
        that they need.
        """
        needs, lit = self._groups.needs, self._lit(done)
        waiting = np.flatnonzero(lit[1:] == 0)
        field, beam = lit @ self._fields, lit @ self._amplitudes
        amplitudes = self._amplitudes[waiting + 1]
        left = self._over(field + self._fields[waiting + 1], beam + amplitudes)
        missing = ((needs[waiting] >= 0) & ~done[needs[waiting]]).sum(axis=1)
        gains = (self._over(field, beam) - left) / missing
        jobs = needs[waiting[np.lexsort((-amplitudes / missing, -gains))[:count]]]
        done[jobs[jobs >= 0]] = True

    def _excess(self, done: Flags) -> Floats:
        """How far a choice leaves the watched directions above the limit.

        It is 0 if they all pass.
        """
        lit = self._lit(done)
        return self._over(lit @ self._fields, lit @ self._amplitudes)

    def _over(self, fields: np.ndarray, beams: Floats) -> Floats:
        """The sum, over the watched directions, of the squared amount by which the field exceeds
        the limit.
        """
        above = abs(fields) - self._limit * np.asarray(beams)[..., None]
        return np.asarray((np.maximum(above, 0.0) ** 2).sum(axis=-1))

    def _lit(self, done: Flags) -> np.ndarray:
        """Which rows of `_fields` a choice adds up: the present field, and each group that the
        choice lights.
        """
        working = self._groups.working(done)
        return np.insert(working, 0, True, axis=-1).astype(np.float32)

    def _passes(self, done: Flags) -> bool:
        """Whether the choice's whole pattern is within the limit.

        Lobes that are too high become watched directions.
        """
        if (key := np.packbits(done).tobytes()) not in self._passed:
            factors = np.where(self._groups.dark(done), self._bad, self._good)
            pattern = self._antenna.pattern(factors == 0, factors)
            lobes = pattern.sidelobes if pattern else []
            too_high = [lobe for lobe in lobes if lobe.power > self._limit**2]
            self._passed[key] = pattern is not None and not too_high
            for lobe in too_high[:8]:
                self._watch(lobe)
        return self._passed[key]

    def _watch(self, lobe: Lobe) -> None:
        elements = self._antenna.elements
        each = self._antenna.weights * unit_phasors(elements.x * lobe.u + elements.y * lobe.v)
        fields = self._by_group(each)
        if abs(fields.sum()) > self._limit * self._amplitudes.sum():
            # If even the fully repaired antenna is over the limit here, the direction lies in its
            # main beam.
            return
        kept = self._fields[:, 1 - _MOST_DIRECTIONS :]
        self._fields = np.column_stack((kept, fields.astype(np.complex64)))

    def _by_group(self, weights: Weights) -> Weights:
        """Sums the channels' terms: first as the antenna is now, and then what repairing each group
        would add.
        """
        gained, index = weights * (self._good - self._bad), self._groups.group + 1
        real, imaginary = (
            np.bincount(index, part, len(self._groups.needs) + 1)
            for part in (gained.real, gained.imag)
        )
        sums: Weights = real + 1j * imaginary
        sums[0] = weights @ self._bad
        return sums
