"""The table from which every report is built.

Its cells hold numbers and not formatted text, so that a spreadsheet can calculate with them.
"""

from dataclasses import dataclass
from typing import Literal

from cbm_adapters.language import UNKNOWN, Translator

Kind = Literal["text", "time", "whole", "tenths", "hundredths", "probability", "fine", "share"]
"""How a column is formatted. A "time" is a Unix time, and a "share" is shown as a percentage."""
Cell = str | float | None

_SPECS: dict[Kind, str] = {
    "whole": ",.0f",
    "tenths": ",.1f",
    "hundredths": ",.2f",
    "probability": ".5f",
    "fine": ".6g",  # enough digits to divide by
    "share": ".2%",
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[tuple[str, Kind]]
    """The heading and the kind of each column."""
    rows: list[list[Cell]]
    remark: str = ""
    """A sentence or two that say how to read the table."""


def cell_as_text(cell: Cell, kind: Kind, _: Translator) -> str:
    """Formats a cell for the terminal or the page, in the reader's language."""
    if cell is None or isinstance(cell, str):
        return UNKNOWN if cell is None else cell
    if kind == "time":
        return _.moment(cell)
    if kind == "share" and cell < 1:
        cell = min(cell, 0.9999)  # an array that has failed must not show 100%
    return _.number(cell, _SPECS[kind])
