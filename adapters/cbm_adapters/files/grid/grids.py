"""Offers CSV files and workbooks through one type, `Grid`."""

import csv
import re
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial

from cbm_adapters.files.bytes.formats import is_workbook, refuse_other_formats
from cbm_adapters.files.bytes.source import Source, encoding_fault
from cbm_adapters.files.grid.cells import Line, trimmed
from cbm_adapters.files.grid.workbooks import MAX_SHEET_ROWS, sheets
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import MAX_PAYLOAD_BYTES

__all__ = ["MAX_SHEET_ROWS", "Grid", "grids"]


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook, or a CSV file as split by one separator."""

    lines: Callable[[], Generator[Line, None, None]]
    """Each call reads the rows again from the top."""
    delimiter: str = ""
    sheet: str = ""
    adds_up: Callable[[int], bool] = lambda _: False
    """Whether the row of this number has a formula that sums the column above it."""
    is_hidden: bool = False


def grids(source: Source) -> list[Grid]:
    """Return a grid for each sheet of a workbook, or for each separator that a CSV file might use.

    If a CSV file begins with Excel's line `sep=;`, only that separator is tried.
    """
    refuse_other_formats(source)
    if is_workbook(source):
        return [Grid(s.lines, "", s.name, s.adds_up, s.is_hidden) for s in sheets(source)]
    declared = re.fullmatch(r'"?sep=([^\s"]|\t)"?[,;\s]*', next(source.lines(), ""), re.IGNORECASE)
    return [Grid(partial(_csv_lines, source, d), d) for d in (declared[1] if declared else ",;\t|")]


def _csv_lines(source: Source, delimiter: str) -> Generator[Line, None, None]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_PAYLOAD_BYTES))
    # Without `strict`, one stray quotation mark would silently swallow the rows after it.
    reader = csv.reader(source.lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if fault := encoding_fault("".join(cells)):
                raise CbmError(f"{source.name}, row {number}: {fault}, or give --encoding")
            yield number, [trimmed(cell) for cell in cells]
    except csv.Error as error:
        cause = "a cell is too long, or " if "limit" in str(error) else ""
        raise CbmError(
            f'{source.name}, row {number + 1}: {cause}a quotation mark (") is not closed, '
            "or has text after it"
        ) from None
