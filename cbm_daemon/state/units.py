"""The units of one part type in one array: their ages, their failures and their readings."""

from array import array
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cbm_daemon.config import Part
from cbm_daemon.events.event import Key, Readings
from cbm_daemon.reliability import drift
from cbm_daemon.reliability.values import Flags, Floats, Lives
from cbm_daemon.state.wear_clock import WearClock


class Failure(NamedTuple):
    """Of a unit that is still down."""

    key: Key
    age_hours: float
    cycle: Key
    """The start of the cycle in which it happened."""
    clock: WearClock
    timed: bool
    """False if a snapshot revealed it, so that it happened at some earlier hour."""


class Stock(NamedTuple):
    key: Key
    spares: int
    drawn_before: int


@dataclass
class Units:
    part: Part
    installed_hours: Floats
    """On the part type's own clock."""
    down: Flags
    open_failures: dict[int, Failure] = field(default_factory=dict)
    """By unit, oldest first."""
    failure_ages: "array[float]" = field(default_factory=lambda: array("d"))
    """Ascending, but for the last `_unsorted`."""
    retirement_ages: "array[float]" = field(default_factory=lambda: array("d"))
    draws: "array[float]" = field(default_factory=lambda: array("d"))
    """For each spare used, the number of the event that used it."""
    stock: Stock | None = None
    sums: dict[str, Floats] = field(default_factory=dict)
    """By parameter, a running summary of each unit's readings."""
    _unsorted: int = 0
    _crossings: dict[str, drift.Crossings] = field(default_factory=dict)

    @classmethod
    def new(cls, part: Part, count: int) -> "Units":
        return cls(part, np.zeros(count), np.zeros(count, dtype=bool))

    def copy(self) -> "Units":
        return replace(
            self,
            installed_hours=self.installed_hours.copy(),
            down=self.down.copy(),
            open_failures=dict(self.open_failures),
            failure_ages=self.failure_ages[:],
            retirement_ages=self.retirement_ages[:],
            draws=self.draws[:],
            sums={parameter: sums.copy() for parameter, sums in self.sums.items()},
            _crossings=dict(self._crossings),
        )

    def ages(self, worn_hours: float) -> Floats:
        return np.maximum(worn_hours - self.installed_hours, 0.0)

    def age(self, unit: int, worn_hours: float) -> float:
        return max(worn_hours - float(self.installed_hours[unit]), 0.0)

    def lives(self, worn_hours: float) -> Lives:
        survived = np.concatenate((self.ages(worn_hours)[~self.down], self.retirement_ages))
        survived.sort()
        self.sort()
        return Lives(np.array(self.failure_ages), survived)

    def sort(self) -> None:
        """Once for many failures, as each would move half of a long history."""
        if self._unsorted:
            ages = np.frombuffer(self.failure_ages)
            ages[-self._unsorted :].sort()
            ages.sort(kind="stable")  # which merges the two runs
            self._unsorted = 0

    def fail(self, unit: int, failure: Failure) -> None:
        self.down[unit] = True
        self.open_failures[unit] = failure
        self.failure_ages.append(failure.age_hours)
        self._unsorted += 1

    def recover(self, unit: int) -> None:
        if failure := self.open_failures.pop(unit, None):
            self.down[unit] = False
            self.sort()
            del self.failure_ages[bisect_left(self.failure_ages, failure.age_hours)]

    def renew_module(self, module: int, worn_hours: float, event_number: int) -> None:
        size = self.part.units_per_module
        for unit in range(module * size, (module + 1) * size):
            if not self.open_failures.pop(unit, None):
                self.retirement_ages.append(self.age(unit, worn_hours))
            self.down[unit], self.installed_hours[unit] = False, worn_hours
            for sums in self.sums.values():
                sums[unit] = 0.0
        self.draws.append(event_number)
        self._crossings.clear()

    def measure(self, parameter: str, readings: Readings, worn_hours: float) -> None:
        model = self._drift(parameter)
        if parameter not in self.sums:
            self.sums[parameter] = drift.new_sums(model, self.down.size)
        # What a dead unit reads says nothing about its drift.
        working = ~self.down[readings.units]
        units = readings.units[working]
        ages = np.maximum(worn_hours - self.installed_hours[units], 0.0)
        drift.add_readings(model, self.sums[parameter], units, ages, readings.values[working])
        self._crossings.pop(parameter, None)

    def crossings(self, confidence: float) -> dict[str, drift.Crossings]:
        for parameter in self.sums.keys() - self._crossings.keys():
            model = self._drift(parameter)
            self._crossings[parameter] = drift.forecast(model, self.sums[parameter], confidence)
        return dict(sorted(self._crossings.items()))

    def _drift(self, parameter: str) -> drift.Drift:
        return drift.Drift(**self.part.parameters[parameter].model_dump(exclude={"display_name"}))
