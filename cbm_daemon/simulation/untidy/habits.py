"""The reporting faults that can be simulated, and how often each occurs.

| Habit | What happens |
|---|---|
| `reboots` | BSKK restarts, and sends a snapshot that lists few failed units or none. |
| `long-reboots` | BSKK sends empty snapshots for several hours. |
| `flapping` | A failed unit is reported as recovered and failed by turns. |
| `cascades` | The units under a failed supply are reported as failed too. |
| `standby-tests` | Snapshots list the units that are only switched off. |
| `silent-nodes` | One top-level node is not reported for 5 to 30 days. |
| `lost`, `late`, `repeated` | A message is lost, is delayed by up to 3 days, or comes twice. |
| `whole-hours` | The hour meter shows no fractions. |
| `meter-resets` | The hour meter starts again from 0. |
| `wild-values` | One message has an absurd reading of the meter, such as 65535. |
| `clock-steps` | BSKK's clock jumps by 3 hours or 2 months, and is later put right. |
| `late-records` | The crew records its work up to 4 days late. |
| `wrong-records` | The crew records a unit that it skipped, or the wrong position. |
| `missing-records` | The crew does not record its work. |
| `slow-crew` | The crew spreads its work over up to 3 days, and does not record it. |
| `trips` | A real mass failure takes out nearly all units of the most numerous part type. |
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

Habit = Literal[
    "reboots",
    "flapping",
    "cascades",
    "standby-tests",
    "lost",
    "late",
    "repeated",
    "whole-hours",
    "meter-resets",
    "wild-values",
    "late-records",
    "wrong-records",
    "missing-records",
    "long-reboots",
    "clock-steps",
    "silent-nodes",
    "slow-crew",
    "trips",
]
HABITS: tuple[Habit, ...] = get_args(Habit)

# These are our guesses at a bad post. No real BSKK has been measured.
_CHANCES: dict[Habit, float] = {
    "flapping": 0.1,  # the chance for each failure
    "lost": 0.03,  # the chances for each message
    "late": 0.03,
    "repeated": 0.03,
    "wild-values": 0.003,
    "late-records": 0.4,  # the chances for each visit
    "wrong-records": 0.15,
    "missing-records": 0.15,
    "slow-crew": 0.15,
}
_MEAN_HOURS_BETWEEN: dict[Habit, float] = {
    "reboots": 1500,
    "long-reboots": 3000,
    "clock-steps": 6000,
    "silent-nodes": 15_000,
    "meter-resets": 25_000,
    "trips": 40_000,
}


@dataclass(frozen=True)
class Habits:
    """The habits that are switched `on`, and the seeded generator that decides when each occurs."""

    on: Collection[Habit]
    random: np.random.Generator

    def shows(self, habit: Habit) -> bool:
        """Draws whether the habit occurs this time. A habit that is off never does."""
        return habit in self.on and self.random.random() < _CHANCES.get(habit, 1.0)

    def hours_until(self, habit: Habit) -> float:
        """Draws the hours until the habit next occurs. They are infinite if the habit is off."""
        if habit not in self.on:
            return float("inf")
        return float(self.random.exponential(_MEAN_HOURS_BETWEEN[habit]))

    def delay_hours(self, shortest: float, longest: float) -> float:
        """Draws a log-uniform delay: 1 to 10 h is as likely as 10 to 100 h."""
        return float(shortest * (longest / shortest) ** self.random.random())

    def half_the_time(self) -> bool:
        return self.random.random() < 0.5
