"""Finds a file's table: which sheets of a workbook hold it, or which separator a CSV file uses."""

import re
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace
from itertools import islice

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.grid.cells import Line, cell_text
from cbm_adapters.files.grid.grids import Grid, grids
from cbm_adapters.files.records.header import Header, Recogniser, column_key, likeliest_header
from cbm_daemon.errors import CbmError, quote, suggest

_TOP_ROWS = 100


class HeaderError(CbmError):
    """The table's columns are not the ones that the reader needs."""


def find_headers(source: Source, known: Collection[str]) -> list[Header]:
    """Return a header for each sheet that names any of the `known` columns, given in lower case.

    Raise HeaderError if no row of the file names any.
    """
    spellings = {column_key(name): name for name in known}
    headers = search(source, lambda n: n if n in known else spellings.get(column_key(n)))
    if not headers:
        raise _no_header(source, known)
    return headers


def search(source: Source, recognise: Recogniser) -> list[Header]:
    """Return the header of each sheet that has one, or a CSV file's best header over all
    separators.

    The list is empty if `recognise` knows no title in the file.
    """
    found, errors, is_blank = [], [], False
    for grid in _requested_grids(source, grids(source)):
        top, error = _top_rows(grid)
        errors += [error] if error else []  # a wrong separator can cause an error too
        is_blank = is_blank or not top
        if header := likeliest_header(grid, top, recognise):
            found.append(header)
            if grid.delimiter and header.number == 1 and len(header.known) == header.width > 2:
                # The first row is all known names, so no other separator need be tried.
                return [header]
    if not found and errors and is_blank:
        raise errors[0]
    if found and found[0].grid.delimiter:
        return [max(found, key=lambda header: len(header.known))]
    return found


def choose_sheets(
    source: Source, headers: list[Header], optional: Collection[str] = ()
) -> tuple[list[Header], list[str]]:
    """Choose the sheets to read. Return their headers, and notes on skipped and hidden sheets.

    A sheet is read if it has every known column of the fullest visible sheet, apart from the
    `optional` columns. A hidden sheet is skipped if it is a copy of a visible sheet.

    Raise HeaderError if a sheet lacks a column but looks like part of the same table, because
    skipping it would lose rows.
    """
    shown = [header for header in headers if not header.grid.is_hidden]
    needed = max((header.known.difference(optional) for header in shown or headers), key=len)
    chosen = [header for header in headers if needed <= header.known]
    notes = []
    for header in headers:
        sheet = quote(header.grid.sheet)
        if lacking := needed - header.known:
            column = quote(min(lacking))
            is_alike = 2 * len(lacking) < len(needed) and not header.grid.is_hidden
            if is_alike or _is_another_year(header, chosen):
                raise HeaderError(
                    f"{source.name}: the sheet {sheet} has no column {column}; "
                    "give it the header of the others, or name one sheet with --sheet"
                )
            notes.append(f"the sheet {sheet} is left out, as it has no column {column}")
        elif header.grid.is_hidden and any(_is_copy(header, other) for other in shown):
            chosen.remove(header)
            notes.append(f"the hidden sheet {sheet} is left out, as it is a copy of another")
        elif header.grid.is_hidden and source.sheet is None:
            notes.append(f"the hidden sheet {sheet} is read too; delete it if it should not count")
    if len(chosen) > 1:
        chosen = [replace(header, sheet=header.grid.sheet) for header in chosen]
    for header in chosen:
        _refuse_repeated_column(source, header)
    return chosen, notes


def _is_copy(header: Header, original: Header) -> bool:
    """Tell whether at least half of the sheet's first rows are also in the original."""

    def records(found: Header) -> set[tuple[str, ...]]:
        body = (cells for number, cells in _top_rows(found.grid)[0] if number > found.number)
        return {tuple(filter(None, map(cell_text, cells))) for cells in body}

    own = records(header)
    return bool(own) and 2 * len(own & records(original)) >= len(own)


def _is_another_year(header: Header, others: list[Header]) -> bool:
    """Tell whether the sheet's name differs from another only by a year, as in `Log 2025`."""

    def shape(found: Header) -> str:
        return re.sub("[0-9]{4}", "", found.grid.sheet)

    return shape(header) != header.grid.sheet and shape(header) in map(shape, others)


def _top_rows(grid: Grid) -> tuple[list[Line], CbmError | None]:
    """Return the grid's first non-empty rows, and the error that ended the reading, if any."""
    top: list[Line] = []
    try:
        with closing(grid.lines()) as lines:
            top.extend(islice((line for line in lines if any(line[1])), _TOP_ROWS))
    except CbmError as error:
        return top, error
    return top, None


def _requested_grids(source: Source, candidates: list[Grid]) -> list[Grid]:
    """Return only the sheet that `--sheet` names, or all grids if the option does not apply."""
    sheets = [grid.sheet for grid in candidates if grid.sheet]
    if source.sheet is None or not sheets:
        return candidates
    if named := [grid for grid in candidates if grid.sheet.lower() == source.sheet.lower()]:
        return named
    advice = suggest(source.sheet, sheets)
    raise CbmError(f"{source.name} has no sheet {quote(source.sheet)}; {advice}")


def _refuse_repeated_column(source: Source, header: Header) -> None:
    """Raise CbmError if two columns have the same known name.

    The repeat is allowed if the reader also knows the second column, as in `Date (2)`.
    """
    unused = {column_key(name) for name in header.columns if name not in header.known}
    for name, title in zip(header.columns, header.titles, strict=True):
        if name in header.known and column_key(f"{title} (2)") in unused:
            place = header.place(header.number)
            raise CbmError(f"{source.name}, {place}: two columns have the name {quote(name)}")


def _no_header(source: Source, known: Collection[str]) -> CbmError:
    """Make the error for a file without a header. It quotes the row with the most filled cells."""
    rows = [
        cells for grid in _requested_grids(source, grids(source)) for _, cells in _top_rows(grid)[0]
    ]
    if not rows:
        return CbmError(f"{source.name} is empty")
    filled = ([cell_text(cell) for cell in cells if cell != ""] for cells in rows)
    widest = max(filled, key=len)
    return HeaderError(
        f"{source.name} has no header row: no row names any of the columns "
        f"{', '.join(list(known)[:8])}. The likeliest reads {quote(', '.join(widest), 100)}"
    )
