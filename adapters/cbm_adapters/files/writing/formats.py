"""Writes JSON, JSON Lines, CSV and xlsx."""

import codecs
import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from cbm_adapters.files.grid.cells import cell_text
from cbm_adapters.files.writing.event_cells import Cells
from cbm_daemon.errors import CbmError


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, so that it appears whole or not at all.

    The stream is a temporary file, which replaces `path` when the block ends without an error. A
    pipe or a device is written directly.
    """
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with path.open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        draft = Path(f"{target}.{os.getpid()}.partial")
        try:
            with draft.open("wb") as stream:
                yield stream
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CbmError(f"{path}: {error.strerror or error}") from None


def write_json(stream: BinaryIO, objects: Iterable[str], *, as_array: bool) -> None:
    if not as_array:
        stream.writelines(f"{text}\n".encode() for text in objects)
        return
    stream.write(b"[")
    stream.writelines(f"{',' * (i > 0)}\n{text}".encode() for i, text in enumerate(objects))
    stream.write(b"\n]\n")


def write_csv(
    stream: BinaryIO, columns: Sequence[str], rows: Iterable[Cells], *, mark: bool
) -> None:
    """Write the table as UTF-8, with a byte-order mark if `mark` is set.

    Without the mark, Excel reads the file in the local code page.
    """
    stream.write(codecs.BOM_UTF8 if mark else b"")
    writer = csv.writer(codecs.getwriter("utf-8")(stream))
    writer.writerow(columns)
    writer.writerows([cell_text(row.get(name, "")) for name in columns] for row in rows)


def write_xlsx(stream: BinaryIO, columns: Sequence[str], rows: Iterable[Cells], title: str) -> None:
    from openpyxl import Workbook  # imported late, because it loads slowly
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet: Any = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number in range(1, len(columns) + 1):
        sheet.column_dimensions[get_column_letter(number)].width = 16

    def cell(value: str | float | None) -> object:
        if value is None:
            return None
        # Left to itself, openpyxl would guess a text's type and round a number to 16 digits.
        made = WriteOnlyCell(sheet, cell_text(value))
        made.data_type = "s" if isinstance(value, str) else "n"
        return made

    sheet.append([cell(name) for name in columns])
    for row in rows:
        sheet.append([cell(row.get(name)) for name in columns])
    book.save(stream)
