"""Takes the models through the weeks of a record, and scores each forecast before learning more."""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.forecast.beliefs import Beliefs
from cbm_daemon.reliability.values import Floats, floats

KEPT_WEEKS = 52
_ONE_WEEK = floats(1.0)


@dataclass(frozen=True)
class Learned:
    failures: Floats
    expected: Floats
    """In each whole week, at the reference life."""
    surprises: Floats
    """For each week, the chance that its forecast gave to so many failures or more."""
    beliefs: tuple[Beliefs, ...]
    """At the start of each of the last weeks, and at the end of the very last."""

    @classmethod
    def nothing(cls) -> "Learned":
        return cls(np.empty(0), np.empty(0), np.empty(0), (Beliefs.prior(),))

    def at_start_of(self, week: int) -> Beliefs | None:
        """None if it is no longer kept."""
        back = self.failures.size - week
        return self.beliefs[-1 - back] if back < len(self.beliefs) else None


def learn(failures: Floats, expected: Floats, earlier: Learned) -> Learned:
    """`earlier` only saves time, for the weeks in which it agrees."""
    shared = min(failures.size, earlier.failures.size)
    differ = (failures[:shared] != earlier.failures[:shared]) | (
        expected[:shared] != earlier.expected[:shared]
    )
    agreed = int(differ.argmax()) if differ.any() else shared
    beliefs = list(earlier.beliefs[: max(len(earlier.beliefs) - earlier.failures.size + agreed, 0)])
    if not beliefs:
        agreed, beliefs = 0, [Beliefs.prior()]
    if agreed == failures.size:
        return Learned(failures, expected, earlier.surprises[:agreed], tuple(beliefs))
    for count, due in zip(failures[agreed:], expected[agreed:], strict=True):
        beliefs.append(beliefs[-1].after(count, due, _ONE_WEEK))
    before = Beliefs.stacked(beliefs[agreed - failures.size - 1 : -1])
    forecasts = before.forecast(expected[agreed:, None] * before.long_run_rate, _ONE_WEEK)
    surprises = np.append(earlier.surprises[:agreed], forecasts.at_least(failures[agreed:]))
    return Learned(failures, expected, surprises, tuple(beliefs[-KEPT_WEEKS - 1 :]))
