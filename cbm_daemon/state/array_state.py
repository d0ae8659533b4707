"""An array's state: what its events, applied in order, amount to."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from cbm_daemon.config import Array, Equipment
from cbm_daemon.events.event import BEGINNING, Entry, Key, Unit
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.sentences import Sentence
from cbm_daemon.state.serials import Stay
from cbm_daemon.state.units import Failure, Stock, Units
from cbm_daemon.state.wear_clock import WearClock


@dataclass(frozen=True)
class Cycle:
    """Begins at commissioning and at each replacement."""

    key: Key
    start_hours: float
    clock: WearClock


@dataclass
class ArrayState:
    name: str
    config: Array
    parts: dict[str, Units]
    hours: float
    clock: WearClock
    cycle: Cycle
    key: Key = BEGINNING
    """Of the last event applied."""
    mode_hours: dict[str, float] = field(default_factory=dict)
    """Up to the last change of mode."""
    misfits: int = 0
    first_misfit: str | None = None

    @classmethod
    def new(cls, equipment: Equipment, name: str) -> "ArrayState":
        config = equipment.arrays[name]
        places, hours = config.structure.places.items(), config.commissioned_hours
        parts = {part: Units.new(equipment.parts[part], place.units) for part, place in places}
        clock = WearClock(hours, hours)
        return cls(name, config, parts, hours, clock, Cycle(BEGINNING, hours, clock))

    def copy(self) -> "ArrayState":
        parts = {name: units.copy() for name, units in self.parts.items()}
        return replace(self, parts=parts, mode_hours=dict(self.mode_hours))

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

    def cycle_failures(self, part: str) -> dict[int, Failure]:
        """Those since the cycle began, by unit, oldest first."""
        failures, cycle = self.parts[part].open_failures, self.cycle.key
        if not failures or next(iter(failures.values())).cycle == cycle:
            return failures
        return {unit: failure for unit, failure in failures.items() if failure.cycle == cycle}

    def last_failure(self) -> Failure | None:
        """Of this cycle."""
        latest = [next(reversed(u.open_failures.values()), None) for u in self.parts.values()]
        ours = [failure for failure in latest if failure and failure.cycle == self.cycle.key]
        return max(ours, key=lambda failure: failure.key, default=None)

    def doubts(self) -> list[Sentence]:
        """The conflicts in the reports that nothing has settled yet."""
        return []

    def intermittent_units(self) -> list[Unit]:
        return []

    def awaiting_record(self) -> list[Unit]:
        """The units that seem to have been replaced, though nobody has recorded it."""
        return []

    def stays(self, serial: str) -> list[Stay]:
        """Where this serial number has been in the array, oldest first."""
        return []

    def condition(self) -> Condition:
        return Condition(
            {part: units.down.copy() for part, units in self.parts.items()},
            {part: units.ages(self.worn_hours(part)) for part, units in self.parts.items()},
        )

    def condition_at_cycle_start(self) -> Condition:
        down, ages = {}, {}
        for part, units in self.parts.items():
            down[part] = units.down.copy()
            down[part][list(self.cycle_failures(part))] = False
            ages[part] = units.ages(self.cycle.clock.worn_hours(part, self.cycle.start_hours))
        return Condition(down, ages)

    def apply(self, entry: Entry) -> None:
        """Entries must come in order of their keys."""
        event = entry.event
        self.hours = max(self.hours, entry.hours)
        self.key = entry.key
        if event.misfit:
            self.misfits += 1
            self.first_misfit = self.first_misfit or event.misfit
        match event.type:
            case "failure":
                self._fail(event.units or (), timed=True)
            case "heartbeat":
                self._switch_mode(event.fields.get("mode"))
            case "recovery":
                self._recover(event.units or ())
            case "snapshot":
                self._recover(set(self._down(self.parts)).difference(event.units or ()))
                self._fail(event.units or (), timed=False)
            case "replacement" if event.units is not None:
                self._replace(event.units)
            case "replacement":
                named = event.fields.get("part")
                self._replace(self._down([named] if named else self.parts))
            case "measurement" if event.readings is not None:
                part, parameter = event.fields["part"], event.fields["parameter"]
                self.parts[part].measure(parameter, event.readings, self.worn_hours(part))
            case "stock":
                units = self.parts[event.fields["part"]]
                units.stock = Stock(self.key, event.fields["count"], len(units.draws))

    def _down(self, parts: Iterable[str]) -> list[Unit]:
        return [(part, unit) for part in parts for unit in self.parts[part].open_failures]

    def _fail(self, failed: Iterable[Unit], *, timed: bool) -> None:
        for part, unit in failed:
            units = self.parts[part]
            if unit not in units.open_failures:
                age, key = units.age(unit, self.worn_hours(part)), (self.hours, self.key[1])
                units.fail(unit, Failure(key, age, self.cycle.key, self.clock, timed))

    def _recover(self, recovered: Iterable[Unit]) -> None:
        for part, unit in recovered:
            self.parts[part].recover(unit)

    def _replace(self, replaced: Iterable[Unit]) -> None:
        modules = {
            (part, unit // self.parts[part].part.units_per_module) for part, unit in replaced
        }
        for part, module in sorted(modules):
            self.parts[part].renew_module(module, self.worn_hours(part), self.key[1])
        if modules:
            self.cycle = Cycle(self.key, self.hours, self.clock)

    def _switch_mode(self, mode: str | None) -> None:
        if mode and (mode := mode.casefold()) != self.clock.mode:
            self.mode_hours = self.hours_by_mode()
            parts = {name: units.part for name, units in self.parts.items()}
            self.clock = self.clock.switched(mode, self.hours, parts)
