"""How many lives were under watch at each age."""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.estimation.tally import added
from cbm_daemon.reliability.values import Counted, Floats


@dataclass(frozen=True)
class RiskSets:
    """Spans of age, each from the end of the one before it. The first starts at zero."""

    ages: Floats
    """The end of each span."""
    at_risk: Floats

    @property
    def hours(self) -> Floats:
        """The unit-hours watched in each span."""
        return self.at_risk * np.diff(self.ages, prepend=0.0)


def risk_sets(ended: Counted, entered: Counted) -> RiskSets:
    changes = added([ended, Counted(entered.ages, -entered.counts)])
    at_risk = np.cumsum(changes.counts[::-1])[::-1]
    return RiskSets(changes.ages[changes.ages > 0], at_risk[changes.ages > 0])


def count_from(group: Counted, ages: Floats, *, inclusive: bool = True) -> Floats:
    """How many of the group lie at or beyond each age; only beyond, unless `inclusive`."""
    remaining = np.append(np.cumsum(group.counts[::-1])[::-1], 0.0)
    return remaining[np.searchsorted(group.ages, ages, side="left" if inclusive else "right")]
