"""Lays events out as cells that read back exactly and that no spreadsheet takes for a formula."""

import json
import re
from collections.abc import Callable
from unicodedata import is_normalized

from cbm_adapters.files.events import columns
from cbm_daemon.errors import printable
from cbm_daemon.events.payloads import Document, dumps

Cells = dict[str, str | float]

# A cell holds 32767 UTF-16 units, and a character may take two.
_MAX_CELL = 16_000
# Excel splits a CSV line at semicolons in many countries, so a formula can start after one.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[-=+@－＝＋＠])')
# In a workbook, _x0041_ stands for A.
_WORKBOOK_ESCAPE = re.compile(r"x(?=[0-9A-Fa-f]{4}_)")


def event_cells(fields: Document, layouts: columns.Layouts) -> Cells:
    """Return the event's cells by column name.

    A field that has no column, or that a spreadsheet could alter, goes into `other_fields` as JSON.
    """
    cells: Cells = {**_position_cells(fields, layouts)}
    rest = {name: v for name, v in fields.items() if name != "position" or not cells}
    numbers = columns.number_fields(fields["type"])
    for name in (*columns.LEADING, *columns.TRAILING):
        value = rest.get(name)
        if (
            name != "all"
            and value is not None
            and (name in numbers or _survives_in_a_cell(name, value))
        ):
            cells[name] = rest.pop(name)
    # An import refuses a replacement with a blank position, unless the column `all` confirms it.
    if fields["type"] == "replacement" and fields.keys().isdisjoint(("position", "units")):
        cells["all"] = "yes"
    return cells | _other_fields_cells(rest) if rest else cells


def safe_cell_text(text: str) -> str:
    """Return text that is printable, fits a cell and cannot run as a formula.

    The text may be altered, so use this only for cells that will not be imported again.
    """
    return _FORMULA.sub("'", printable(text))[:_MAX_CELL]


def _position_cells(fields: Document, layouts: columns.Layouts) -> dict[str, int]:
    """Return the position as one cell for each level, or no cells if it does not fit them.

    Only an event about one unit qualifies. In other events, `position` may hold any value.
    """
    about_one = fields["type"] in ("failure", "recovery", "replacement", "measurement")
    if not about_one or "position" not in fields or not fields.keys().isdisjoint(columns.LISTS):
        return {}
    names = layouts.get(fields["array"], {}).get(fields["part"], ())
    if len(names) != len(position := fields["position"]) or not fields.keys().isdisjoint(names):
        return {}
    return dict(zip(names, position, strict=True))


def _survives_in_a_cell(name: str, value: object) -> bool:
    """Tell whether the value is text that would read back unchanged from a cell of its own."""
    return (
        isinstance(value, str)
        and 0 < len(value) <= _MAX_CELL
        and value.isprintable()
        and value == value.strip()
        and is_normalized("NFC", value)
        and not (_FORMULA.search(value) or _WORKBOOK_ESCAPE.search(value))
        and (name != "time" or columns.iso_time(value) == value)
    )


def _other_fields_cells(fields: Document) -> Cells:
    """Return the fields as escaped JSON, cut into as many cells as it needs."""
    # The characters that are escaped here occur only in JSON strings, so the meaning is kept.
    text = _WORKBOOK_ESCAPE.sub(r"\\u0078", dumps(fields).replace(";", "\\u003b"))
    if not text.isprintable():
        text = _escaped(text, str.isprintable)
    if not is_normalized("NFC", text):
        text = _escaped(text, str.isascii)
    pieces = [text[start : start + _MAX_CELL] for start in range(0, len(text), _MAX_CELL)]
    # The marks at each cut keep spaces from being trimmed, and a minus from leading a cell.
    mark, last = columns.RUNS_ON, len(pieces) - 1
    return {
        columns.others_column(index): mark * (index > 0) + piece + mark * (index < last)
        for index, piece in enumerate(pieces)
    }


def _escaped(text: str, keep: Callable[[str], bool]) -> str:
    return "".join(c if keep(c) else json.dumps(c)[1:-1] for c in text)
