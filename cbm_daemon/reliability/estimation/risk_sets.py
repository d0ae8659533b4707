"""Counts the units at risk at each age, which are the units that worked under observation at that
age.
"""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.estimation.tally import added
from cbm_daemon.reliability.values import AgeCounts, Floats


@dataclass(frozen=True)
class RiskSets:
    """The number of units at risk in each span of age.

    The spans follow one another from age zero.
    """

    ages: Floats
    """The age at which each span ends."""
    at_risk: Floats

    @property
    def hours(self) -> Floats:
        """The unit-hours that were observed in each span."""
        return self.at_risk * np.diff(self.ages, prepend=0.0)


def risk_sets(ended: AgeCounts, entered: AgeCounts) -> RiskSets:
    changes = added([ended, AgeCounts(entered.ages, -entered.counts)])
    at_risk = np.cumsum(changes.counts[::-1])[::-1]
    return RiskSets(changes.ages[changes.ages > 0], at_risk[changes.ages > 0])


def count_from(group: AgeCounts, ages: Floats, *, inclusive: bool = True) -> Floats:
    """For each of the `ages`, how many lives of the group are at least that old, or older if not
    `inclusive`.
    """
    remaining = np.append(np.cumsum(group.counts[::-1])[::-1], 0.0)
    return remaining[np.searchsorted(group.ages, ages, side="left" if inclusive else "right")]
