"""The units of one part type in one array: their spells, their ages and their readings."""

import copy
import math
from bisect import bisect_left, insort
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cbm_daemon.config import Part
from cbm_daemon.config.as_built import AsBuilt
from cbm_daemon.events.event import Readings
from cbm_daemon.reliability.estimation.ended_lives import KEPT_SINGLY
from cbm_daemon.reliability.values import Flags, Floats, Lives
from cbm_daemon.state.calibration import Calibration
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.lives.record import Record
from cbm_daemon.state.report_times import ReportTimes
from cbm_daemon.state.spell import Moment, Spell
from cbm_daemon.state.timeline import Census, Timeline


@dataclass
class Units:
    """All units of one part type in one array. Each numpy array has an item for each position.

    The `spells` and the `record` hold what has been observed. The fields `down`,
    `unmoved_since_hours`, `open_failures`, `in_doubt`, `unexplained`, `excused` and `visits` are
    indexes of the spells, which `keep` maintains so that no event has to read every spell.
    """

    part: Part
    fitted: Flags
    """Whether each position holds a unit. An array may be built with empty positions."""
    fitted_count: int
    down: Flags
    unmoved_since_hours: Floats
    """For each unit, `Spell.unmoved_since_hours` of its spell, or ∞ if it has no spell.

    With it, a snapshot finds the few spells that it can change without visiting thousands.
    """
    installed_hours: Floats
    """The worn hours at which each unit had the age 0."""
    entry_ages: Floats
    """The age from which each unit has been watched for failures. It is ∞ until watching begins."""
    seen_hours: Floats
    """The worn hours at which each unit was last seen working, or −∞ if it never was."""
    record: Record
    census: Census
    calibration: Calibration
    spells: dict[int, Spell] = field(default_factory=dict)
    """The spells that a report can still change, by unit and oldest first. A unit has at most one.
    """
    open_failures: dict[int, Failure] = field(default_factory=dict)
    """The failure of each unit that counts as down, oldest first."""
    in_doubt: set[int] = field(default_factory=set)
    """The units whose spell raises a doubt."""
    unexplained: set[int] = field(default_factory=set)
    """The units in doubt that count as down, but may only be off or without power."""
    excused: set[int] = field(default_factory=set)
    """The units that fail their test only because they are unpowered, and so count as working."""
    visits: list[float] = field(default_factory=list)
    """The `visit_hours` of the spells that have them, ascending."""
    hearing: ReportTimes = field(default_factory=ReportTimes)
    """When BSKK last reported on each node, and which units it cannot read."""
    built: AsBuilt = field(default_factory=AsBuilt)
    """The serial numbers and lots with which the array was built, from `positions_file`."""

    @classmethod
    def new(cls, name: str, part: Part, fitted: Flags, unwatched_hours: float = 0.0) -> "Units":
        count = fitted.size
        return cls(
            part,
            fitted,
            int(np.count_nonzero(fitted)),
            down=np.zeros(count, dtype=bool),
            unmoved_since_hours=np.full(count, math.inf),
            installed_hours=np.zeros(count),
            entry_ages=np.full(count, math.inf if unwatched_hours else 0.0),
            seen_hours=np.full(count, -math.inf),
            record=Record(name),
            census=Census.new(unwatched_hours, by_age=part.law != "exponential"),
            calibration=Calibration(part, count),
        )

    def copy(self) -> "Units":
        return replace(
            self,
            down=self.down.copy(),
            unmoved_since_hours=self.unmoved_since_hours.copy(),
            installed_hours=self.installed_hours.copy(),
            entry_ages=self.entry_ages.copy(),
            seen_hours=self.seen_hours.copy(),
            record=self.record.copy(),
            census=copy.copy(self.census),
            open_failures=dict(self.open_failures),
            spells=dict(self.spells),
            in_doubt=set(self.in_doubt),
            unexplained=set(self.unexplained),
            excused=set(self.excused),
            visits=self.visits[:],
            hearing=self.hearing.copy(),
            calibration=self.calibration.copy(),
        )

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.census, self.record)

    @property
    def spares_used(self) -> int:
        """The number of spares that recorded replacements have taken, one for each module."""
        return self.record.spares_used

    def ages(self, worn_hours: float) -> Floats:
        return np.maximum(worn_hours - self.installed_hours, 0.0)

    def age(self, unit: int, worn_hours: float) -> float:
        return max(worn_hours - self.installed_hours.item(unit), 0.0)

    @property
    def lost(self) -> Flags:
        """Whether each unit is down, or is confirmed to be beyond a calibration limit."""
        return self.down | self.calibration.out_of_limits

    @property
    def working_count(self) -> int:
        """The number of `surviving` units."""
        return self.fitted_count - len(self.open_failures) + len(self.unexplained)

    def working_ages(self, worn_hours: float) -> Floats:
        return self.ages(worn_hours)[self.surviving()]

    def lives(self, worn_hours: float) -> Lives:
        """The ages of all lives that were watched, in the form that the estimates take."""
        surviving = self.surviving()
        return self.record.sample(self.ages(worn_hours)[surviving], self.entry_ages[surviving])

    def module(self, unit: int) -> range:
        """The units of the module that holds this unit. The crew replaces them together."""
        size = self.part.units_per_module
        first = unit - unit % size
        return range(first, first + size)

    def pairs(self, unit: int, other: int) -> list[tuple[int, int]]:
        """Pairs off the units that change places if the modules of these two units are swapped."""
        pairs = zip(self.module(unit), self.module(other), strict=True)
        return [(one, two) for one, two in pairs if self.fitted[one] and self.fitted[two]]

    def first_places(self, key: str) -> tuple[int, ...]:
        """Lists the units at which the module with this `serial_key` has been named.

        `positions_file`, a replacement or a failure event may have named it. Swaps are not
        followed.
        """
        built, named = self.built.modules_by_serial, self.record.units_by_serial.get(key, ())
        return (built[key], *named) if key in built else named

    def lot_given(self, key: str) -> str | None:
        """The lot of this `serial_key` by a recorded replacement, or else by `positions_file`."""
        first = self.built.modules_by_serial.get(key)
        as_built = None if first is None else self.built.markings[first].lot
        return self.record.lots_by_serial.get(key, as_built)

    def exchange(self, partners: Mapping[int, int]) -> None:
        """Moves each unit to its partner's position, with its age, its spell and its readings."""
        order = [partners.get(unit, unit) for unit in self.spells]
        carried = {partners[unit]: self.lift(unit) for unit in partners if unit in self.spells}
        one, other = list(partners), list(partners.values())
        for values in (self.installed_hours, self.entry_ages, self.seen_hours):
            values[one] = values[other]
        firsts = [unit for unit in partners if unit < partners[unit]]
        self.calibration.exchange(firsts, [partners[unit] for unit in firsts])
        for unit, spell in carried.items():
            self.keep(unit, spell)
        self.spells = {unit: self.spells[unit] for unit in order}

    def lift(self, unit: int) -> Spell:
        """Removes and returns the unit's spell, and leaves no row for it in the record."""
        self._unindex(unit, spell := self.spells.pop(unit))
        self.unmoved_since_hours[unit], self.down[unit] = math.inf, False
        for index in (self.open_failures, self.record.open_endings, self.hearing.untested_passes):
            index.pop(unit, None)
        return spell

    def keep(self, unit: int, spell: Spell) -> None:
        """Stores the spell and updates the indexes. Reports call `Facts.set_spell` instead."""
        if old := self.spells.get(unit):
            self._unindex(unit, old)
        self.spells[unit], self.unmoved_since_hours[unit] = spell, spell.unmoved_since_hours
        if (visit_hours := spell.visit_hours) is not None:
            insort(self.visits, visit_hours)
        self.record.follow(unit, spell)
        if spell.doubt:
            self.in_doubt.add(unit)
            if spell.cause != "own":
                self.unexplained.add(unit)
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
        """Drops the unit's ended spell. If it was a failure, its row in the record is final."""
        self._unindex(unit, self.spells.pop(unit))
        self.unmoved_since_hours[unit] = math.inf
        self.record.close(unit)
        self._tally_if_due()

    def forget_unexplained(self, working: set[int]) -> None:
        """Drops the spells of these `unexplained` units in one step, as if the units worked.

        A cooling fault can leave thousands of such spells. None of them is a failure, so the record
        does not change.
        """
        self.spells = {unit: self.spells[unit] for unit in self.spells if unit not in working}
        failures = self.open_failures
        self.open_failures = {unit: failures[unit] for unit in failures if unit not in working}
        self.in_doubt, self.unexplained = self.in_doubt - working, self.unexplained - working
        self.down[list(working)], self.unmoved_since_hours[list(working)] = False, math.inf

    def retire(self, unit: int, moment: Moment) -> None:
        """Records that a working unit was taken out. Its life ends without a failure."""
        age = self.age(unit, moment.worn_hours(self.record.part))
        self.record.add_working_unit(unit, moment, age, self.entry_age(unit, age))
        self._tally_if_due()

    def entry_age(self, unit: int, age_hours: float) -> float | None:
        """The age from which the unit has been watched, at most `age_hours`. None if unwatched."""
        entry_age = self.entry_ages.item(unit)
        return min(entry_age, age_hours) if entry_age < math.inf else None

    def set_age(self, unit: int, worn_hours: float, age_hours: float, entry_age: float) -> None:
        """Notes that the unit was `age_hours` old at `worn_hours`, and is watched from `entry_age`.

        If the watching of the part type began later than that, the entry age is raised to match.
        """
        self.installed_hours[unit] = worn_hours - age_hours
        if self.entry_ages.item(unit) < math.inf:
            unwatched_hours = self.census.watched_hours - worn_hours
            self.entry_ages[unit] = entry_age + max(unwatched_hours, 0.0)

    def install(self, unit: int, worn_hours: float, age_hours: float = 0.0) -> None:
        """Fits a spare of the given age. The position counts as seen working at that moment."""
        self.set_age(unit, worn_hours, age_hours, age_hours)
        if self.seen_hours.item(unit) < worn_hours:
            self.seen_hours[unit] = worn_hours

    def watch_from_now(self, unit: int, worn_hours: float) -> None:
        """Starts watching a unit that seemed down when the record began, but proves to work."""
        if self.entry_ages[unit] < math.inf:
            self.entry_ages[unit] = self.age(unit, worn_hours)

    def begin_watching(self, worn_hours: float) -> None:
        """Starts the statistics afresh: no earlier failures or unit-hours enter the estimates."""
        self.entry_ages = self.ages(worn_hours)
        self.seen_hours.fill(-math.inf)
        for unit, spell in self.spells.items():
            self.keep(unit, spell._replace(failure=spell.failure._replace(entry_age_hours=None)))
        self.record.set_aside()
        self.census = Census.new(worn_hours, by_age=self.part.law != "exponential")

    def testable(self) -> Flags:
        """Whether each unit is fitted, working and powered, so that its readings mean something."""
        found = self.fitted & ~self.down
        found[list(self.excused)] = False
        return found

    def measure(self, parameter: str, readings: Readings, worn_hours: float) -> None:
        ages = self.ages(worn_hours)
        self.calibration.measure(parameter, readings, self.testable(), ages, worn_hours)

    def _unindex(self, unit: int, spell: Spell) -> None:
        self.in_doubt.discard(unit)
        self.unexplained.discard(unit)
        self.excused.discard(unit)
        if (visit_hours := spell.visit_hours) is not None:
            del self.visits[bisect_left(self.visits, visit_hours)]

    def _add_open_failure(self, unit: int, failure: Failure) -> None:
        """Marks the unit down, and keeps `open_failures` in order even if the failure is an old
        one.
        """
        failures, later = self.open_failures, []
        while failures and next(reversed(failures.values())).key > failure.key:
            later.append(failures.popitem())
        self.down[unit], failures[unit] = True, failure
        failures.update(reversed(later))

    def surviving(self) -> Flags:
        """Whether each unit works as far as the estimates are concerned.

        An `unexplained` unit counts as down for the verdict, but is not yet known to have failed.
        """
        found = self.fitted & ~self.down
        if self.unexplained:
            found[list(self.unexplained)] = True
        return found

    def _tally_if_due(self) -> None:
        """Counts the ended lives by age once 8192 have gathered, so that estimates stay quick."""
        record = self.record
        if len(record.endings) - record.tallied_rows >= KEPT_SINGLY:
            self.census.tally_closed_endings(record)
            record.tally_closed_endings()
            record.drop_old_rows(self.part.units_per_module, self.built.markings)
