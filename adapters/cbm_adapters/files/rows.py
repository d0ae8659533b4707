"""One row of a table, whose cells are asked for by column name."""

import math
from dataclasses import dataclass

from cbm_adapters.files.grids import Cell, Moment
from cbm_adapters.files.numbers import Notation
from cbm_daemon.errors import CbmError


class RowError(CbmError):
    """One row cannot be read. The others may be sound."""

    def __init__(self, row: "Row", cause: str) -> None:
        super().__init__(f"{row.file}, {row.place}: {cause}")
        self.cause = cause


@dataclass(frozen=True, slots=True)
class Row:
    file: str
    place: str
    cells: dict[str, Cell]
    """Those that are not empty."""
    notation: Notation
    fault: str | None = None
    """Why its cells may be under the wrong columns."""

    def text(self, column: str) -> str | None:
        cell = self.cells.get(column)
        return None if cell is None else cell_text(cell)

    def number(self, column: str) -> float | None:
        cell = self.cells.get(column)
        if isinstance(cell, Moment):
            raise self.error(column, f"the spreadsheet has made a date or time of it ({cell.text})")
        try:
            number = self.notation.number(cell) if isinstance(cell, str) else cell
            if number is not None and not math.isfinite(number):
                raise ValueError("the number is too large")
        except (ValueError, OverflowError) as error:
            raise self.error(column, str(error)) from None
        return None if number is None else float(number)

    def error(self, column: str, cause: str) -> RowError:
        return RowError(self, f"column {column}: {cause}")


def cell_text(cell: Cell) -> str:
    """A spreadsheet's 12.0 is 12."""
    if isinstance(cell, Moment):
        return cell.text
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
