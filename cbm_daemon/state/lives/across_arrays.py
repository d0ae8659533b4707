"""Traces a module through all of the post's arrays. Each array knows only its own stays."""

from collections.abc import Mapping
from functools import cmp_to_key
from heapq import merge
from itertools import pairwise
from typing import NamedTuple, Protocol

from cbm_daemon.state.facts import Facts
from cbm_daemon.state.lives.record import Replacement
from cbm_daemon.state.lives.serials import Stay, stays_of
from cbm_daemon.state.periods import DAY_HOURS


class Dated(Protocol):
    """Anything that has the date and the number in the log of the event that reported it."""

    @property
    def time(self) -> float | None: ...
    @property
    def number(self) -> int: ...


class ArrayStay(NamedTuple):
    """A module's stay in one position, with the name of the array."""

    array: str
    stay: Stay


def stays_in_all_arrays(
    states: Mapping[str, Facts], part: str, serial: str, lots: Mapping[str, str] | None = None
) -> list[ArrayStay]:
    """Lists the module's stays in all arrays, oldest first.

    The meters of two arrays cannot be compared, so stays in different arrays are ordered by date.
    """
    by_array = [
        [ArrayStay(name, stay) for stay in stays_of(state, part, serial, lots)]
        for name, state in states.items()
        if part in state.parts
    ]
    return list(merge(*by_array, key=cmp_to_key(_earlier_first)))


def given_lots(states: Mapping[str, Facts], part: str) -> dict[str, str]:
    """Gives the lot of each `serial_key`, by the replacements and `positions_file` of any array."""
    found: dict[str, str] = {}
    for units in (state.parts[part] for state in states.values() if part in state.parts):
        keys = (*units.built.modules_by_serial, *units.record.lots_by_serial)
        found |= {key: lot for key in keys if (lot := units.lot_given(key))}
    return found


def moved_between_arrays(states: Mapping[str, Facts], part: str) -> set[tuple[str, Replacement]]:
    """The replacements, each with its array, whose module came straight from another array.

    Such a module was not on the shelf, though the record of its new array says `took_spare`.
    """
    return {
        (later.array, later.stay.fitted)
        for key in in_several_arrays(states, part)
        for before, later in pairwise(stays_in_all_arrays(states, part, key))
        if before.array != later.array and isinstance(later.stay.fitted, Replacement)
        if _came_straight(before.stay, later.stay.fitted)
    }


def is_earlier(one: Dated, other: Dated) -> bool:
    """Whether `one` came first: by date if both have different dates, and otherwise by arrival."""
    if one.time is None or other.time is None or one.time == other.time:
        return one.number < other.number
    return one.time < other.time


def in_several_arrays(states: Mapping[str, Facts], part: str) -> set[str]:
    """The `serial_key` of each module that a record has named in one array, and that another
    array knows too.
    """
    holders = [state.parts[part] for state in states.values() if part in state.parts]
    named: set[str] = set()
    found: set[str] = set()
    for units in holders if len(holders) > 1 else ():
        found |= named.intersection(units.record.units_by_serial)
        named.update(units.record.units_by_serial)
    for units in holders if named else ():
        built = named & units.built.modules_by_serial.keys()
        found.update(key for key in built if key not in units.record.units_by_serial)
    return found


def _came_straight(before: Stay, fitted: Replacement) -> bool:
    """Whether the module came from its previous array without lying on the shelf.

    A module that was taken out faulty, or more than a day before, came from the shelf.
    """
    if before.removed is None:
        return True
    left, came = before.removed.time, fitted.time
    seconds_out = 0.0 if left is None or came is None else came - left
    return not before.is_faulty and seconds_out <= DAY_HOURS * 3600


def _earlier_first(one: ArrayStay, other: ArrayStay) -> int:
    first, second = one.stay.fitted, other.stay.fitted
    if first is None or second is None:
        return (first is not None) - (second is not None)
    return is_earlier(second, first) - is_earlier(first, second)
