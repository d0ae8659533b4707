"""Keeps the watched lives of one part type as columns, which are quick to test after each event."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from cbm_daemon.post.modules.transfers import Corrections, corrected_lives
from cbm_daemon.reliability.estimation.ended_lives import NO_FAILURE, lives_from
from cbm_daemon.reliability.values import Flags, Floats, Ints, Lives, floats
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.unit_lives import UnitLife
from cbm_daemon.state.units import Units

NO_LOT = -1
_DECIMALS = 6  # so that equal hours stay equal, whenever their rows were derived
_ENDING_COLUMNS = ("unit", "age_hours", "entry_age_hours", "failed_hours", "renewed_hours")


@dataclass(frozen=True)
class LifeTable:
    """Lives as columns of numbers, with one row for each life.

    Hours are the part type's worn hours, which pass only in the modes that use the part type.
    """

    array: Ints
    """The array's index among those that use the part type."""
    unit: Ints
    lot: Ints
    """An index into a list of lots, or `NO_LOT`."""
    born_hours: Floats
    """The worn hours at which the unit's age was 0."""
    entry_age: Floats
    """The age from which the unit was watched."""
    age: Floats
    """The age at the end of the life. It is infinite for a working unit until `until` sets it."""
    seen_age: Floats
    """The age at which a failed unit was last seen working, or `NO_FAILURE`. See `lives_from`."""

    @classmethod
    def joined(cls, tables: Sequence["LifeTable"]) -> "LifeTable":
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(table, name) for table in tables]) for name in names))

    @property
    def failed(self) -> Flags:
        return np.asarray(self.seen_age != NO_FAILURE)

    @property
    def working(self) -> Flags:
        return np.isinf(self.age)

    @property
    def last_failure_hours(self) -> float:
        return float((self.born_hours + self.age).max(initial=0.0, where=self.failed))

    def where(self, chosen: Flags | Ints) -> "LifeTable":
        return LifeTable(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def until(self, worn_hours: float) -> "LifeTable":
        """Return the table with the lives of the working units ended at these worn hours.

        A working unit that was not yet watched at these hours is left out.
        """
        reached = np.round(worn_hours - self.born_hours, _DECIMALS)
        ended = replace(self, age=np.where(self.working, reached, self.age))
        was_watched = ended.age >= ended.entry_age
        return ended if was_watched.all() else ended.where(was_watched)

    def lives(self, chosen: Flags) -> Lives:
        return lives_from(self.age[chosen], self.entry_age[chosen], self.seen_age[chosen])


class TableKeeper:
    """Keeps one array's table, and reads again only the positions whose record has changed.

    Reading every life of a twenty-year record takes as long as dozens of assessments.
    """

    def __init__(self, part: str, array: int, lot_indexes: dict[str, int]) -> None:
        """`lot_indexes` is shared by the part type's arrays, and new lots are added to it."""
        self._part, self._array, self._lot_indexes = part, array, lot_indexes
        self._last_checksums: Floats | None = None
        self._lots: Mapping[str, str] = {}
        self._corrections: Corrections = {}
        self.table = self._table_of([], np.empty(0, dtype=bool))

    def follow(self, state: ArrayState, lots: Mapping[str, str], corrections: Corrections) -> Flags:
        """Bring the table up to date, and return a flag for each position that was read again.

        `lots` gives each module's lot by its `serial_key`. A position is read again if its
        checksum, its module's lot or its correction has changed.
        """
        units = state.parts[self._part]
        recorded = _record_checksums(units)
        present = units.installed_hours, units.entry_ages, units.surviving()
        checksums = recorded + _checksums(np.array(present))
        changed = np.asarray(
            checksums != (np.nan if self._last_checksums is None else self._last_checksums)
        )
        if lots is not self._lots:
            for key, _ in lots.items() ^ self._lots.items():
                changed[list(units.first_places(key))] = True
        for (unit, _), _ in corrections.items() ^ self._corrections.items():
            changed[unit] = True
        self._last_checksums, self._lots, self._corrections = checksums, lots, corrections
        if not changed.any():
            return changed
        changed, has_history = _with_linked(units, changed), recorded > 0
        has_history[list(units.built.markings)] = True
        has_history = _with_linked(units, has_history)
        lives = state.lives(self._part, np.flatnonzero(changed & has_history).tolist(), lots)
        kept = self.table.where(~changed[self.table.unit])
        plain = self._first_lives(units, changed & ~has_history)
        others = self._table_of(corrected_lives(lives, corrections), units.surviving())
        table = LifeTable.joined([kept, plain, others])
        # Sums over the rows must round alike, whichever positions happened to be read last.
        self.table = table.where(np.argsort(table.unit, kind="stable"))
        return changed

    def _first_lives(self, units: Units, chosen: Flags) -> LifeTable:
        """Return the lives in the chosen positions, in which nothing has ever happened.

        A large array has tens of thousands of these, so they are built directly as columns.
        """
        unit = np.flatnonzero(chosen & units.surviving() & np.isfinite(units.entry_ages))
        return LifeTable(
            array=np.full(unit.size, self._array),
            unit=unit,
            lot=np.full(unit.size, NO_LOT),
            born_hours=units.installed_hours[unit].round(_DECIMALS),
            entry_age=units.entry_ages[unit].round(_DECIMALS),
            age=np.full(unit.size, np.inf),
            seen_age=np.full(unit.size, NO_FAILURE),
        )

    def _table_of(self, lives: Iterable[UnitLife], surviving: Flags) -> LifeTable:
        columns = floats(list(self._rows(lives, surviving))).reshape(-1, 6).T.round(_DECIMALS)
        unit, lot = columns[:2].astype(np.int64)
        return LifeTable(np.full(unit.size, self._array), unit, lot, *columns[2:])

    def _rows(self, lives: Iterable[UnitLife], surviving: Flags) -> Iterator[tuple[float, ...]]:
        indexes = self._lot_indexes
        for life in lives:
            if life.entry_age_hours is None:
                continue
            lot = indexes.setdefault(life.lot, len(indexes)) if life.lot else NO_LOT
            age, seen_age = life.age_hours, NO_FAILURE
            if life.failed:
                seen_age = age if life.seen_age_hours is None else life.seen_age_hours
            elif life.removed is None and surviving[life.unit]:
                age = np.inf
            born_hours = life.worn_hours - life.age_hours
            yield life.unit, lot, born_hours, min(life.entry_age_hours, age), age, seen_age


def _record_checksums(units: Units) -> Floats:
    """Return a checksum of each position's rows in the record, or 0 if it has no rows."""
    record, count = units.record, units.fitted.size
    checksums = np.zeros(count)
    tables = (
        record.columns(*_ENDING_COLUMNS, "seen_worn_hours"),
        record.replacements.columns("unit", "hours", "recorded_in"),
        record.swaps.columns("unit", "other", "hours"),
        record.swaps.columns("other", "unit", "hours"),
    )
    for columns in tables:
        checksums += np.bincount(columns[0].astype(np.int64), 1 + _checksums(columns), count)
    return checksums


def _checksums(columns: Floats) -> Floats:
    """Return a checksum of each row, as a whole number below 2³² so that sums are exact."""
    factors = np.arange(1, 2 * len(columns), 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = columns.view(np.uint64)
    mixed = ((bits ^ (bits >> np.uint64(32))) * factors[:, None]).sum(axis=0)
    return np.asarray((mixed >> np.uint64(32)).astype(float))


def _with_linked(units: Units, changed: Flags) -> Flags:
    """Return the flags with every position added that must be read together with them.

    Those are the other units of each flagged module. If a flagged module has ever been swapped, all
    swapped modules are added too.
    """
    size = units.part.units_per_module
    modules = np.asarray(changed.reshape(-1, size).any(axis=1))
    swapped = units.record.swaps.columns("unit", "other").astype(np.int64) // size
    if modules[swapped].any():
        modules[swapped] = True
    return modules.repeat(size)
