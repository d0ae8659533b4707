"""What a cell of a table may hold."""

import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Moment:
    """A cell that the spreadsheet holds as a date or a time."""

    text: str
    hours: float | None = None
    """Where it is a length of time, such as 312:30."""


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its value."""

    text: str


@dataclass(frozen=True)
class Struck:
    """A cell in which somebody has struck out all of the text, or a part of it."""

    whole: "Cell"
    """The cell as it was before."""
    left: str = ""
    """The text that still stands, such as the correction that was typed beside the mistake."""


Cell = str | int | float | Moment | Uncalculated | Struck
Line = tuple[int, list[Cell]]
"""A row's number as a spreadsheet shows it, and its cells. An empty cell is an empty string."""


def cell_text(cell: Cell) -> str:
    """A spreadsheet's 12.0 is 12."""
    if isinstance(cell, Struck):
        return cell.left or cell_text(cell.whole)
    if isinstance(cell, Moment | Uncalculated):
        return cell.text
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def trimmed(text: str) -> str:
    text = unicodedata.normalize("NFC", text)  # a Mac writes й and ї as two characters each
    return text.replace("\r\n", "\n").strip().strip("\0\u200b\ufeff").strip()
