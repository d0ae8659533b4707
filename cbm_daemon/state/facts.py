"""The data of an array's state, and `set_spell`, through which reports change it.

The rules in `reports/` take `Facts`. `ArrayState` adds the methods that call those rules, and is a
separate class so that the imports run one way.
"""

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
    """The figures of the doubt `late_start`: fewer units are down than the array's age implies."""

    hours: float
    """The operating hours of the first report."""
    found: int
    expected: float
    """The number of units that would be down by the datasheet, had none been replaced."""


class RecordStart(NamedTuple):
    """What is known of how the array's record begins; see `reports/late_start.py`."""

    first_report: Moment | None = None
    """BSKK's first report other than a failure event."""
    is_old: bool = False
    """Whether, by the datasheet, some units must have failed before the first report."""
    is_decided: bool = False
    """Whether the question of a late start has been decided, one way or the other."""
    watched_from: Key | None = None
    """Where a record that starts late begins. It is None until the events have reached that hour.
    """
    doubt: LateStart | None = None
    roll_call_hours: float | None = None
    """When BSKK began to report each unit, working or not, in a record that starts late."""
    set_aside: int = 0
    """The number of failures from before `watched_from`, which the estimates leave out."""


class BadPosition(NamedTuple):
    """A snapshot has listed a position that the array does not have."""

    hours: float
    entry: str
    """The position as BSKK wrote it."""
    scope: str
    """The part type and node that the snapshot covered. It is empty for the whole array."""
    is_noted: bool = False
    """Whether staff have answered the doubt."""


@dataclass
class Facts:
    """The data of one array's state. `checkpoint.py` saves many fields under their names."""

    name: str
    config: Array
    zone: tzinfo
    parts: dict[str, Units]
    """The units of each part type, ordered from the outermost level inwards."""
    hours: float
    """The operating hours that the state has reached."""
    clock: WearClock
    cycles: Cycles
    known_modes: frozenset[str] = frozenset()
    bskk: BskkBehaviour = field(default_factory=BskkBehaviour)
    key: Key = BEGINNING
    """The key of the last event that was applied."""
    mode_hours: dict[str, float] = field(default_factory=dict)
    """The operating hours spent in each mode, up to the last change of mode."""
    misfits: int = 0
    """How many stored events do not fit the configuration, as by naming an empty position."""
    first_misfit: str | None = None
    """Why the first such event does not fit."""
    start: RecordStart = field(default_factory=RecordStart)
    bad_position: BadPosition | None = None
    idle_hours: float = 0.0
    """The hours for which the meter has stood still while BSKK's calendar ran on."""
    lag_hours: float | None = None
    """BSKK's `time` in hours, less the operating hours, at its latest dated report.

    The difference grows while the meter stands still, which is how `idle_hours` are measured.
    """
    put_back_hours: float = 0.0
    """How far BSKK's clock has been put back and not yet put forward again."""
    beats: tuple[Moment, ...] = ()
    """The last two heartbeats, the older one first."""
    last_return: Key = BEGINNING
    """When BSKK last showed a unit working that had been down."""
    deadlines: list[tuple[float, str, int]] = field(default_factory=list, compare=False)
    """A heap of the spells' deadlines, each as calendar hours, part type and unit.

    A deadline stays in the heap when its spell changes, and is skipped when its turn comes.
    """
    time: float | None = field(default=None, compare=False)
    """The date of the event that is being applied, in Unix seconds, if the event gives one."""
    number: int = field(default=0, compare=False)
    """The number in the log of the event that is being applied."""
    spell_changed: bool = field(default=False, compare=False)
    """Whether the event that is being applied has changed any spell so far."""
    renewed: list[Renewed] = field(default_factory=list, compare=False)
    """The new units that `finish_work` has yet to deal with. It is empty between events."""
    cached_latest_work: LatestWork | None = field(default=None, compare=False)
    """The value of `latest_work`, kept until a changed spell may have outdated it."""
    census_hours: float = field(default=0.0, compare=False)
    """The earliest operating hours at which the census of any part type can begin a new week."""
    pattern_call: PatternCall | None = field(default=None, compare=False)
    """The call for work that the antenna's pattern has made. The post sets it; no event does."""
    partners: Partners | None = field(default=None, compare=False)
    """How the other arrays stand that share the limit on range. The post sets it; no event does."""

    @property
    def now(self) -> Moment:
        key = (self.hours, self.key[1])
        return Moment(key, self.clock, self.hours + self.idle_hours, self.time, self.number)

    @property
    def calendar_hours(self) -> float:
        """The present on a clock that also runs while the radar is off.

        It differs from the operating hours only if BSKK dates its reports.
        """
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
        """Counts the working units of each part type for every week that has newly begun."""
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
        """Describes a failure of the unit at this moment, without storing it.

        A failure event is `timed`: it tells when the unit failed. A snapshot is not, and shows only
        that the unit failed since it was last seen working.
        """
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
        """Whether a failure that a snapshot revealed probably happened before the cycle began.

        The unit was last seen working at `seen_hours` and found down at `found_hours`, both in worn
        hours. The failure is dated halfway between the two. For example, a channel may fail while
        its supply is down, and be found only after the new supply has begun a new cycle.
        """
        if seen_hours is None:
            return False
        start_hours = self.cycle.clock.worn_hours(part, self.cycle.start_hours)
        return (seen_hours + found_hours) / 2 < start_hours

    def set_spell(self, part: str, unit: int, spell: Spell) -> None:
        """Stores the unit's new or changed spell, and updates everything that depends on it.

        That is whether the unit is down, its age, its row in the record, and the spell's deadline.
        """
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
        """Deals with the new units in `renewed`: drops the old readings, and may begin a cycle.

        It waits until the event is applied, because the units of one visit must be weighed
        together. Call it after each event, and before the hours move on from a deadline.
        """
        if not self.renewed:
            return
        for part, units in self.parts.items():
            if renewed := [new.unit for new in self.renewed if new.part == part]:
                units.calibration.forget(renewed)
        self.cycles = self.cycles.after_work(self.config.structure, self.parts, self.renewed)
        self.renewed, self.cached_latest_work = [], None

    def _follow_change(self, part: str, unit: int, old: Spell, spell: Spell) -> None:
        """Updates the unit's age, and notes turns and false alarms, after its spell has changed."""
        was_down, is_down = old.is_down, spell.is_down
        units, was_failure, is_failure = self.parts[part], old.is_failure, spell.is_failure
        self.cached_latest_work = None
        if was_failure and not is_failure and spell.failure.entry_age_hours is None:
            units.watch_from_now(unit, self.worn_hours(part))
        if (renewal := spell.renewal) != old.renewal:
            self._set_age_of_unit(part, unit, spell.failure, renewal)
        has_turned = (old.working_since is None) != (spell.working_since is None)
        if has_turned and old.replaced_at == spell.replaced_at and spell.cause == "own":
            units.record.add_turn(unit, self.number, is_back=spell.working_since is not None)
        is_cleared = (was_down or was_failure) and not (is_down or is_failure)
        if is_cleared and (old.cause == "own" or units.record.is_whole):
            units.record.add_false_alarm(unit, old, spell.working_since or self.now)

    def _set_age_of_unit(
        self, part: str, unit: int, failure: Failure, renewal: Moment | None
    ) -> None:
        """Makes the unit new as of the `renewal`. If that was taken back, restores the old age."""
        units = self.parts[part]
        if renewal:
            units.install(unit, renewal.worn_hours(part))
            self.renewed.append(Renewed(part, unit, renewal, failure))
        else:
            age, entry_age = failure.age_hours, failure.entry_age_hours
            units.set_age(unit, failure.worn_hours, age, age if entry_age is None else entry_age)
