"""Reads the marks that people make in a table by hand: ditto marks and strike-throughs."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from cbm_adapters.files.grid.cells import Cell, Struck
from cbm_adapters.files.records.row import Row

_DITTO = re.compile(
    r"""[-–— ]*(?:["“”„«»″〃]{1,2}|''|’’|,,|//|\\\\|\|\|)[-–— ]*|[-–—]+ ?(?:/|ii|іі) ?[-–—]+"""
    r"|(?:ditto|same|(?:same )?as above|те ?ж(?: саме)?|те саме|так само|то ?же)\.?",
    re.IGNORECASE,
)


def with_hand_marks_applied(
    rows: Iterable[Row], used: Collection[str], optional: Collection[str], *, dittos: bool = True
) -> Iterator[Row]:
    """Yield the rows with their ditto marks filled in and their struck-through text removed.

    `used` names the columns that the caller will read. A record keeps its meaning without the
    `optional` columns, so a struck cell there is simply empty. If all the other used cells are
    struck, the row `is_struck_out`. If only some are, and have no correction, the row gets a fault.
    """
    needed = [name for name in used if name not in optional]
    above: dict[str, Cell] = {}
    for written in rows:
        row = _with_dittos_filled(written, above, used) if dittos else written
        meant = _without_struck_text(row, needed)
        if len(row.cells) > 1 and not row.looks_like_totals:  # a heading has one cell
            # The ditto marks under a cancelled row were written while that row still stood.
            above = _before_striking(row) if meant.is_struck_out else row.cells
        yield meant


def _with_dittos_filled(row: Row, above: dict[str, Cell], used: Collection[str]) -> Row:
    """Replace each ditto mark with the cell above it.

    The row gets a fault if a mark in a `used` column has nothing to repeat.
    """
    for name, cell in row.cells.items():
        if not _is_ditto(cell.whole if isinstance(cell, Struck) else cell):
            continue
        repeated = above.get(name)
        if isinstance(repeated, Struck):
            repeated = repeated.left or None
        if repeated is not None and not _is_ditto(repeated):
            filled = Struck(repeated) if isinstance(cell, Struck) else repeated
            row = replace(row, cells=row.cells | {name: filled})
        elif name in used and not isinstance(cell, Struck):
            cause = "the ditto mark has no value above it to repeat; write the value"
            row = replace(row, fault=row.fault or row.error(name, cause).cause)
    return row


def _without_struck_text(row: Row, needed: list[str]) -> Row:
    struck = {name: cell.left for name, cell in row.cells.items() if isinstance(cell, Struck)}
    if not struck:
        return row
    cells = {name: cell for name, cell in (row.cells | struck).items() if cell != ""}
    emptied = [name for name in struck if name in needed and name not in cells]
    is_struck_out = not cells or (bool(emptied) and cells.keys().isdisjoint(needed))
    fault = row.fault
    if emptied and not fault:
        cause = "it is struck through, but its row is not; write the right value, or strike the row"
        fault = row.error(emptied[0], cause).cause
    return replace(row, cells=cells, fault=fault, struck=(*struck,), is_struck_out=is_struck_out)


def _before_striking(row: Row) -> dict[str, Cell]:
    return {name: c.whole if isinstance(c, Struck) else c for name, c in row.cells.items()}


def _is_ditto(cell: Cell) -> bool:
    return isinstance(cell, str) and _DITTO.fullmatch(cell) is not None
