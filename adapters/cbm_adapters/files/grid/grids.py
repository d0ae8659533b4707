"""The cells of a CSV file or of a workbook's sheets, before anything is known of their meaning."""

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
    lines: Callable[[], Generator[Line, None, None]]
    """Reads from the top each time."""
    delimiter: str = ""
    sheet: str = ""
    adds_up: Callable[[int], bool] = lambda _: False
    """Whether the row of this number has a formula that sums the column above it."""
    is_hidden: bool = False


def grids(source: Source) -> list[Grid]:
    """The ways to read the file: one for each sheet, or for each separator that it might use."""
    refuse_other_formats(source)
    if is_workbook(source):
        return [Grid(s.lines, "", s.name, s.adds_up, s.is_hidden) for s in sheets(source)]
    declared = re.fullmatch(r'"?sep=([^\s"]|\t)"?[,;\s]*', next(source.lines(), ""), re.IGNORECASE)
    return [Grid(partial(_csv_lines, source, d), d) for d in (declared[1] if declared else ",;\t|")]


def _csv_lines(source: Source, delimiter: str) -> Generator[Line, None, None]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_PAYLOAD_BYTES))
    # Strict, or one stray quote would swallow the rows after it unnoticed.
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
