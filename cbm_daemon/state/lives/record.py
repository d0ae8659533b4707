"""What has happened in the positions of one part type: replacements, and how each life ended.

The record holds six tables. Rows are only added, though a replacement may be completed later:

- `replacements` has a row for each spare that is on record as fitted;
- `swaps` has a row for each pair of modules that changed places;
- `reported_serials` has a row for each serial number that a report gave for a unit in place;
- `endings` has a row for each failure, and for each unit that was taken out while it worked;
- `false_alarms` has a row for each spell that ended without being a failure;
- `turns` has a row for each report that showed a unit working again, or down again, within a spell.

A report can still change a unit's latest spell. So the ending of that spell is derived afresh
whenever the spell changes, and it joins the table only when the spell is closed. Readers see both
kinds of ending alike. `unit_lives.lives_of` joins the rows into lives.
"""

import math
from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cbm_daemon.events.event import BEGINNING, Key, Spare
from cbm_daemon.events.serials import serial_key
from cbm_daemon.reliability.estimation.ended_lives import NO_FAILURE, lives_from, tallied
from cbm_daemon.reliability.values import Floats, Lives, Tally
from cbm_daemon.state.failure import Failure
from cbm_daemon.state.lives.table import Table
from cbm_daemon.state.periods import TOGETHER_HOURS
from cbm_daemon.state.spell import Moment, Spell

KEPT_ROWS = 32_768
"""The running daemon keeps at least this many of the latest rows of each table.

That is 65 years of an array that replaces 500 units a year.
"""


class Ending(NamedTuple):
    """How the life of one unit ended: by a failure, or by its removal while it worked.

    Every field is a float, because an ending is a row of a `Table`, and NaN stands for an absent
    value. The `failed_` fields say when the unit failed, and the `renewed_` fields say when the
    next unit went in. In each group, `hours` and `order` make the event's `Key`, `time` is its date
    in Unix seconds, and `number` is its number in the log.
    """

    unit: float
    """The unit's last position."""
    age_hours: float
    """The unit's age when it failed, or when it was taken out working."""
    entry_age_hours: float
    """The age from which the unit was watched. It is absent if the life is not used in estimates.
    """
    failed_hours: float = math.nan
    failed_order: float = math.nan
    failed_worn_hours: float = math.nan
    failed_time: float = math.nan
    failed_number: float = math.nan
    failed_unit: float = math.nan
    """The position in which the unit failed. A swap may have moved it since."""
    seen_worn_hours: float = math.nan
    """When the unit was last seen working, if a snapshot revealed its failure."""
    renewed_hours: float = math.nan
    """Since when a new unit works in the position. It is absent while the position is down."""
    renewed_order: float = math.nan
    renewed_worn_hours: float = math.nan
    renewed_time: float = math.nan
    renewed_number: float = math.nan
    is_recorded: float = False
    """True if the replacement was recorded. False if it is assumed from BSKK's reports."""

    @property
    def is_failure(self) -> bool:
        return not math.isnan(self.failed_hours)

    @property
    def key(self) -> Key:
        """When the life ended: at the failure, or when the working unit was taken out."""
        if self.is_failure:
            return self.failed_hours, int(self.failed_order)
        return self.renewed_hours, int(self.renewed_order)

    @property
    def ended_in(self) -> int:
        """The position in which the life ended."""
        return int(self.failed_unit if self.is_failure else self.unit)

    @property
    def worn_hours(self) -> float:
        """The part type's worn hours when the life ended."""
        return self.failed_worn_hours if self.is_failure else self.renewed_worn_hours

    @property
    def renewed_key(self) -> Key | None:
        if math.isnan(self.renewed_hours):
            return None
        return self.renewed_hours, int(self.renewed_order)


class Replacement(NamedTuple):
    """A spare was fitted. A module's replacement stands for all of the module's units."""

    unit: int
    """The unit that the record named."""
    key: Key
    """When the work was recorded, or when BSKK saw the position working if that was earlier."""
    worn_hours: float
    time: float | None
    """The date in Unix seconds of the event at `key`, if that event gave one."""
    number: int
    """The number in the log of the event at `key`."""
    recorded_in: int | None = None
    """The number of the event that recorded the work. None if the work is only assumed."""
    serial: str | None = None
    age_hours: float = 0.0
    """The hours that the spare had already run when it was fitted."""
    lot: str | None = None
    """The lot that the event gave. `UnitLife.lot` also finds a lot from the serial number."""
    took_spare: bool = False
    """False if the work is only assumed, or if the module came straight from another position."""


class Move(NamedTuple):
    """One half of a swap: a module came from another position of the array.

    The fields from `key` on have the same meanings as in a `Replacement`.
    """

    unit: int
    """The first unit of the module's new position."""
    came_from: int
    key: Key
    worn_hours: float
    time: float | None
    number: int
    recorded_in: int

    @property
    def reversed(self) -> "Move":
        """The move of the other module of the swap."""
        return self._replace(unit=self.came_from, came_from=self.unit)


class RecentWork(NamedTuple):
    """When a replacement was recorded, which may be long after the work, and who recorded it."""

    calendar_hours: float
    time: float | None
    by_staff: bool


class FalseAlarm(NamedTuple):
    """A spell in which the unit counted as down, but which proved to be no failure."""

    unit: int
    began: Key
    ended: Key
    number: int
    """The number in the log of the event that reported the unit down."""


_FIRST_OF_RENEWAL = Ending._fields.index("renewed_hours")
_NO_RENEWAL = Ending(0, 0, 0)[_FIRST_OF_RENEWAL:]
_AGE_COLUMNS = ("age_hours", "entry_age_hours", "failed_worn_hours", "seen_worn_hours")
_REPLACEMENT_COLUMNS = (
    *("unit", "hours", "order", "worn_hours", "time", "number"),
    *("recorded_in", "serial", "age_hours", "lot", "took_spare"),
)
_SWAP_COLUMNS = ("unit", "other", "hours", "order", "worn_hours", "time", "number", "recorded_in")
_REPORTED_COLUMNS = ("unit", "hours", "order", "serial")
_FALSE_ALARM_COLUMNS = ("unit", "hours", "order", "ended_hours", "ended_order", "number")
_TURN_COLUMNS = ("unit", "number", "is_back")


@dataclass
class Record:
    """The failures, replacements and swaps of one part type in one array."""

    part: str
    is_whole: bool = False
    """If true, no row is ever dropped, and the false alarms include spells with an outside cause.

    A report needs such a record. The running daemon cannot afford one, because each switch to
    standby may begin a spell for every unit.
    """
    replacements: Table = field(default_factory=lambda: Table.of(_REPLACEMENT_COLUMNS))
    swaps: Table = field(default_factory=lambda: Table.of(_SWAP_COLUMNS))
    reported_serials: Table = field(default_factory=lambda: Table.of(_REPORTED_COLUMNS))
    endings: Table = field(default_factory=lambda: Table.of(Ending._fields))
    false_alarms: Table = field(default_factory=lambda: Table.of(_FALSE_ALARM_COLUMNS))
    turns: Table = field(default_factory=lambda: Table.of(_TURN_COLUMNS))
    open_endings: dict[int, "array[float]"] = field(default_factory=dict)
    """By unit, the `Ending` of each open spell that counts as a failure."""
    serials: list[str] = field(default_factory=list)
    """The serial numbers as the events spelled them. A column `serial` holds an index into this
    list.
    """
    lots: tuple[str, ...] = ()
    """The names of the lots. The column `lot` holds an index into this tuple."""
    lots_by_serial: dict[str, str] = field(default_factory=dict)
    """The lot that a replacement last gave for each `serial_key`."""
    units_by_serial: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """For each `serial_key`, the units at which `replacements` or `reported_serials` name it."""
    recent_work: dict[int, RecentWork] = field(default_factory=dict)
    """The recently recorded replacements by each module's first unit, for `repeated_work.py`.

    Copies of the record share the dict, so never change it in place.
    """
    spares_used: int = 0
    """How many spares replacements have taken, including those whose rows have been dropped."""
    tally: Tally | None = None
    """The older endings, counted by age, so that an estimate costs the same after twenty years."""
    tallied_rows: int = 0
    """How many of the first `endings` are already counted in the tally."""

    def copy(self) -> "Record":
        return replace(
            self,
            replacements=self.replacements.copy(),
            swaps=self.swaps.copy(),
            reported_serials=self.reported_serials.copy(),
            endings=self.endings.copy(),
            false_alarms=self.false_alarms.copy(),
            turns=self.turns.copy(),
            open_endings=dict(self.open_endings),
            serials=self.serials[:],
            lots_by_serial=dict(self.lots_by_serial),
            units_by_serial=dict(self.units_by_serial),
        )

    def follow(self, unit: int, spell: Spell) -> None:
        """Derives the unit's open ending from its spell, or drops it if the spell is no failure."""
        if not spell.is_failure:
            self.open_endings.pop(unit, None)
            return
        renewal = None if spell.is_down else spell.renewal
        row = _failure_columns(spell.failure, unit)
        rest = (
            (*self._columns_of(renewal), spell.replaced_at is not None) if renewal else _NO_RENEWAL
        )
        self.open_endings[unit] = array("d", (unit, *row, *rest))

    def close(self, unit: int) -> None:
        """Moves the unit's open ending into the table, once no report can change its spell."""
        if row := self.open_endings.pop(unit, None):
            self.endings.append(row)

    def add_working_unit(
        self, unit: int, moment: Moment, age_hours: float, entry_age_hours: float | None
    ) -> None:
        """Adds the ending of a unit that was taken out at that moment, though it had not failed."""
        no_failure = Ending(unit, age_hours, _or_nan(entry_age_hours))[:_FIRST_OF_RENEWAL]
        self.endings.append((*no_failure, *self._columns_of(moment), True))

    def add_replacement(
        self, unit: int, moment: Moment, recorded_in: int, spare: Spare, *, took_spare: bool
    ) -> None:
        serial = self._serial_index(unit, spare.serial) if spare.serial else math.nan
        lot = self._lot_index(spare.lot) if spare.lot else math.nan
        fitted = serial, spare.age_hours or 0.0, lot, took_spare
        self.replacements.append((unit, *self._columns_of(moment), recorded_in, *fitted))
        self.add_lot(spare.serial, spare.lot)
        self.spares_used += took_spare

    def complete_replacement(self, fitted: Replacement, spare: Spare) -> None:
        """Fills in the serial number, lot and age that a second record of the same work gives."""
        columns, index = self.replacements.columns(), _REPLACEMENT_COLUMNS.index
        is_it = columns[index("recorded_in")] == fitted.recorded_in
        row = int(np.flatnonzero(is_it & (columns[index("unit")] == fitted.unit))[-1])
        if spare.serial and not fitted.serial:
            columns[index("serial"), row] = self._serial_index(fitted.unit, spare.serial)
        if spare.lot:
            columns[index("lot"), row] = self._lot_index(spare.lot)
        columns[index("age_hours"), row] = spare.age_hours or 0.0
        self.replacements = Table.of(_REPLACEMENT_COLUMNS, columns)
        self.add_lot(spare.serial, spare.lot)

    def add_swap(self, unit: int, other: int, moment: Moment, recorded_in: int) -> None:
        """Adds a swap of two modules, each of which is given by its first unit."""
        self.swaps.append((unit, other, *self._columns_of(moment), recorded_in))

    def add_reported_serial(self, unit: int, key: Key, serial: str) -> None:
        self.reported_serials.append((unit, *key, self._serial_index(unit, serial)))

    def add_lot(self, serial: str | None, lot: str | None) -> None:
        if serial and lot:
            self.lots_by_serial[serial_key(serial)] = lot

    def add_false_alarm(self, unit: int, spell: Spell, ended: Moment) -> None:
        """Adds a spell that proved to be no failure. The row stays even if work is recorded later.

        A unit that was unpowered counted as down only from when its power came back. If BSKK
        reported it working within an hour of that, there was no alarm, and no row is added.
        """
        began = spell.failure.key
        if spell.cause == "not_back":
            if (down_hours := ended.calendar_hours - spell.began_hours) <= TOGETHER_HOURS:
                return
            began = max(began, (ended.hours - down_hours, 0))
        self.false_alarms.append((unit, *began, *ended.key, spell.failure.number))
        self.false_alarms = self._bounded(self.false_alarms)

    def add_turn(self, unit: int, number: int, *, is_back: bool) -> None:
        """Notes that the event with this number showed the unit working again, or down again."""
        self.turns.append((unit, number, is_back))
        self.turns = self._bounded(self.turns)

    def columns(self, *names: str) -> Floats:
        """Returns the named columns of all endings: the closed ones first, then the open ones."""
        return self.endings.columns(*names, then=self.open_endings.values())

    def endings_at(self, units: Collection[int] | None = None) -> Iterator[Ending]:
        return map(Ending._make, _rows_at(self.columns(), units))

    def renewed_after(self, key: Key) -> list[Ending]:
        """Lists the endings whose next unit went in after this key, the latest first."""
        hours, orders = self.columns("renewed_hours", "renewed_order")
        later = (hours > key[0]) | ((hours == key[0]) & (orders > key[1]))
        rows = self.columns()[:, later].T.tolist() if later.any() else []
        endings = map(Ending._make, rows)
        return sorted(endings, key=attrgetter("renewed_key"), reverse=True)

    def replacements_at(self, units: Collection[int] | None = None) -> Iterator[Replacement]:
        for row in _rows_at(self.replacements.columns(), units):
            unit, hours, order, worn_hours, time, number, recorded_in, *spare = row
            serial_index, age_hours, lot_index, took_spare = spare
            serial = None if math.isnan(serial_index) else self.serials[int(serial_index)]
            lot = None if math.isnan(lot_index) else self.lots[int(lot_index)]
            when = (hours, int(order)), worn_hours, or_none(time), int(number), int(recorded_in)
            yield Replacement(int(unit), *when, serial, age_hours, lot, bool(took_spare))

    def spares_taken(self) -> list[Replacement]:
        """The replacements that took a spare off the shelf, as far as this array can tell."""
        return [found for found in self.replacements_at() if found.took_spare]

    def all_moves(self) -> Iterator[Move]:
        """Yields one move for each swap, in order. The swap's other move is its `reversed`."""
        for row in _rows_at(self.swaps.columns(), None):
            unit, other, hours, order, worn_hours, time, number, recorded_in = row
            when = (hours, int(order)), worn_hours, or_none(time), int(number), int(recorded_in)
            yield Move(int(unit), int(other), *when)

    def reported_serials_at(self, units: Collection[int]) -> Iterator[tuple[int, Key, str]]:
        for unit, hours, order, index in _rows_at(self.reported_serials.columns(), units):
            yield int(unit), (hours, int(order)), self.serials[int(index)]

    def false_alarms_at(self, units: Collection[int] | None = None) -> Iterator[FalseAlarm]:
        for unit, began, first, ended, last, number in _rows_at(self.false_alarms.columns(), units):
            yield FalseAlarm(int(unit), (began, int(first)), (ended, int(last)), int(number))

    def was_renewed(self, unit: int, key: Key) -> bool:
        """Whether a new unit went into the position at `key`, and no report contradicts that."""
        if (row := self.open_endings.get(unit)) and (ending := Ending(*row)).key < key:
            return ending.renewed_key == key
        units, hours, orders = self.endings.columns("unit", "renewed_hours", "renewed_order")
        return bool(((units == unit) & (hours == key[0]) & (orders == key[1])).any())

    def renewals_after(self, key: Key) -> set[tuple[float, ...]]:
        """Gives the unit and the key of each uncontradicted renewal from the key's hours on."""
        columns = self.columns("unit", "renewed_hours", "renewed_order")
        return set(zip(*columns[:, columns[1] >= key[0]].tolist(), strict=True))

    def last_renewals(self) -> tuple[Key, Key]:
        """The latest uncontradicted renewal of a failed unit, and the latest of any unit."""
        failed, hours, orders = self.columns("failed_hours", "renewed_hours", "renewed_order")
        of_failed = ~np.isnan(failed)
        return _latest(hours[of_failed], orders[of_failed]), _latest(hours, orders)

    def sample(self, working_ages: Floats, working_entry_ages: Floats) -> Lives:
        """The lives that the estimates rest on: the ended ones, and those of the working units."""
        ended = _ages(self.columns(*_AGE_COLUMNS)[:, self.tallied_rows :])
        working = working_ages, working_entry_ages, np.full(working_ages.size, NO_FAILURE)
        ages, entry_ages, seen_ages = map(np.concatenate, zip(ended, working, strict=True))
        return lives_from(ages, entry_ages, seen_ages, self.tally)

    def tally_closed_endings(self) -> None:
        ended = _ages(self.endings.columns(*_AGE_COLUMNS)[:, self.tallied_rows :])
        self.tally, self.tallied_rows = tallied(lives_from(*ended, self.tally)), len(self.endings)

    def drop_old_rows(self, units_per_module: int, marked: Collection[int]) -> None:
        """Drops the endings and replacements that are older than the latest `KEPT_ROWS` endings.

        Call it only when all closed endings are tallied, so that the estimates lose nothing. A
        position keeps all of its rows if it has had a serial number or a swap, or if it is among
        those `marked` in `positions_file`.
        """
        if self.is_whole or len(self.endings) <= KEPT_ROWS:
            return
        named = [unit for units in self.units_by_serial.values() for unit in units]
        moved = self.swaps.columns("unit", "other").ravel()
        traced = np.concatenate((named, moved, list(marked))) // units_per_module
        first_hours = self.endings.columns("renewed_hours")[0, -KEPT_ROWS]

        def kept(table: Table, hours: str) -> Table:
            units, all_hours = table.columns("unit", hours)
            is_dropped = (all_hours < first_hours) & ~np.isin(units // units_per_module, traced)
            return Table.of(table.names, table.columns()[:, ~is_dropped])

        self.endings = kept(self.endings, "renewed_hours")
        self.replacements = kept(self.replacements, "hours")
        self.tallied_rows = len(self.endings)

    def set_aside(self) -> None:
        """Marks every ended life as unwatched, because the watching begins only now."""
        columns = self.endings.columns()
        columns[Ending._fields.index("entry_age_hours")] = math.nan
        self.endings, self.tally = Table.of(Ending._fields, columns), None

    def _bounded(self, table: Table) -> Table:
        if len(table) <= 2 * KEPT_ROWS or self.is_whole:
            return table
        return Table.of(table.names, table.columns()[:, -KEPT_ROWS:])

    def _serial_index(self, unit: int, serial: str) -> int:
        key = serial_key(serial)
        self.serials.append(serial)
        self.units_by_serial[key] = (*self.units_by_serial.get(key, ()), unit)
        return len(self.serials) - 1

    def _lot_index(self, lot: str) -> int:
        if lot not in self.lots:
            self.lots += (lot,)
        return self.lots.index(lot)

    def _columns_of(self, moment: Moment) -> tuple[float, ...]:
        return (*moment.key, moment.worn_hours(self.part), _or_nan(moment.time), moment.number)


def or_none(value: float) -> float | None:
    return None if math.isnan(value) else value


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _failure_columns(failure: Failure, unit: int) -> tuple[float, ...]:
    ages = failure.age_hours, _or_nan(failure.entry_age_hours)
    when = *failure.key, failure.worn_hours, _or_nan(failure.time), failure.number
    happened_in = unit if failure.happened_in is None else failure.happened_in
    return (*ages, *when, happened_in, _or_nan(failure.seen_hours))


def _latest(hours: Floats, orders: Floats) -> Key:
    """Returns the highest key in these two columns, or `BEGINNING` if they hold none."""
    latest_hours = float(np.fmax.reduce(hours, initial=-math.inf))
    if latest_hours == -math.inf:
        return BEGINNING
    return latest_hours, int(orders[hours == latest_hours].max())


def _rows_at(columns: Floats, units: Collection[int] | None) -> list[list[float]]:
    """Returns the rows whose first column is one of `units`, or all rows if `units` is None."""
    chosen = columns if units is None else columns[:, np.isin(columns[0], list(units))]
    rows: list[list[float]] = chosen.T.tolist()
    return rows


def _ages(columns: Floats) -> tuple[Floats, Floats, Floats]:
    """Turns the `_AGE_COLUMNS` of the watched lives into the arguments of `lives_from`."""
    ages, entry_ages, failed_hours, seen_hours = columns[:, ~np.isnan(columns[1])]
    seen_ages = ages - np.fmax(failed_hours - seen_hours, 0.0)
    seen_ages[np.isnan(failed_hours)] = NO_FAILURE
    return ages, entry_ages, seen_ages
