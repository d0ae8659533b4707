"""What is known of one array, and the one step by which a changed spell changes it."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from cbm_daemon.config import Array
from cbm_daemon.events.event import BEGINNING, Key
from cbm_daemon.reliability.structure.radar_range import Partners
from cbm_daemon.state.cycles import Cycle, Cycles, LatestWork, Renewed
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.pattern_call import PatternCall
from cbm_daemon.state.report_times import BskkBehaviour
from cbm_daemon.state.spell import Moment, Spell
from cbm_daemon.state.units import Units
from cbm_daemon.state.wear_clock import WearClock

_ROUNDING_HOURS = 1e-3


class LateStart(NamedTuple):
    hours: float
    found: int
    expected: float


class RecordStart(NamedTuple):
    """How the record begins."""

    first_report: Moment | None = None
    is_old: bool = False
    """Whether by the datasheet some units must have failed before the first report."""
    is_decided: bool = False
    """Whether it has been decided if the record starts late."""
    watched_from: Key | None = None
    """Where a record that starts late begins, once the log has come so far."""
    doubt: LateStart | None = None
    roll_call_hours: float | None = None
    """When BSKK began to report each unit, working or not, in a record that starts late."""
    set_aside: int = 0
    """The failures that were recorded before `watched_from`."""


class BadPosition(NamedTuple):
    hours: float
    entry: str
    scope: str
    """What the snapshot spoke of. Empty for the whole array."""
    is_noted: bool = False


@dataclass
class Facts:
    name: str
    config: Array
    zone: tzinfo
    parts: dict[str, Units]
    """From the outermost level inwards."""
    hours: float
    clock: WearClock
    cycles: Cycles
    known_modes: frozenset[str] = frozenset()
    bskk: BskkBehaviour = field(default_factory=BskkBehaviour)
    key: Key = BEGINNING
    """Of the last event applied."""
    mode_hours: dict[str, float] = field(default_factory=dict)
    """Up to the last change of mode."""
    misfits: int = 0
    first_misfit: str | None = None
    start: RecordStart = field(default_factory=RecordStart)
    bad_position: BadPosition | None = None
    idle_hours: float = 0.0
    """By which the calendar has outrun the meter."""
    lag_hours: float | None = None
    """Between BSKK's `time` and the hours, in its latest dated report."""
    put_back_hours: float = 0.0
    """By which BSKK's clock has been put back, and not forward again."""
    beats: tuple[Moment, ...] = ()
    """The last two heartbeats."""
    last_return: Key = BEGINNING
    """When BSKK last showed a unit working that had been down."""
    deadlines: list[tuple[float, str, int]] = field(default_factory=list, compare=False)
    """A heap of the spells' deadlines, outdated ones included, each with its unit."""
    time: float | None = field(default=None, compare=False)
    """Of the event that is being applied, in Unix time. None if the event gives no date."""
    number: int = field(default=0, compare=False)
    """Of that event in the log."""
    spell_changed: bool = field(default=False, compare=False)
    """Whether that event has changed any spell so far."""
    renewed: list[Renewed] = field(default_factory=list, compare=False)
    """The new units that `finish_work` has yet to deal with. It is empty between events."""
    cached_latest_work: LatestWork | None = field(default=None, compare=False)
    """As `marks` last found them, until a spell changes. It only saves time."""
    census_hours: float = field(default=0.0, compare=False)
    """No part type's census begins a new week before this. It only saves time."""
    pattern_call: PatternCall | None = field(default=None, compare=False)
    """Set from outside, once the pattern has been computed."""
    partners: Partners | None = field(default=None, compare=False)
    """Set from outside, where the array shares the post's limit on range with others."""

    @property
    def now(self) -> Moment:
        key = (self.hours, self.key[1])
        return Moment(key, self.clock, self.hours + self.idle_hours, self.time, self.number)

    @property
    def calendar_hours(self) -> float:
        return self.hours + self.idle_hours

    @property
    def latest_work(self) -> LatestWork:
        if self.cached_latest_work is None:
            self.cached_latest_work = self.cycles.latest_work(self.parts)
        return self.cached_latest_work

    @property
    def cycle(self) -> Cycle:
        return self.latest_work.cycle

    @property
    def cycle_hours(self) -> float:
        return self.hours - self.cycle.start_hours

    @property
    def failed_units(self) -> int:
        return sum(len(units.open_failures) for units in self.parts.values())

    def worn_hours(self, part: str) -> float:
        return self.clock.worn_hours(part, self.hours)

    def hours_by_mode(self) -> dict[str, float]:
        hours = defaultdict(float, self.mode_hours)
        if self.clock.mode is not None:
            hours[self.clock.mode] += self.hours - self.clock.since_hours
        return dict(hours)

    def take_census(self) -> None:
        """Brings each part type's census up to these hours."""
        hours_left = []
        for part, units in self.parts.items():
            worn_hours = self.worn_hours(part)
            units.census.advance(worn_hours, units.working_count, units.working_ages)
            hours_left.append(units.census.next_hours - worn_hours)
        self.census_hours = self.hours + min(hours_left) - _ROUNDING_HOURS

    def position(self, part: str, unit: int) -> list[int]:
        return self.config.structure.places[part].position(unit)

    def note_misfit(self, reason: str) -> None:
        self.misfits += 1
        self.first_misfit = self.first_misfit or reason

    def failure_now(self, part: str, unit: int, *, timed: bool = True) -> Failure:
        """The failure that a report at this moment amounts to. Nothing is changed."""
        units, worn_hours = self.parts[part], self.worn_hours(part)
        age = units.age(unit, worn_hours)
        seen_hours = None if timed else max(float(units.seen_hours[unit]), 0.0)
        key = (self.hours, self.key[1])
        entry_age = units.entry_age(unit, age)
        return Failure(
            key,
            self.clock,
            worn_hours,
            age,
            entry_age,
            seen_hours,
            time=self.time,
            number=self.number,
        )

    def likely_predates_cycle(
        self, part: str, seen_hours: float | None, found_hours: float
    ) -> bool:
        """Whether a failure that a look revealed went unseen mostly before the cycle began.

        So it is with a channel that fails under a dead supply, and shows once that is replaced.
        The hours are the part type's own.
        """
        if seen_hours is None:
            return False
        start_hours = self.cycle.clock.worn_hours(part, self.cycle.start_hours)
        return (seen_hours + found_hours) / 2 < start_hours

    def set_spell(self, part: str, unit: int, spell: Spell) -> None:
        """This is the unit's spell now. Whatever is read off the spells follows."""
        units = self.parts[part]
        old = units.spells.get(unit)
        units.keep(unit, spell)
        self.spell_changed = True
        self.schedule_deadline(part, unit, spell)
        if old:
            self._follow_change(part, unit, old, spell)
        elif spell.failure.key < self.key:
            self.cached_latest_work = None

    def schedule_deadline(self, part: str, unit: int, spell: Spell) -> None:
        if (deadline_hours := spell.deadline_hours) is not None:
            heapq.heappush(self.deadlines, (deadline_hours, part, unit))

    def begin_first_cycle(self, cycle: Cycle) -> None:
        self.cycles, self.cached_latest_work = Cycles(cycle), None

    def finish_work(self) -> None:
        """Forgets the old units' readings, and judges whether the work begins a cycle.

        Call it after each event, and before the hours move on from a deadline.
        """
        if not self.renewed:
            return
        for part, units in self.parts.items():
            if renewed := [new.unit for new in self.renewed if new.part == part]:
                units.calibration.forget(renewed)
        self.cycles = self.cycles.after_work(self.config.structure, self.parts, self.renewed)
        self.renewed, self.cached_latest_work = [], None

    def _follow_change(self, part: str, unit: int, old: Spell, spell: Spell) -> None:
        was_down, is_down = old.is_down, spell.is_down
        units, was_failure, is_failure = self.parts[part], old.is_failure, spell.is_failure
        self.cached_latest_work = None
        if was_failure and not is_failure and spell.failure.entry_age_hours is None:
            units.watch_from_now(unit, self.worn_hours(part))
        if (renewal := spell.renewal) != old.renewal:
            self._set_age_of_unit(part, unit, spell.failure, renewal)
        has_turned = (old.working_since is None) != (
            spell.working_since is None
        ) and old.replaced_at == spell.replaced_at
        if has_turned and spell.cause == "own":
            units.record.add_turn(unit, self.number, is_back=spell.working_since is not None)
        is_cleared = (was_down or was_failure) and not (is_down or is_failure)
        if is_cleared and (old.cause == "own" or units.record.is_whole):
            units.record.add_false_alarm(unit, old, spell.working_since or self.now)

    def _set_age_of_unit(
        self, part: str, unit: int, failure: Failure, renewal: Moment | None
    ) -> None:
        """The position holds a new unit since the spell's renewal, or else the unit that failed."""
        units = self.parts[part]
        if renewal:
            units.install(unit, renewal.worn_hours(part))
            self.renewed.append(Renewed(part, unit, renewal, failure))
        else:
            age, entry_age = failure.age_hours, failure.entry_age_hours
            units.set_age(unit, failure.worn_hours, age, age if entry_age is None else entry_age)
