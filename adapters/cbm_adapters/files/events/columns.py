"""Names the columns of a table of events. Import and export share these names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from cbm_adapters.files.records.header import column_key
from cbm_daemon.config import Equipment
from cbm_daemon.reliability.structure.levels import Structure

LEADING = ("id", "type", "array", "part")
"""The columns that an export writes before the position columns."""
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
"""The columns that an export writes after the position columns."""
OF_NEW_UNIT = ("serial", "age_hours", "lot")
"""The fields that describe the unit fitted in a replacement."""
OF_DELIVERY = ("serials", "lot", "repaired", "expected")
DATES = ("time", "replaced_time", "start", "expected")
IN_HOURS = ("hours", "reading", "age_hours", "replaced_hours", "work_hours")
LISTS = ("failed", "units", "readings", "values")
"""The fields whose cells hold a JSON list."""
NUMBERED = tuple(f"position_{number}" for number in range(1, 6))
OTHERS = "other_fields"
"""The column with a JSON object of the fields that no other cell can hold exactly."""
RUNS_ON = "…"
"""Marks both sides of the cut where a long `other_fields` continues in the next column."""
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
"""The column of each number in a position, by array and part type: `("subarray", "channel")`."""


def layouts(equipment: Equipment) -> Layouts:
    structures = {name: array.structure for name, array in equipment.arrays.items()}
    return {name: {part: _columns(s, part) for part in s.places} for name, s in structures.items()}


def position_columns(found: Layouts) -> list[str]:
    """Return the position columns of all arrays, outermost level first and `unit` last."""
    names = (name for parts in found.values() for each in parts.values() for name in each)
    return sorted(dict.fromkeys(names), key=lambda name: name == "unit")


def number_fields(kind: object) -> Sequence[str]:
    """Return the fields that hold numbers in an event of this type.

    For example, `count` is a number in a delivery. In a failure it is an unknown field, and stays
    text.
    """
    return "hours", *_NUMBERS_OF_TYPE.get(str(kind).lower(), ())


def others_column(index: int) -> str:
    """Return `other_fields` for index 0, `other_fields_2` for index 1, and so on."""
    return f"{OTHERS}_{index + 1}" if index else OTHERS


def iso_time(text: str) -> str:
    """Rewrite a time such as `14.01.2026 9:30` or `2026-01-14 09:30` in ISO 8601.

    Other text is returned unchanged, including an ambiguous date such as 01/02/2024.
    """
    if match := _DAY_FIRST.fullmatch(text):
        day, month, year, hour, minute, second = (int(part or 0) for part in match.groups())
        with suppress(ValueError):
            moment = datetime(year, month, day, hour, minute, second)
            return moment.isoformat() if match[4] else moment.date().isoformat()
    return text.replace(" ", "T", 1) if _WITH_SPACE.match(text) else text


def _columns(structure: Structure, part: str) -> tuple[str, ...]:
    """Return the column of each number in a position of this part type.

    A column has its level's name. If that name is taken or is unsafe as a title, the column is
    numbered instead, as in `position_2`.
    """
    keys = [column_key(level.name) for level in structure.levels]
    depth = structure.places[part].depth
    names = [
        level.name.lower() if _can_be_a_title(level.name) and keys.count(key) == 1 else numbered
        for level, key, numbered in zip(structure.levels[: depth + 1], keys, NUMBERED, strict=False)
    ]
    if structure.places[part].per_node > 1:
        names.append(NUMBERED[depth + 1] if "unit" in keys else "unit")
    return tuple(names)


def _can_be_a_title(name: str) -> bool:
    key = column_key(name)
    taken = key in FIELDS or key in NUMBERED or key.startswith(OTHERS)
    return not taken and name[0].isalnum() and ";" not in name
