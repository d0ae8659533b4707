"""The untidy habits, each of which can be switched on alone."""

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
    "flapping": 0.1,  # of each failure
    "lost": 0.03,  # of each message
    "late": 0.03,
    "repeated": 0.03,
    "wild-values": 0.003,
    "late-records": 0.4,  # of each visit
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
    """Those that are on, and the seeded luck that decides when each shows."""

    on: Collection[Habit]
    random: np.random.Generator

    def shows(self, habit: Habit) -> bool:
        """Whether it does so this time."""
        return habit in self.on and self.random.random() < _CHANCES.get(habit, 1.0)

    def hours_until(self, habit: Habit) -> float:
        if habit not in self.on:
            return float("inf")
        return float(self.random.exponential(_MEAN_HOURS_BETWEEN[habit]))

    def delay_hours(self, shortest: float, longest: float) -> float:
        """Short ones are the more common: each tenfold range is as likely as the next."""
        return float(shortest * (longest / shortest) ** self.random.random())

    def half_the_time(self) -> bool:
        return self.random.random() < 0.5
