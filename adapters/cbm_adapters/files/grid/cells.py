"""The kinds of value that a cell of a table may hold."""

import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Moment:
    """A cell that the spreadsheet holds as a date or a time."""

    text: str
    hours: float | None = None
    """The value in hours, if it can be a duration: 312:30 is 312.5. It is None for a date."""


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its value."""

    text: str


@dataclass(frozen=True)
class Struck:
    """A cell in which somebody has struck out all of the text, or a part of it."""

    whole: "Cell"
    """The cell's value with the struck text included."""
    left: str = ""
    """The text that is not struck through, such as a correction typed beside the mistake."""


Cell = str | int | float | Moment | Uncalculated | Struck
Line = tuple[int, list[Cell]]
"""A row's number as a spreadsheet shows it, and its cells. An empty cell is an empty string."""


def cell_text(cell: Cell) -> str:
    """Return the cell as text. A whole number has no decimal point, so 12.0 gives "12".

    A struck cell gives the text that is not struck through, or its whole text if all is struck.
    """
    if isinstance(cell, Struck):
        return cell.left or cell_text(cell.whole)
    if isinstance(cell, Moment | Uncalculated):
        return cell.text
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def trimmed(text: str) -> str:
    """Return the text in Unicode form NFC, with no spaces or invisible characters at its ends."""
    text = unicodedata.normalize("NFC", text)  # a Mac writes й and ї as two characters each
    return text.replace("\r\n", "\n").strip().strip("\0\u200b\ufeff").strip()
