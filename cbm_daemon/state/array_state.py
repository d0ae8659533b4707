"""The state of one array, and the questions that other packages ask of it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from cbm_daemon.config import Equipment
from cbm_daemon.config.as_built import as_built
from cbm_daemon.events.event import BEGINNING, Entry, Event, Key, Unit
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.sentences import Sentence
from cbm_daemon.state.cycles import Cycle, Cycles
from cbm_daemon.state.facts import Facts, RecordStart
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.lives import serials
from cbm_daemon.state.lives.record import or_none
from cbm_daemon.state.lives.unit_lives import UnitLife, lives_of
from cbm_daemon.state.reports import applying
from cbm_daemon.state.reports.doubts import doubts_of, is_unsure, units_by_doubt
from cbm_daemon.state.units import Units
from cbm_daemon.state.wear_clock import WearClock


class ArrayState(Facts):
    """What is known of one array after the events that have been applied so far.

    `apply` changes the state in place. The `as_if` methods leave it alone and return a changed
    copy.
    """

    @classmethod
    def new(cls, equipment: Equipment, name: str, *, whole_record: bool = False) -> "ArrayState":
        """Makes the state at commissioning, when every unit is new and working.

        Reports ask for a `whole_record`, which drops no old rows; see `Record.is_whole`.
        """
        config = equipment.arrays[name]
        hours = config.commissioned_hours
        unwatched_hours = (config.watched_from_hours or hours) - hours
        parts = {
            part: Units.new(
                part, equipment.parts[part], config.layout.fitted_units(place), unwatched_hours
            )
            for part, place in config.structure.places.items()
        }
        for part, built in as_built(config, equipment.parts).items():
            parts[part].built, parts[part].record.is_whole = built, whole_record
        clock = WearClock(hours, hours)
        cycles = Cycles(Cycle(BEGINNING, hours, clock))
        start = RecordStart(is_decided=config.watched_from_hours is not None)
        zone, modes = equipment.time_zone, equipment.known_modes
        return cls(name, config, zone, parts, hours, clock, cycles, modes, start=start)

    def copy(self) -> "ArrayState":
        return replace(
            self,
            parts={name: units.copy() for name, units in self.parts.items()},
            renewed=[],
            mode_hours=dict(self.mode_hours),
            deadlines=self.deadlines[:],
        )

    def share_memos_of(self, other: "ArrayState") -> None:
        """Takes over the weekly forecast results that another state of this array has cached.

        A state that was rebuilt after a late event would otherwise compute years of weeks again.
        """
        for part, units in self.parts.items():
            units.census.memo = other.parts[part].census.memo

    def apply(self, entry: Entry) -> None:
        """Applies the next event. The entry's key must be higher than all earlier keys."""
        applying.apply(self, entry)

    def lives(
        self, part: str, units: Collection[int] | None = None, lots: Mapping[str, str] | None = None
    ) -> list[UnitLife]:
        """Lists the lives in the positions `units`, or in all positions; see `lives_of`."""
        return lives_of(self.parts[part], self.worn_hours(part), units, lots)

    @property
    def spares_used(self) -> int:
        """The spares used in the whole array: one for each recorded replacement of a module."""
        return sum(units.spares_used for units in self.parts.values())

    @property
    def last_repair(self) -> Key:
        """When a failed unit was last replaced, or when the cycle began if that was later."""
        return self.latest_work.last_repair

    @property
    def first_report_hours(self) -> float | None:
        """The hours of BSKK's first report other than a failure event, if there has been one."""
        first = self.start.first_report
        return first.hours if first else None

    @property
    def watched_from(self) -> Key | None:
        """The key at which a record that starts late begins. It is None for a complete record."""
        return self.start.watched_from

    @property
    def watched_from_hours(self) -> float:
        """The operating hours from which failures and unit-hours count for the estimates."""
        if self.watched_from:
            return self.watched_from[0]
        return self.config.watched_from_hours or self.config.commissioned_hours

    def doubts(self) -> list[Sentence]:
        """Words each conflict or gap in the reports that is still open."""
        return list(doubts_of(self))

    def units_in_doubt(self, code: str) -> list[Unit]:
        """Lists every unit in the doubt with this code. The doubt's sentence names only a few."""
        return list(units_by_doubt(self).get(code, ()))

    def unsure(self, part: str) -> set[int]:
        """The units that count as down, but may be working."""
        units = self.parts[part]
        own = units.in_doubt - units.unexplained
        return units.unexplained | {unit for unit in own if is_unsure(self, units.spells[unit])}

    def unexplained(self, part: str) -> set[int]:
        """The unsure units that may not have failed at all, but may only be unpowered."""
        return self.parts[part].unexplained

    def without_unsure(self) -> "ArrayState":
        """Returns a copy in which the unsure units work, or this state if no unit is unsure."""
        unsure = {part: self.unsure(part) for part in self.parts}
        return self.as_if_working(unsure) if any(unsure.values()) else self

    def as_if(self, events: Iterable[Event]) -> "ArrayState":
        """A copy in which these events have happened at the present hours."""
        state = self.copy()
        for number, event in enumerate(events, start=self.key[1] + 1):
            state.apply(Entry(self.hours, number, event))
        return state

    def as_if_working(self, unsure: Mapping[str, set[int]]) -> "ArrayState":
        """Returns a copy in which the given unsure units, listed by part type, work."""
        state = self.copy()
        for part, units in unsure.items():
            applying.suppose_working(state, part, units)
        state.finish_work()
        return state

    def as_if_down(self, unread: Iterable[Unit]) -> "ArrayState":
        """Returns a copy in which the given units, which BSKK cannot read, are down."""
        state = self.copy()
        applying.suppose_down(state, unread)
        return state

    def has_returned(self, part: str, unit: int) -> bool:
        """Whether a failed unit is reported working again, with no replacement recorded yet.

        A replacement that is recorded now would be taken as the repair of that failure.
        """
        spell = self.parts[part].spells.get(unit)
        return bool(
            spell and spell.working_since and not spell.replaced_at and spell.cause == "own"
        )

    def intermittent_units(self) -> list[Unit]:
        return self.units_in_doubt("intermittent")

    def awaiting_record(self) -> list[Unit]:
        """The units that seem to have been replaced, though nobody has recorded it."""
        return self.units_in_doubt("unrecorded_work")

    def staff_reported(self) -> list[Unit]:
        """The units that are down because staff have declared them faulty."""
        return [
            (part, unit)
            for part, units in self.parts.items()
            for unit, failure in units.open_failures.items()
            if failure.by_staff
        ]

    def serial_at(self, part: str, unit: int) -> str | None:
        return serials.serial_at(self, part, unit)

    def cycle_failures(self, part: str) -> dict[int, Failure]:
        """Returns the failures of the present cycle by unit, oldest first.

        They include the failures that were repaired by work which began no new cycle.
        """
        units, start = self.parts[part], self.cycle.key
        failures = units.open_failures
        if failures and next(iter(failures.values())).key <= start:
            failures = {unit: failure for unit, failure in failures.items() if failure.key > start}
        if repaired := self.cycles.repaired_within(self.cycle, part, units):
            failures = dict(sorted((repaired | failures).items(), key=lambda item: item[1].key))
        return failures

    def last_failure(self) -> Failure | None:
        """Returns the latest failure of the present cycle, if there has been any."""
        latest: list[Failure] = []
        for part, units in self.parts.items():
            latest += islice(reversed(units.open_failures.values()), 1)
            latest += self.cycles.repaired_within(self.cycle, part, units).values()
        ours = [failure for failure in latest if failure.key > self.cycle.key]
        return max(ours, key=lambda failure: failure.key, default=None)

    def condition(self) -> Condition:
        """Which units are down now and how old each unit is, as `reliability/` takes it."""
        return Condition(
            {part: units.down.copy() for part, units in self.parts.items()},
            {part: units.ages(self.worn_hours(part)) for part, units in self.parts.items()},
        )

    def condition_at_cycle_start(self) -> Condition:
        """Which units were down when the cycle began, and how old each unit was.

        A later replacement that began no new cycle does not improve this condition.
        """
        down, ages, has_work = {}, {}, self.latest_work.last_replacement > self.cycle.key
        for part, units in self.parts.items():
            start_hours = self.cycle.clock.worn_hours(part, self.cycle.start_hours)
            down[part], ages[part] = np.zeros_like(units.down), units.ages(start_hours)
            down[part][self._down_at_cycle_start(part)] = True
            for ending in units.record.renewed_after(self.cycle.key) if has_work else ():
                unit, end_hours = int(ending.unit), ending.worn_hours
                ages[part][unit] = max(ending.age_hours - (end_hours - start_hours), 0.0)
                down[part][unit] = ending.key <= self.cycle.key or self.likely_predates_cycle(
                    part, or_none(ending.seen_worn_hours), end_hours
                )
        return Condition(down, ages)

    def _down_at_cycle_start(self, part: str) -> list[int]:
        """Lists the units that are down now and were already down when the cycle began."""
        failures, start = self.parts[part].open_failures, self.cycle.key
        earlier = takewhile(lambda unit: failures[unit].key <= start, failures)
        revealed = [
            unit
            for unit, failure in failures.items()
            if failure.seen_hours is not None
            and self.likely_predates_cycle(part, failure.seen_hours, failure.worn_hours)
        ]
        return [*earlier, *revealed]
