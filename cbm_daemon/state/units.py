"""The units of one part type in one array: their spells, their ages and their readings."""

import math
from array import array
from bisect import bisect_left, insort
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cbm_daemon.config import Part
from cbm_daemon.events.event import Key, Readings
from cbm_daemon.reliability.values import Flags, Floats, Lives
from cbm_daemon.state.calibration import Calibration
from cbm_daemon.state.failure import Failure, LifeRecord
from cbm_daemon.state.hearing import Hearing
from cbm_daemon.state.serials import Serials
from cbm_daemon.state.spell import Spell
from cbm_daemon.state.timeline import Timeline


class Stock(NamedTuple):
    key: Key
    spares: int
    drawn_before: int
    time: str | None = None


@dataclass
class Units:
    """`down`, `open_failures`, `in_doubt`, `excused` and `record` are indexes over the spells."""

    part: Part
    fitted: Flags
    fitted_count: int
    down: Flags
    installed_hours: Floats
    """When each unit was new, on the part type's own clock."""
    entry_ages: Floats
    """The age from which each unit has been watched. Infinite until watching begins."""
    seen_hours: Floats
    """When each was last seen working, on the part type's own clock. −∞ if never."""
    record: LifeRecord
    calibration: Calibration
    spells: dict[int, Spell] = field(default_factory=dict)
    """Each unit's latest, for as long as a report can change it. Oldest first."""
    open_failures: dict[int, Failure] = field(default_factory=dict)
    """Of the units that are down, oldest first."""
    in_doubt: set[int] = field(default_factory=set)
    excused: set[int] = field(default_factory=set)
    visits: list[float] = field(default_factory=list)
    """The `visit_hours` of the spells that have them, ascending."""
    hearing: Hearing = field(default_factory=Hearing)
    serials: Serials = field(default_factory=Serials)
    draws: "array[float]" = field(default_factory=lambda: array("d"))
    """For each spare used, the number of the event that used it."""
    stock: Stock | None = None

    @classmethod
    def new(cls, part: Part, fitted: Flags, unwatched_hours: float = 0.0) -> "Units":
        count = fitted.size
        return cls(
            part,
            fitted,
            int(np.count_nonzero(fitted)),
            down=np.zeros(count, dtype=bool),
            installed_hours=np.zeros(count),
            entry_ages=np.full(count, math.inf if unwatched_hours else 0.0),
            seen_hours=np.full(count, -math.inf),
            record=LifeRecord.new(count, unwatched_hours, by_age=part.law != "exponential"),
            calibration=Calibration(part, count),
        )

    def copy(self) -> "Units":
        return replace(
            self,
            down=self.down.copy(),
            installed_hours=self.installed_hours.copy(),
            entry_ages=self.entry_ages.copy(),
            seen_hours=self.seen_hours.copy(),
            record=self.record.copy(),
            open_failures=dict(self.open_failures),
            spells=dict(self.spells),
            in_doubt=set(self.in_doubt),
            excused=set(self.excused),
            visits=self.visits[:],
            hearing=self.hearing.copy(),
            serials=self.serials.copy(),
            draws=self.draws[:],
            calibration=self.calibration.copy(),
        )

    @property
    def timeline(self) -> Timeline:
        return self.record.timeline

    def ages(self, worn_hours: float) -> Floats:
        return np.maximum(worn_hours - self.installed_hours, 0.0)

    def age(self, unit: int, worn_hours: float) -> float:
        return max(worn_hours - self.installed_hours.item(unit), 0.0)

    @property
    def lost(self) -> Flags:
        """Down, or confirmed beyond a limit."""
        return self.down | self.calibration.out_of_limits

    @property
    def unexplained(self) -> set[int]:
        """Those that are down, but may only be off or without power."""
        return {unit for unit in self.in_doubt if self.spells[unit].cause != "own"}

    @property
    def working_count(self) -> int:
        return self.fitted_count - len(self.open_failures) + len(self.unexplained)

    def working_ages(self, worn_hours: float) -> Floats:
        return self.ages(worn_hours)[self._surviving()]

    def lives(self, worn_hours: float) -> Lives:
        surviving = self._surviving()
        ages = self.ages(worn_hours)[surviving]
        return self.record.lives(ages, np.minimum(self.entry_ages[surviving], ages))

    def module(self, unit: int) -> range:
        """The units that are replaced with this one."""
        size = self.part.units_per_module
        first = unit - unit % size
        return range(first, first + size)

    def keep(self, unit: int, spell: Spell) -> None:
        """The record of lives is the caller's to change."""
        if old := self.spells.get(unit):
            self._unindex(unit, old)
        self.spells[unit] = spell
        if (visit_hours := spell.visit_hours) is not None:
            insort(self.visits, visit_hours)
        if spell.doubt:
            self.in_doubt.add(unit)
        elif spell.cause == "excused":
            self.excused.add(unit)
        failures = self.open_failures
        if not spell.is_down:
            if failures.pop(unit, None):
                self.down[unit] = False
        elif unit in failures:
            failures[unit] = spell.failure
        else:
            self._add_open_failure(unit, spell.failure)

    def forget(self, unit: int) -> None:
        """Its spell has ended, and stands as it is."""
        self._unindex(unit, self.spells.pop(unit))

    def retire(self, unit: int, worn_hours: float) -> None:
        """A working unit is taken out."""
        age, entry_age = self.age(unit, worn_hours), float(self.entry_ages[unit])
        if entry_age < math.inf:
            self.record.ended.add_survivor(age, min(entry_age, age))

    def install(self, unit: int, worn_hours: float, age_hours: float = 0.0) -> None:
        self.installed_hours[unit] = worn_hours - age_hours
        if self.seen_hours.item(unit) < worn_hours:
            self.seen_hours[unit] = worn_hours
        if self.entry_ages.item(unit) < math.inf:
            unwatched_hours = max(self.timeline.watched_hours - worn_hours, 0.0)
            self.entry_ages[unit] = age_hours + unwatched_hours

    def reinstall(self, unit: int, failure: Failure) -> None:
        """The unit that had this failure has not been replaced after all."""
        self.installed_hours[unit] = failure.worn_hours - failure.age_hours
        if self.entry_ages[unit] < math.inf:
            watched = failure.entry_age_hours
            if watched is None:
                since_hours = max(self.timeline.watched_hours, failure.worn_hours)
                watched = self.age(unit, since_hours)
            self.entry_ages[unit] = watched

    def watch_from_now(self, unit: int, worn_hours: float) -> None:
        """It was found down when the watching began, and proves to work."""
        if self.entry_ages[unit] < math.inf:
            self.entry_ages[unit] = self.age(unit, worn_hours)

    def begin_watching(self, worn_hours: float) -> None:
        """Nothing before these hours is exposure or an observed failure."""
        self.entry_ages = self.ages(worn_hours)
        self.seen_hours.fill(-math.inf)
        for unit, spell in self.spells.items():
            self.keep(unit, spell._replace(failure=spell.failure._replace(entry_age_hours=None)))
        by_age = self.part.law != "exponential"
        self.record = LifeRecord.new(self.down.size, worn_hours, by_age=by_age)

    def testable(self) -> Flags:
        """Those whose readings and passed tests say something of their own condition."""
        found = self.fitted & ~self.down
        found[list(self.excused)] = False
        return found

    def measure(self, parameter: str, readings: Readings, worn_hours: float) -> None:
        ages = self.ages(worn_hours)
        self.calibration.measure(parameter, readings, self.testable(), ages, worn_hours)

    def _unindex(self, unit: int, spell: Spell) -> None:
        self.in_doubt.discard(unit)
        self.excused.discard(unit)
        if (visit_hours := spell.visit_hours) is not None:
            del self.visits[bisect_left(self.visits, visit_hours)]

    def _add_open_failure(self, unit: int, failure: Failure) -> None:
        """A failure that is dated back goes in before the later ones."""
        failures, later = self.open_failures, []
        while failures and next(reversed(failures.values())).key > failure.key:
            later.append(failures.popitem())
        self.down[unit], failures[unit] = True, failure
        failures.update(reversed(later))

    def _surviving(self) -> Flags:
        """For the estimates, a unit works until its spell counts as a failure."""
        found = self.fitted & ~self.down
        if self.in_doubt:
            found[list(self.unexplained)] = True
        return found
