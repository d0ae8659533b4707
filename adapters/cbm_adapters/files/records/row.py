"""One row of a table, whose cells are asked for by column name."""

import math
from dataclasses import dataclass, field

from cbm_adapters.files.grid.cells import Cell, Moment, Struck, Uncalculated, cell_text
from cbm_adapters.files.records.numbers import Notation
from cbm_daemon.errors import CbmError
from cbm_daemon.events.fields import as_hours, without_hours_unit


class RowError(CbmError):
    """One row cannot be read, though the rest of the table may be sound."""

    def __init__(self, row: "Row", cause: str) -> None:
        super().__init__(f"{row.file}, {row.place}: {cause}")
        self.cause = cause


@dataclass(frozen=True, slots=True)
class Row:
    file: str
    place: str
    """Where the row is, such as "row 7"."""
    cells: dict[str, Cell]
    """The cells that are not empty, by column name."""
    notation: Notation
    fault: str | None = None
    """Why the row cannot be trusted, or None if it can."""
    looks_like_totals: bool = False
    per_hour: dict[str, int] = field(default_factory=dict)
    """The columns' units of time, as in `Header.per_hour`."""
    struck: tuple[str, ...] = ()
    """The columns in which text is struck through. `cells` holds only the remaining text."""
    is_struck_out: bool = False
    """The whole record is struck through."""

    def text(self, column: str) -> str | None:
        cell = self.cells.get(column)
        return None if cell is None else cell_text(cell)

    def texts(self) -> dict[str, str]:
        return {name: cell_text(cell) for name, cell in self.cells.items()}

    def number(self, column: str) -> float | None:
        """Return the cell's number, or None if it is empty. Raise RowError for anything else."""
        return self._number(column, self.cells.get(column))

    def stated_hours(self, column: str) -> float | None:
        """Return the cell's value in hours if its unit is stated, or else None.

        The cell may state the unit, as in `312:30` or `1 400,5 h`, or the header's row of units
        may.
        """
        cell = self.cells.get(column)
        if isinstance(cell, Moment):
            return cell.hours
        if isinstance(cell, str):
            if ":" in cell:
                return as_hours("".join(cell.split()), column)
            if (text := without_hours_unit(cell)) != cell and text[-1:].isdigit():
                return self._number(column, text)
        if column in self.per_hour and (number := self.number(column)) is not None:
            return number / self.per_hour[column]
        return None

    def _number(self, column: str, cell: Cell | None) -> float | None:
        if isinstance(cell, Moment):
            raise self.error(column, f"the spreadsheet has made a date or time of it ({cell.text})")
        if isinstance(cell, Uncalculated | Struck):
            cell = cell_text(cell)
        try:
            number = self.notation.number(cell) if isinstance(cell, str) else cell
            if number is not None and not math.isfinite(number):
                raise ValueError("the number is too large")
        except (ValueError, OverflowError) as error:
            raise self.error(column, str(error)) from None
        return None if number is None else float(number)

    def error(self, column: str, cause: str) -> RowError:
        return RowError(self, f"column {column}: {cause}")
