"""The cells of a CSV file or of a workbook's sheets, before anything is known of their meaning."""

import csv
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

from cbm_adapters.files.text import Source, encoding_fault
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import MAX_PAYLOAD_BYTES

MAX_SHEET_ROWS = 1_048_576
_MAX_UNPACKED_BYTES = 2_000_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Moment:
    """A cell that the spreadsheet holds as a date or a time."""

    text: str


Cell = str | int | float | Moment
Line = tuple[int, list[Cell]]
"""A row's number as a spreadsheet shows it, and its cells. An empty cell is an empty string."""


@dataclass(frozen=True)
class Grid:
    lines: Callable[[], Generator[Line, None, None]]
    """Reads from the top each time."""
    delimiter: str = ""
    sheet: str = ""


def is_workbook(source: Source) -> bool:
    return source.start().startswith((_ZIP, _OLD_EXCEL))


def grids(source: Source) -> list[Grid]:
    """The ways to read the file: one for each sheet, or for each separator that it might use."""
    if source.start().startswith(_OLD_EXCEL):
        raise CbmError(
            f"{source.name} is an old .xls workbook, or has a password; save it as plain .xlsx"
        )
    if is_workbook(source):
        with _workbook(source) as book:
            names = [s.title for s in book.worksheets if source.sheet or s.sheet_state == "visible"]
        return [Grid(partial(_sheet_lines, source, name), sheet=name) for name in names]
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
            yield number, [_trimmed(cell) for cell in cells]
    except csv.Error as error:
        cause = "a cell is too long, or " if "limit" in str(error) else ""
        raise CbmError(
            f'{source.name}, row {number + 1}: {cause}a quotation mark (") is not closed, '
            "or has text after it"
        ) from None


def _sheet_lines(source: Source, name: str) -> Generator[Line, None, None]:
    with _workbook(source) as book:
        book[name].reset_dimensions()  # some programs state too small a size
        for number, cells in enumerate(book[name].iter_rows(), start=1):
            if number > MAX_SHEET_ROWS:
                raise ValueError("it has more rows than a sheet can")
            yield number, [_value(cell) for cell in cells]


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    from openpyxl import load_workbook  # here, as it is slow to import

    # It warns of styles and extensions that it drops, which are nothing to us.
    warnings.filterwarnings("ignore", module="openpyxl")
    with source.open() as stream:
        try:
            if sum(m.file_size for m in zipfile.ZipFile(stream).infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_UNPACKED_BYTES} bytes")
            with closing(load_workbook(stream, read_only=True, data_only=True)) as book:
                yield book
        except Exception as error:  # a damaged workbook raises almost anything
            detail = " ".join(str(error).split())[:100]
            raise CbmError(f"{source.name} is not a readable .xlsx workbook ({detail})") from None


def _value(cell: Any) -> Cell:
    match value := cell.value:
        case None:
            return ""
        case str():
            return _trimmed(value.replace("_x000D_", ""))
        case bool():
            return str(value).upper()
        case int() | float():
            return value
        case datetime() if value.time() == time() and "h" not in cell.number_format.lower():
            return Moment(value.date().isoformat())
    return Moment(str(value) if isinstance(value, timedelta) else value.isoformat())


def _trimmed(text: str) -> str:
    text = unicodedata.normalize("NFC", text)  # a Mac writes й and ї as two characters each
    return text.replace("\r\n", "\n").strip().strip("\0\u200b\ufeff").strip()
