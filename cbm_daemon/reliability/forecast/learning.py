"""Takes the models through the weeks of a record, and scores each week's forecast before learning
from that week.
"""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.forecast.beliefs import Beliefs
from cbm_daemon.reliability.values import Floats, floats

KEPT_WEEKS = 52
_ONE_WEEK = floats(1.0)


@dataclass(frozen=True)
class Learned:
    """The result of learning from a record of whole weeks."""

    failures: Floats
    """The failures in each week."""
    expected: Floats
    """The failures that the reference life expected in each week."""
    tail_chances: Floats
    """For each week, the chance that its forecast gave to as many failures as came, or more.

    A value below 0.01 means that the week exceeded the forecast's 99% bound.
    """
    beliefs: tuple[Beliefs, ...]
    """The beliefs at the start of each of the latest weeks, up to `KEPT_WEEKS`, and at the end of
    the last week.
    """

    @classmethod
    def nothing(cls) -> "Learned":
        return cls(np.empty(0), np.empty(0), np.empty(0), (Beliefs.prior(),))

    def at_start_of(self, week: int) -> Beliefs | None:
        """The beliefs at the start of this week, or None if they are no longer kept."""
        back = self.failures.size - week
        return self.beliefs[-1 - back] if back < len(self.beliefs) else None


def learn(failures: Floats, expected: Floats, earlier: Learned) -> Learned:
    """Learns from the failures that came, and those that were expected, in each week.

    `earlier` is a previous result, and only saves time. Learning resumes at the first week that
    differs from it, or starts again if the beliefs of that week are no longer kept.
    """
    shared = min(failures.size, earlier.failures.size)
    differ = (failures[:shared] != earlier.failures[:shared]) | (
        expected[:shared] != earlier.expected[:shared]
    )
    agreed = int(differ.argmax()) if differ.any() else shared
    beliefs = list(earlier.beliefs[: max(len(earlier.beliefs) - earlier.failures.size + agreed, 0)])
    if not beliefs:
        agreed, beliefs = 0, [Beliefs.prior()]
    if agreed == failures.size:
        return Learned(failures, expected, earlier.tail_chances[:agreed], tuple(beliefs))
    for count, due in zip(failures[agreed:], expected[agreed:], strict=True):
        beliefs.append(beliefs[-1].after(count, due, _ONE_WEEK))
    before = Beliefs.stacked(beliefs[agreed - failures.size - 1 : -1])
    forecasts = before.forecast(expected[agreed:, None] * before.long_run_rate, _ONE_WEEK)
    tail_chances = np.append(earlier.tail_chances[:agreed], forecasts.at_least(failures[agreed:]))
    return Learned(failures, expected, tail_chances, tuple(beliefs[-KEPT_WEEKS - 1 :]))
