"""Proposes a mapping for a table, from its columns' titles and values.

For example, a column titled "Наробіток" that mostly holds numbers is proposed for `hours`. The
proposal is only a guess, which the installer checks and pastes into the configuration.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cbm_adapters.commissioning import vocabulary as words
from cbm_adapters.commissioning.columns import Column, names_of
from cbm_adapters.files.events.columns import FIELDS, OF_NEW_UNIT
from cbm_adapters.files.events.journal import REPAIR_FIELDS
from cbm_adapters.files.events.position_columns import Positions
from cbm_adapters.files.records.slash_dates import is_slash_date
from cbm_daemon.config import Equipment
from cbm_daemon.config.layout import label_key
from cbm_daemon.events.event import EVENT_TYPES
from cbm_daemon.events.fields import is_position, spelling
from cbm_daemon.events.times import as_written, date_and_time

_MOST_VALUES = 20

_Take = Callable[[str, Callable[[Column], object]], Column | None]


@dataclass
class Proposal:
    """A proposed mapping. Its three attributes are tables of `[mappings.NAME]`."""

    fields: dict[str, str | list[str]] = field(default_factory=dict)
    """For each event field, the title of its column. A date and a time of day may be two columns.
    """
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each event field, our word for each of the table's own, such as "заміна": "replacement".
    """
    defaults: dict[str, str] = field(default_factory=dict)

    def table(self) -> dict[str, Any]:
        return {name: entries for name, entries in vars(self).items() if entries}

    def toml(self, name: str) -> list[str]:
        lines = []
        for key, entries in self.table().items():
            lines += ["", f"[mappings.{name}.{key}]"]
            lines += [
                f"{_toml_key(ours)} = {_toml_value(value)}" for ours, value in entries.items()
            ]
        return lines[1:]


def propose(equipment: Equipment, columns: list[Column]) -> Proposal:
    """Assigns columns to event fields, one field at a time. No column is used twice.

    Columns that already have our own names need no mapping. So the proposal has no `fields` if all
    titles are ours, or if none is recognised.
    """
    free, proposal = list(columns), Proposal()

    def take(name: str, fits: Callable[[Column], object]) -> Column | None:
        """Gives the field `name` the unused column of that title, or else the first that `fits`."""
        if name in proposal.fields:  # two arrays may have a level of the same name
            return None
        named = (column for column in free if spelling(column.title) == name)
        if column := next(named, None) or next(
            (c for c in free if _is_foreign(c) and fits(c)), None
        ):
            free.remove(column)
            proposal.fields[name] = column.title
        return column

    for name, titles in _times(free).items():
        proposal.fields[name] = titles if len(titles) > 1 else titles[0]
        free[:] = [column for column in free if column.title not in titles]
    take(
        "replaced_hours",
        lambda c: c.title_has(words.HOURS) and c.title_has(words.REPAIRED) and _is_meter(c),
    )
    take("hours", lambda c: c.title_has(words.HOURS) and _is_meter(c))
    if events := take("type", lambda c: c.title_has(words.EVENT) and c.mostly(_event_type)):
        _translate(proposal, "type", events, _event_type)
    elif proposal.fields.keys().isdisjoint(REPAIR_FIELDS):
        proposal.defaults["type"] = "failure"
    take("serial", lambda c: _is_new_serial(c, in_own_row=events is not None))
    _take_position(equipment, take)
    if parts := take(
        "part", lambda c: c.title_has(words.PART) and c.mostly(lambda v: _part(equipment, v))
    ):
        _translate(proposal, "part", parts, lambda value: _part(equipment, value))
    if arrays := take("array", lambda c: c.title_has(words.ARRAY) and len(equipment.arrays) > 1):
        _translate(proposal, "array", arrays, lambda value: _array(equipment, value))
    take("note", lambda c: c.title_has(words.NOTE))
    proposal.fields = {k: v for k, v in proposal.fields.items() if spelling(v) != k}
    return proposal


def _is_foreign(column: Column) -> bool:
    """Returns whether the title is the site's own, and not the name of one of our fields.

    "Event" counts as the site's own. We have such a field, but in a journal it holds the event's
    type.
    """
    return spelling(column.title) not in {*FIELDS, *OF_NEW_UNIT} - {"event"}


def _times(columns: list[Column]) -> dict[str, list[str]]:
    """Finds the columns for the time of the failure (`time`) and of the repair (`replaced_time`).

    Each is a column of dates, with its neighbour if that holds the time of day.
    """
    found: dict[str, list[str]] = {}
    for index, column in enumerate(columns):
        if not _is_date(column):
            continue
        is_second = "time" in found and column.title.endswith("(2)")  # a repeated title
        name = "replaced_time" if is_second or column.title_has(words.REPAIRED) else "time"
        taken = {title for titles in found.values() for title in titles}
        beside = (*columns[index + 1 : index + 2], *columns[:index][-1:])
        clocks = [c.title for c in beside if c.title not in taken and _is_time_of_day(c)]
        found.setdefault(name, [column.title, *clocks[:1]])
    return dict(sorted(found.items(), reverse=True))


def _is_date(column: Column) -> bool:
    if not column.values:  # no repair has been written in yet
        return column.title_has(words.DATE) and column.title_has(words.REPAIRED)
    if column.mostly(is_slash_date):
        return True
    if column.title_has(words.DATE, words.TIME) and not column.title_has(words.HOURS):
        return column.mostly(as_written)
    # A serial number or a meter's reading would pass for a count of days or seconds.
    return column.mostly(lambda text: re.search(r"\d\D.*\D\d", text) and as_written(text))


def _is_time_of_day(column: Column) -> bool:
    if not column.title_has(words.TIME) or column.title_has(words.LENGTH, words.DATE):
        return False
    return not column.values or column.mostly(lambda v: as_written(date_and_time(["1.1.2000", v])))


def _is_meter(column: Column) -> bool:
    return not column.title_has(words.LENGTH) and column.mostly(lambda text: text[0].isdigit())


def _is_new_serial(column: Column, *, in_own_row: bool) -> bool:
    """Returns whether the column holds the serial number of the unit that was fitted.

    If each event is `in_own_row`, a plain "Serial" column does. If a failure and its repair share a
    row, such a column means the failed unit, so the title must speak of a new unit or of the
    repair.
    """
    if not column.title_has(words.SERIAL):
        return False
    is_of_repair = in_own_row or column.title_has(words.REPAIRED)
    return column.title_has(words.NEW) or (is_of_repair and not column.title_has(words.OLD))


def _take_position(equipment: Equipment, take: _Take) -> None:
    """Assigns the position: to one column of labels or positions, or to a column for each level."""
    positions = Positions(equipment)
    if not take("position", lambda c: c.mostly(lambda text: _names_a_channel(equipment, text))):
        levels = [
            take(name, partial(_is_level, positions, titles, usual))
            for name, titles, usual in _levels(equipment)
        ]
        if not any(levels) and not take("position", lambda c: c.mostly(positions.is_label)):
            take("position", lambda c: c.title_has(words.POSITION) and c.mostly(is_position))
    if "unit" in positions.columns:
        take("unit", lambda c: c.title_has(words.UNIT, words.SUPPLY) and c.mostly(_is_index))


def _names_a_channel(equipment: Equipment, text: str) -> bool:
    """Returns whether the text is the label of exactly one channel, and so is a whole position."""
    return not text.isdigit() and any(
        [*map(len, array.layout.nodes_by_label.get(label_key(text), ()))] == [len(array.levels)]
        for array in equipment.arrays.values()
    )


def _levels(equipment: Equipment) -> Iterator[tuple[str, set[str], list[re.Pattern[str]]]]:
    """Yields each level's field name, its configured names, and the usual words for it."""
    for array in equipment.arrays.values():
        usual = {0: [words.OUTER_LEVEL], len(array.levels) - 1: [words.INNER_LEVEL]}
        for depth, level in enumerate(array.levels):
            yield level.name.lower(), names_of(level.name, level.display_name), usual.get(depth, [])


def _is_level(
    positions: Positions, titles: set[str], usual: list[re.Pattern[str]], column: Column
) -> bool:
    is_named = any(title in spelling(column.title) for title in titles) or column.title_has(*usual)
    fits = column.mostly(lambda text: _is_index(text) or positions.is_label(text))
    return is_named and fits and not column.title_has(words.SERIAL)


def _is_index(text: str) -> bool:
    return text.isdigit() and len(text) < 8


def _translate(
    proposal: Proposal, name: str, column: Column, ours: Callable[[str], str | None]
) -> None:
    """Adds to the proposal our word for each of the column's first 20 distinct values."""
    distinct = {spelling(value): value for value in column.values}
    pairs = ((value, ours(value)) for value in [*distinct.values()][:_MOST_VALUES])
    if table := {value: found for value, found in pairs if found and found != spelling(value)}:
        proposal.values[name] = table


def _event_type(text: str) -> str | None:
    if spelling(text) in EVENT_TYPES:
        return spelling(text)
    return next((kind for kind, usual in words.EVENT_TYPES.items() if usual.search(text)), None)


def _part(equipment: Equipment, text: str) -> str | None:
    """Returns the part type that a cell names.

    If no configured name matches, the usual words decide. For example, "PSU" means the part type
    `power_supply` if no other part type is a supply.
    """
    names = {name: names_of(name, part.display_name) for name, part in equipment.parts.items()}
    if named := [name for name in names if spelling(text) in names[name]]:
        return named[0]
    kinds = (words.SUPPLY, words.OUTER_LEVEL, words.INNER_LEVEL)

    def kind_of(texts: set[str]) -> re.Pattern[str] | None:
        return next((kind for kind in kinds if any(map(kind.search, texts))), None)

    alike = [name for name in names if kind_of({text}) and kind_of(names[name]) == kind_of({text})]
    return alike[0] if len(alike) == 1 else None


def _array(equipment: Equipment, text: str) -> str | None:
    arrays = equipment.arrays.items()
    return next((n for n, a in arrays if spelling(text) in names_of(n, a.display_name)), None)


def _toml_key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _toml_value(name)


def _toml_value(value: str | list[str] | dict[str, str]) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    return "{ " + ", ".join(f"{_toml_key(k)} = {_toml_value(v)}" for k, v in value.items()) + " }"
