"""Reads the rows under a table's header, just as they are written."""

from collections.abc import Collection, Iterator

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.grid.cells import Cell, Line, Uncalculated
from cbm_adapters.files.records.header import Header
from cbm_adapters.files.records.numbers import Notation
from cbm_adapters.files.records.row import Row
from cbm_adapters.files.records.totals import has_totals_label
from cbm_daemon.errors import quote


def rows_under(header: Header, source: Source, *, numeric: Collection[str]) -> Iterator[Row]:
    """Yield a `Row` for each line of data under the header.

    The cells of the `numeric` columns are the evidence for the table's decimal mark, which decides
    whether 1,234 is about one or about a thousand.
    """
    names = header.columns

    def numbers() -> Iterator[str]:
        for _, cells in _body(header):
            pairs = zip(names, cells, strict=False)
            yield from (cell for name, cell in pairs if name in numeric and isinstance(cell, str))

    notation = Notation(header.grid.delimiter, source.decimal, numbers)
    for number, cells in _body(header):
        filled = {name: c for name, c in zip(names, cells, strict=False) if name and c != ""}
        if (fault := _overflow(header, cells) or _uncalculated(header, filled)) or filled:
            totals = header.grid.adds_up(number) or has_totals_label(names, cells)
            place = header.place(number)
            yield Row(source.name, place, filled, notation, fault, totals, header.per_hour)


def _body(header: Header) -> Iterator[Line]:
    """Yield the lines under the header, except blank lines, lines of dashes and repeated headers.

    A log repeats its header if it was laid out for printing, or joined from several files.
    """
    for number, cells in header.grid.lines():
        is_blank = all(isinstance(cell, str) and not cell.strip("-–—_ ") for cell in cells)
        if number > header.number and not is_blank and cells not in header.rows:
            yield number, cells


def _uncalculated(header: Header, cells: dict[str, Cell]) -> str | None:
    """Return the row's fault if a known column has a formula without a value, or else None."""
    for name, cell in cells.items():
        if isinstance(cell, Uncalculated) and name in header.known:
            return (
                f"the formula {quote(cell.text)} under {name} was saved without its value; "
                "open the file in a spreadsheet program and save it again"
            )
    return None


def _overflow(header: Header, cells: list[Cell]) -> str | None:
    """Return the row's fault if it has more cells than the header, or else None.

    In a CSV file, an unquoted separator inside a value shifts the rest of the row into the wrong
    columns. That cannot happen in a workbook.
    """
    delimiter, named = header.grid.delimiter, len(header.columns)
    if not delimiter or len(cells) <= named or not any(cells):
        return None
    if any(cells[named:]) or (delimiter == "," and len(cells) > header.width):
        return (
            f"it has {len(cells)} cells, and the header {named}; "
            f"a value with {delimiter!r} in it needs quotation marks"
        )
    return None
