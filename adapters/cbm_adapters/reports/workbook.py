"""Writes tables to an xlsx workbook, one under another on a single sheet."""

import re
from collections.abc import Sequence
from datetime import datetime
from io import BytesIO
from typing import Any

from cbm_adapters.language import Translator
from cbm_adapters.reports.table import Cell, Kind, Table

_NUMBER_FORMATS: dict[Kind, str] = {
    "text": "@",
    "time": "dd.mm.yyyy hh:mm",
    "whole": "#,##0",
    "tenths": "#,##0.0",
    "hundredths": "#,##0.00",
    "probability": "0.00000",
    "fine": "General",
    "share": "0.00%",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_COLUMN_WIDTH = 18  # characters
_MOST_TEXT_COLUMNS = 10  # a wider line would run off the screen


def workbook(
    heading: Sequence[str], tables: Sequence[Table], _: Translator, sheet_name: str = ""
) -> bytes:
    """Returns the bytes of the xlsx file. `heading` has the title and then the lines under it."""
    from openpyxl import Workbook  # imported only when needed, because it is slow to load
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet: Any = book.active
    sheet.title = sheet_name or _("Report of the period")
    width = max((len(table.columns) for table in tables), default=1)
    text_width = min(width, _MOST_TEXT_COLUMNS)

    def line(row: int, text: str, font: Font | None = None) -> None:
        cell = _write(sheet.cell(row, 1), text, "text", _)
        cell.font, cell.alignment = font or Font(), Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=text_width)
        # A merged cell does not grow with its text, so its height is estimated here.
        sheet.row_dimensions[row].height = 18 * (1 + len(text) // (text_width * _COLUMN_WIDTH))

    for row, text in enumerate(heading, start=1):
        line(row, text, Font(bold=True, size=14) if row == 1 else None)
    row = len(heading)
    for table in tables:
        line(row + 2, table.title, Font(bold=True, size=12))
        row += 3
        for column, (name, kind) in enumerate(table.columns, start=1):
            side = "left" if kind in ("text", "time") else "right"
            header = _write(sheet.cell(row, column), name, "text", _)
            header.font, header.border = Font(bold=True), Border(bottom=Side("thin"))
            header.alignment = Alignment(side, "bottom", wrap_text=True)
            for offset, cells in enumerate(table.rows, start=1):
                cell = _write(sheet.cell(row + offset, column), cells[column - 1], kind, _)
                cell.alignment = Alignment(side, "top", wrap_text=True)
        row += len(table.rows)
        if table.remark:
            row += 1
            line(row, table.remark, Font(italic=True))
    for column in range(1, width + 1):
        sheet.column_dimensions[get_column_letter(column)].width = _COLUMN_WIDTH
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    stream = BytesIO()
    book.save(stream)
    return stream.getvalue()


def _write(cell: Any, value: Cell, kind: Kind, _: Translator) -> Any:
    """Puts a value and its format into a cell. Text is always stored as text."""
    if isinstance(value, str):
        # Left to itself, openpyxl would take a name that begins with = for a formula.
        cell.value, cell.data_type = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value), "s"
    elif value is not None and kind == "time":
        cell.value = datetime.fromtimestamp(round(value), _.zone).replace(tzinfo=None)
    else:
        cell.value = value
    cell.number_format = _NUMBER_FORMATS[kind]
    return cell
