"""Strategy 1: maintenance by operating time (§6.4.1, item 1; §6.4.4).

**Rule.** Replace the failed units when the cycle is as old as the array's gamma life T_γ, computed
from the datasheet's MTTFs. T_γ is the age at which the array's reliability P_A(t) falls to γ (3.24,
3.26). The strategy learns nothing from failures.

In example 7.1, T_γ is 3698 h. The first event after that is the eighth failure, at 3835 h.

**Reading.** The thesis takes a replacement to renew the whole array. Only the replaced units are
new, so P_A(t) of a later cycle starts from the ages that the units had when that cycle began, and
from any units that were left down.
"""

from cbm_daemon.reliability.structure.survival import Survival


def is_due(by_datasheet: Survival, cycle_hours: float, gamma: float) -> bool:
    """Whether the cycle has reached the gamma life.

    P_A falls with time, so t ≥ T_γ is the same test as P_A(t) ≤ γ, which needs no search for T_γ.
    """
    return bool(1 - by_datasheet.failure(cycle_hours, rough=True) <= gamma)


def limit_hours(by_datasheet: Survival, gamma: float) -> float:
    """The gamma life T_γ. `by_datasheet` must start from the array's state at the start of the
    cycle.
    """
    return float(by_datasheet.gamma_life_hours(gamma))
