"""Finds where a file's table is: on which sheets, or with which separator."""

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
    """One for each sheet that names any of the `known` columns, which are given in lower case."""
    spellings = {column_key(name): name for name in known}
    headers = search(source, lambda n: n if n in known else spellings.get(column_key(n)))
    if not headers:
        raise _no_header(source, known)
    return headers


def search(source: Source, recognise: Recogniser) -> list[Header]:
    found, errors, is_blank = [], [], False
    for grid in _chosen(source, grids(source)):
        top, error = _top(grid)
        errors += [error] if error else []  # perhaps only because this is not the separator
        is_blank = is_blank or not top
        if header := likeliest_header(grid, top, recognise):
            found.append(header)
            if grid.delimiter and header.number == 1 and len(header.known) == header.width > 2:
                return [header]  # whatever a remark further down may look like
    if not found and errors and is_blank:
        raise errors[0]
    if found and found[0].grid.delimiter:
        return [max(found, key=lambda header: len(header.known))]
    return found


def with_columns(
    source: Source, headers: list[Header], optional: Collection[str] = ()
) -> tuple[list[Header], list[str]]:
    """The sheets that have what the fullest one has, and a note on each other or hidden sheet.

    Raises HeaderError for one that looks like a part of the same table, as its rows would be lost.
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
        _refuse_twins(source, header)
    return chosen, notes


def _is_copy(header: Header, original: Header) -> bool:
    """Whether at least half of the sheet's first rows stand in the original too."""

    def records(found: Header) -> set[tuple[str, ...]]:
        body = (cells for number, cells in _top(found.grid)[0] if number > found.number)
        return {tuple(filter(None, map(cell_text, cells))) for cells in body}

    own = records(header)
    return bool(own) and 2 * len(own & records(original)) >= len(own)


def _is_another_year(header: Header, others: list[Header]) -> bool:
    def shape(found: Header) -> str:
        return re.sub("[0-9]{4}", "", found.grid.sheet)

    return shape(header) != header.grid.sheet and shape(header) in map(shape, others)


def _top(grid: Grid) -> tuple[list[Line], CbmError | None]:
    top: list[Line] = []
    try:
        with closing(grid.lines()) as lines:
            top.extend(islice((line for line in lines if any(line[1])), _TOP_ROWS))
    except CbmError as error:
        return top, error
    return top, None


def _chosen(source: Source, candidates: list[Grid]) -> list[Grid]:
    sheets = [grid.sheet for grid in candidates if grid.sheet]
    if source.sheet is None or not sheets:
        return candidates
    if named := [grid for grid in candidates if grid.sheet.lower() == source.sheet.lower()]:
        return named
    advice = suggest(source.sheet, sheets)
    raise CbmError(f"{source.name} has no sheet {quote(source.sheet)}; {advice}")


def _refuse_twins(source: Source, header: Header) -> None:
    """Unless the reader knows the second one by its number."""
    unused = {column_key(name) for name in header.columns if name not in header.known}
    for name, title in zip(header.columns, header.titles, strict=True):
        if name in header.known and column_key(f"{title} (2)") in unused:
            place = header.place(header.number)
            raise CbmError(f"{source.name}, {place}: two columns have the name {quote(name)}")


def _no_header(source: Source, known: Collection[str]) -> CbmError:
    rows = [cells for grid in _chosen(source, grids(source)) for _, cells in _top(grid)[0]]
    if not rows:
        return CbmError(f"{source.name} is empty")
    filled = ([cell_text(cell) for cell in cells if cell != ""] for cells in rows)
    widest = max(filled, key=len)
    return HeaderError(
        f"{source.name} has no header row: no row names any of the columns "
        f"{', '.join(list(known)[:8])}. The likeliest reads {quote(', '.join(widest), 100)}"
    )
