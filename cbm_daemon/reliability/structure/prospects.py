"""The possible long-run MTTFs of all the part types together, as weighted alternatives to average a
risk over.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.estimation.posterior import GRID, Posterior
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Floats

# How many alternatives each part type gets, by the number of uncertain part types. The part type
# that fails most often comes first. Every combination is computed, so the more part types there
# are, the fewer each may have.
_ALTERNATIVES = {1: (GRID,), 2: (12, 4), 3: (7, 3, 3), 4: (6, 3, 2, 2), 5: (5, 2, 2, 2, 2)}
_ENOUGH_WHEN_NARROW = 7


@dataclass(frozen=True)
class Prospects:
    """Every combination of the part types' possible MTTFs, with its probability.

    Each uncertain part type has an axis of its own. With two such part types, their MTTFs have the
    shapes (12, 1) and (1, 4), and `weights` has the shape (12, 4).
    """

    lives: Mapping[str, Life]
    weights: Floats

    @classmethod
    def of(
        cls, structure: Structure, posteriors: Mapping[str, Posterior], duties: Mapping[str, float]
    ) -> "Prospects":
        """Combines the part types' posteriors.

        Only the five uncertain part types that fail most often get an axis. The others are taken at
        their mean failure rate.
        """

        def failures_per_hour(part: str) -> float:
            return structure.unit_count(part) * posteriors[part].rate * duties[part]

        uncertain = [part for part, posterior in posteriors.items() if posterior.weights.size > 1]
        uncertain = sorted(uncertain, key=failures_per_hour, reverse=True)[: max(_ALTERNATIVES)]
        lives = {part: Life(b.law, 1 / b.rate, duties[part]) for part, b in posteriors.items()}
        weights = np.ones((1,) * len(uncertain))
        for axis, part in enumerate(uncertain):
            nodes = _ALTERNATIVES[len(uncertain)][axis]
            if posteriors[part].spread < 0.05:
                nodes = min(nodes, _ENOUGH_WHEN_NARROW)
            posterior = posteriors[part].reduced(nodes)
            shape = [-1 if other == axis else 1 for other in range(len(uncertain))]
            lives[part] = replace(lives[part], mttf_hours=posterior.mttf_hours.reshape(shape))
            weights = weights * posterior.weights.reshape(shape)
        return cls(lives, weights)

    @cached_property
    def mean_lives(self) -> dict[str, Life]:
        """One life for each part type, at its mean failure rate."""
        return {
            part: replace(life, mttf_hours=1 / float((self.weights / life.mttf_hours).sum()))
            for part, life in self.lives.items()
        }
