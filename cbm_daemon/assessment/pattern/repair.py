"""Finds the replacements that bring the peak sidelobe back under its limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbm_daemon.assessment.pattern.faults import Faults, channel_factors
from cbm_daemon.config.face import Face
from cbm_daemon.reliability.antenna.dark_groups import dark_groups
from cbm_daemon.reliability.antenna.field import Weights
from cbm_daemon.reliability.antenna.pattern import Pattern
from cbm_daemon.reliability.antenna.restoring import fewest_to_restore
from cbm_daemon.reliability.ranking.jobs import Job
from cbm_daemon.reliability.structure.levels import Structure, dark_channels, darkening_units
from cbm_daemon.reliability.values import Flags

# The search tries the worst 2% of the units, and then the worst 15%. An array with more mistuned
# units than that must be realigned instead.
_WORST_SHARES = (0.02, 0.15)


@dataclass(frozen=True)
class Repair:
    """Tries out replacements on one array's pattern, against the limit on its peak sidelobe."""

    structure: Structure
    face: Face
    module_sizes: Mapping[str, int]
    limit_db: float | None

    def pattern(self, dark: Mapping[str, Flags], factors: Mapping[str, Weights]) -> Pattern | None:
        channels = dark_channels(self.structure, dark)[self.face.fitted]
        return self.face.antenna.pattern(channels, self._by_channel(factors) if factors else None)

    def exceeds(self, pattern: Pattern | None) -> bool:
        peak_db = pattern.peak_sidelobe_db if pattern else None
        return self.limit_db is not None and peak_db is not None and peak_db > self.limit_db

    def is_needed(self, faults: Faults, after: Sequence[Job] = ()) -> bool:
        """Tell whether the limit is still exceeded `after` these jobs, by confirmed errors."""
        mended = faults.mended(after)
        return self.exceeds(self.pattern(mended.dark, mended.confirmed))

    def fewest_jobs(self, faults: Faults) -> list[Job] | None:
        """Return the fewest jobs that restore the pattern, or None if replacements cannot do that.

        Working units are named only if replacing all the dark units would not be enough.
        """
        lit = {part: np.zeros_like(dark) for part, dark in faults.dark.items()}
        jobs = self._fewest_working(replace(faults, dark=lit))
        if jobs is None:
            return None
        rest = faults.mended(jobs)
        good = self._by_channel(rest.confirmed)
        darkening = darkening_units(self.structure, rest.dark, self.module_sizes)
        return [*jobs, *self._search(darkening, good, np.zeros(good.size))]

    def _fewest_working(self, faults: Faults) -> list[Job] | None:
        """Return the fewest mistuned units to replace, or None if too many are mistuned."""
        if not self.is_needed(faults):
            return []
        for share in _WORST_SHARES:
            worst = {**faults.dark, **self._worst_tuned(faults, share)}
            jobs = dark_groups(self.structure, worst, self.module_sizes, self.face.fitted).jobs
            mended = faults.mended(jobs)
            if not self.is_needed(mended):
                good, bad = (self._by_channel(each.confirmed) for each in (mended, faults))
                found = self._search(worst, good, bad)
                # The search sees two mistuned units above one channel as a single fault, so its
                # answer may fall short.
                return jobs if self.is_needed(faults, found) else found
        return None

    def _worst_tuned(self, faults: Faults, share: float) -> dict[str, Flags]:
        """Flag the `share` of each part type's units whose errors weigh most in the aperture."""
        found = {}
        for part, factors in faults.confirmed.items():
            place = self.structure.places[part]
            weights = self.face.weights.reshape(self.structure.nodes(place.depth), -1).sum(axis=1)
            harm = abs(factors - 1) * weights.repeat(place.per_node)
            found[part] = (harm >= np.quantile(harm, 1 - share, method="lower")) & (harm > 0)
        return found

    def _search(self, faulty: Mapping[str, Flags], good: Weights, bad: Weights) -> list[Job]:
        """Return the fewest jobs on the `faulty` units that restore the pattern.

        `bad` has each channel's factor before its repair, and `good` has the factor after it.
        """
        assert self.limit_db is not None
        groups = dark_groups(self.structure, faulty, self.module_sizes, self.face.fitted)
        if not groups.jobs:
            return []
        return fewest_to_restore(self.face.antenna, groups, self.limit_db, good, bad)

    def _by_channel(self, factors: Mapping[str, Weights]) -> Weights:
        return channel_factors(self.structure, factors)[self.face.fitted]
