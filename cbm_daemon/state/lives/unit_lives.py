"""The lives of the units: one row for each stay of a unit in a position."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cbm_daemon.events.event import Key
from cbm_daemon.state.failure import seen_age
from cbm_daemon.state.lives.record import Ending, Replacement, or_none
from cbm_daemon.state.units import Units


class Failed(NamedTuple):
    """When a unit's failure was reported."""

    key: Key
    worn_hours: float
    time: float | None
    """In Unix time, if the event gave a date."""
    number: int
    """Of the event in the log."""
    seen_worn_hours: float | None
    """When the unit was last seen working, if a snapshot revealed the failure."""


class UnitLife(NamedTuple):
    """One stay of a unit in a position. Worn hours are the part type's own."""

    unit: int
    """The position, as the unit's number among those of its part type."""
    fitted: Replacement | None
    """None if the unit has been there since the record begins."""
    removed: Replacement | None
    """The replacement that took the unit out. None while the unit is in place."""
    worn_hours: float
    """The end of the life: the failure, or else the removal, or else the present."""
    age_hours: float
    """The unit's age at `worn_hours`."""
    entry_age_hours: float | None = None
    """The age from which the unit was watched. None if the life is no part of the statistics.

    So it is with a unit that was already down when the watching began, and with a spare that BSKK
    never showed working.
    """
    failed: Failed | None = None
    back: Key | None = None
    """Since when the position works again after the failure. None while it is down."""

    @property
    def serial(self) -> str | None:
        return self.fitted.serial if self.fitted else None

    @property
    def seen_age_hours(self) -> float | None:
        """If a snapshot revealed the failure: the age at which the unit was last seen working."""
        if self.failed is None or (entry_age := self.entry_age_hours) is None:
            return None
        return seen_age(self.age_hours, entry_age, self.worn_hours, self.failed.seen_worn_hours)


def lives_of(
    units: Units, worn_hours: float, chosen: Collection[int] | None = None
) -> list[UnitLife]:
    """Of the chosen positions or of all, position by position and oldest first.

    Each replacement, recorded or assumed, ends one life in a position and begins the next. Each
    ending of the record belongs to the life in which it fell. `worn_hours` is the present.
    """
    record, size = units.record, units.part.units_per_module
    modules = None if chosen is None else {mate for unit in chosen for mate in units.module(unit)}
    recorded: dict[int, list[Replacement]] = defaultdict(list)
    for replacement in record.replacements_at(modules):
        recorded[replacement.unit // size].append(replacement)
    endings: dict[int, list[Ending]] = defaultdict(list)
    for ending in record.endings_at(chosen):
        endings[int(ending.unit)].append(ending)

    lives, surviving = [], units.surviving()
    for unit in np.flatnonzero(units.fitted).tolist() if chosen is None else sorted(chosen):
        if units.fitted[unit]:
            found = list(_at_position(unit, recorded[unit // size], endings[unit], worn_hours))
            if surviving[unit] and found[-1].failed is None and found[-1].entry_age_hours is None:
                age = units.age(unit, worn_hours)
                entry_age = units.entry_age(unit, age)
                found[-1] = found[-1]._replace(age_hours=age, entry_age_hours=entry_age)
            lives += found
    return lives


def _at_position(
    unit: int, recorded: Sequence[Replacement], endings: Sequence[Ending], now_hours: float
) -> Iterator[UnitLife]:
    assumed = [found for ending in endings if (found := _assumed_replacement(ending))]
    replacements = sorted([*assumed, *recorded], key=lambda replacement: replacement.key)
    keys = [replacement.key for replacement in replacements]
    # A late record of a module may be dated to when one of its units had not yet come back.
    failures_last = sorted(endings, key=lambda ending: ending.is_failure)
    ending_by_life = {bisect_left(keys, ending.key): ending for ending in failures_last}
    for index, (fitted, removed) in enumerate(
        zip([None, *replacements], [*replacements, None], strict=True)
    ):
        if ending := ending_by_life.get(index):
            yield _ended_life(unit, fitted, removed, ending)
        else:
            end_hours = removed.worn_hours if removed else now_hours
            age = fitted.age_hours + end_hours - fitted.worn_hours if fitted else end_hours
            yield UnitLife(unit, fitted, removed, end_hours, age)


def _ended_life(
    unit: int, fitted: Replacement | None, removed: Replacement | None, ending: Ending
) -> UnitLife:
    ages = ending.age_hours, or_none(ending.entry_age_hours)
    if not ending.is_failure:
        return UnitLife(unit, fitted, removed, ending.renewed_worn_hours, *ages)
    details = (
        or_none(ending.failed_time),
        int(ending.failed_number),
        or_none(ending.seen_worn_hours),
    )
    failed = Failed(ending.key, ending.failed_worn_hours, *details)
    return UnitLife(unit, fitted, removed, failed.worn_hours, *ages, failed, ending.renewed_key)


def _assumed_replacement(ending: Ending) -> Replacement | None:
    if ending.is_recorded or (key := ending.renewed_key) is None:
        return None
    time, number = or_none(ending.renewed_time), int(ending.renewed_number)
    return Replacement(int(ending.unit), key, ending.renewed_worn_hours, time, number)
