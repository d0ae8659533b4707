"""The columns of a table of events. Reading and writing both go by this."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from cbm_adapters.files.records.header import column_key
from cbm_daemon.config import Equipment
from cbm_daemon.reliability.structure.levels import Structure

LEADING = ("id", "type", "array", "part")
TRAILING = (
    "all",
    "hours",
    "time",
    "mode",
    "parameter",
    "value",
    "event",
    "count",
    "reading",
    "start",
    "work_hours",
    "every_days",
    "every_months",
    "by",
    "note",
)
OF_NEW_UNIT = ("serial", "age_hours", "lot")
OF_DELIVERY = ("serials", "lot", "repaired", "expected")
DATES = ("time", "replaced_time", "start", "expected")
IN_HOURS = ("hours", "reading", "age_hours", "replaced_hours", "work_hours")
LISTS = ("failed", "units", "readings", "values")
"""Written as JSON in their cells."""
NUMBERED = tuple(f"position_{number}" for number in range(1, 6))
OTHERS = "other_fields"
"""A JSON object of whatever the other cells cannot hold exactly. It may run on in more cells."""
RUNS_ON = "…"
FIELDS = (*LEADING, "position", *TRAILING, *LISTS, OTHERS)

_NUMBERS_OF_TYPE = {
    "measurement": ("value",),
    "stock": ("count",),
    "delivery": ("count",),
    "meter": ("reading",),
    "replacement": ("age_hours",),
    "window": ("work_hours", "every_days", "every_months"),
}
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(?:,? +(\d\d?):(\d\d)(?::(\d\d))?)?")
_WITH_SPACE = re.compile(r"(\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")

Layouts = dict[str, dict[str, tuple[str, ...]]]
"""By array and part: the column of each number in a position."""


def layouts(equipment: Equipment) -> Layouts:
    structures = {name: array.structure for name, array in equipment.arrays.items()}
    return {name: {part: _columns(s, part) for part in s.places} for name, s in structures.items()}


def position_columns(found: Layouts) -> list[str]:
    """Of all arrays, outermost first."""
    names = (name for parts in found.values() for each in parts.values() for name in each)
    return sorted(dict.fromkeys(names), key=lambda name: name == "unit")


def number_fields(kind: object) -> Sequence[str]:
    """In an event of another type these names are unknown fields, and so plain text."""
    return "hours", *_NUMBERS_OF_TYPE.get(str(kind).lower(), ())


def others_column(index: int) -> str:
    return f"{OTHERS}_{index + 1}" if index else OTHERS


def iso_time(text: str) -> str:
    """Excel's spellings as ISO 8601. One that leaves a doubt, such as 01/02/2024, is kept."""
    if match := _DAY_FIRST.fullmatch(text):
        day, month, year, hour, minute, second = (int(part or 0) for part in match.groups())
        with suppress(ValueError):
            moment = datetime(year, month, day, hour, minute, second)
            return moment.isoformat() if match[4] else moment.date().isoformat()
    return text.replace(" ", "T", 1) if _WITH_SPACE.match(text) else text


def _columns(structure: Structure, part: str) -> tuple[str, ...]:
    """A level whose name cannot head a column goes by its number."""
    keys = [column_key(level.name) for level in structure.levels]
    depth = structure.places[part].depth
    names = [
        level.name.lower() if _is_free(level.name) and keys.count(key) == 1 else numbered
        for level, key, numbered in zip(structure.levels[: depth + 1], keys, NUMBERED, strict=False)
    ]
    if structure.places[part].per_node > 1:
        names.append(NUMBERED[depth + 1] if "unit" in keys else "unit")
    return tuple(names)


def _is_free(name: str) -> bool:
    key = column_key(name)
    taken = key in FIELDS or key in NUMBERED or key.startswith(OTHERS)
    return not taken and name[0].isalnum() and ";" not in name
