"""Strategy 2: maintenance by condition, to the gamma life (§6.4.1, item 2; table 7.3).

**Rule.** At each failure, estimate the parts' MTTFs again by the quantile method, and from them
the array's reliability P_A(t_k) at the cycle's age t_k (step 5). Replace the failed units if

    P_A(t_k) ≤ γ                         (step 10), or
    the lower bound of P_A(t_k) ≤ γ      (steps 16 and 20).

The lower bound is never above the value, so one comparison serves for both steps.

In example 7.1, the sixth failure gives 0.918, which is above γ = 0.9. The seventh gives 0.879,
and all seven failed modules are replaced.

**Reading, the sign.** The prose of §6.4.1 compares with 1 − γ, and step 20 prints "≤" in both of
its branches. We follow step 10 and example 7.1.

**Reading, the lower bound.** The bound of P_A is computed from each part type's lower MTTF bound.
A part type with fewer than seven failures has no bound and lends its estimate. A part type with no
failure lends its datasheet value.

**Reading, between failures.** Table 7.3 runs once for each failure. So the test stands as it was
at the cycle's last failure, and quiet hours can raise the verdict to `plan` but not to `replace`.
"""

from cbm_daemon.reliability.structure.survival import Survival


def reliability(from_cycle_start: Survival, cycle_hours: float) -> float:
    """The array's reliability P_A when the cycle is `cycle_hours` old.

    If `from_cycle_start` has the parts' lower MTTF bounds, the result is the lower bound of P_A.
    """
    return 1 - float(from_cycle_start.failure(cycle_hours, rough=True))


def is_due(reliability: float, gamma: float) -> bool:
    return reliability <= gamma
