"""Reads the cells of an xlsx workbook as they look to the person who filled them in."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import IO, Any, cast
from xml.etree.ElementTree import Element, iterparse

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.grid.cells import Cell, Line, Moment, Struck, Uncalculated, trimmed
from cbm_daemon.errors import CbmError

MAX_SHEET_ROWS = 1_048_576
_MAX_UNPACKED_BYTES = 2_000_000_000
_MARKUP = re.compile(rb"[<:](?:mergeCell|f|rPr)[\s/>]")
_CALCULATES_ON_OPENING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_LEADING_ZEROS = re.compile("00+")
_SUM = re.compile(r"(?:SUM|SUBTOTAL|COUNTA?)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?(\d+)\)", re.I)


@dataclass
class _Markup:
    """What openpyxl omits when it reads a sheet row by row. Each field is keyed by row number."""

    merged: dict[int, list[tuple[int, int, int]]] = field(default_factory=dict)
    """The first column, last column and last row of each merged block that begins in the row."""
    uncalculated: dict[int, dict[int, str]] = field(default_factory=dict)
    """The formulas that were saved without a value, by column."""
    sums: set[int] = field(default_factory=set)
    """The rows with a formula that adds up or counts the column above it."""
    rich_texts: dict[int, dict[int, Any]] = field(default_factory=dict)
    """The texts in several fonts, by column, that are stored inline in the sheet's XML."""


@dataclass(frozen=True)
class Sheet:
    source: Source
    name: str
    is_hidden: bool

    def lines(self) -> Generator[Line, None, None]:
        """Yield the rows one at a time, with merged cells filled in and uncalculated formulas
        marked.
        """
        markup = self._markup
        blocks: list[tuple[int, int, int, Cell]] = []
        with _workbook(self.source) as book:
            book[self.name].reset_dimensions()  # some programs state too small a size
            for number, row in enumerate(book[self.name].iter_rows(), start=1):
                if number > MAX_SHEET_ROWS:
                    raise ValueError(f"more than {MAX_SHEET_ROWS} rows")
                rich = markup.rich_texts.get(number, {})
                cells = [
                    _shown_cell(cell, rich.get(n, cell.value)) for n, cell in enumerate(row, 1)
                ]
                for column, formula in markup.uncalculated.get(number, {}).items():
                    _put(cells, column, Uncalculated(f"={formula}"))
                blocks = [block for block in blocks if block[2] >= number]
                _fill_merged_cells(cells, blocks)
                for first, last, last_row in markup.merged.get(number, ()):
                    cells[first:last] = [""] * len(cells[first:last])
                    shown = cells[first - 1] if first <= len(cells) else ""
                    blocks.append((first, last, last_row, shown))
                yield number, cells

    def adds_up(self, number: int) -> bool:
        """Tell whether this row has a formula that sums or counts the column above it."""
        return number in self._markup.sums

    @cached_property
    def _markup(self) -> _Markup:
        with _workbook(self.source) as book:
            # openpyxl has no public way to a sheet's XML.
            with book[self.name]._get_source() as xml:
                if not _has_markup(xml):
                    return _Markup()
            parts = [name for name in book._archive.namelist() if name.endswith("workbook.xml")]
            recalculates = any(
                _CALCULATES_ON_OPENING.search(book._archive.read(name)) for name in parts
            )
            with book[self.name]._get_source() as xml:
                return _read_markup(xml, zero_is_uncalculated=recalculates)


def sheets(source: Source) -> list[Sheet]:
    with _workbook(source) as book:
        return [Sheet(source, s.title, s.sheet_state != "visible") for s in book.worksheets]


def _fill_merged_cells(cells: list[Cell], blocks: list[tuple[int, int, int, Cell]]) -> None:
    """Repeat in this row the values of the merged blocks that began above it.

    A block is its first column, last column, last row and value. The value goes into the first
    column only, and the block's other columns are emptied.
    """
    for first, last, _, _ in blocks:
        cells[first - 1 : last] = [""] * len(cells[first - 1 : last])  # hidden by the merge
    # A row with no cell of its own is only the lower part of a tall record, so it stays empty.
    if any(cell != "" for cell in cells):
        for first, _, _, shown in blocks:
            _put(cells, first, shown)


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    """Set the cell in this column, counted from 1, and lengthen the row if necessary."""
    cells.extend([""] * (column - len(cells)))
    cells[column - 1] = cell


def _has_markup(xml: IO[bytes]) -> bool:
    """Tell whether the sheet's XML has merged cells, formulas or text in several fonts.

    This quick search saves parsing a plain sheet twice.
    """
    end = b""
    while piece := xml.read(1 << 20):
        if _MARKUP.search(end + piece):
            return True
        end = piece[-16:]
    return False


def _read_markup(xml: IO[bytes], *, zero_is_uncalculated: bool) -> _Markup:
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    markup, number = _Markup(), 0
    for _, element in iterparse(xml):
        if element.tag.endswith("}mergeCell"):
            first, top, last, bottom = range_boundaries(element.attrib["ref"])
            if first and top and last and bottom:
                markup.merged.setdefault(top, []).append((first, last, bottom))
        elif element.tag.endswith("}row"):
            number, column = int(element.get("r", number + 1)), 0
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
                for inline in cell.findall("{*}is[{*}r]"):
                    text = CellRichText.from_tree(cast("Any", inline))
                    markup.rich_texts.setdefault(number, {})[column] = text
                if (formula := cell.findtext("{*}f")) is None:
                    continue
                if _adds_up_above(formula, cell.get("r", ""), number):
                    markup.sums.add(number)
                if not _has_value(cell, zero_is_uncalculated):
                    markup.uncalculated.setdefault(number, {})[column] = formula
            element.clear()
    return markup


def _adds_up_above(formula: str, address: str, number: int) -> bool:
    """Tell whether the formula sums or counts cells above it in its own column."""
    found = _SUM.fullmatch(formula)
    return found is not None and address == f"{found[1].upper()}{number}" and int(found[2]) < number


def _has_value(cell: Element, zero_is_uncalculated: bool) -> bool:
    """Tell whether a formula's cell holds a calculated result.

    Libraries that write workbooks save a formula with no value, or with 0 and a request to
    calculate it when the file is opened.
    """
    value = cell.findtext("{*}v")
    if value == "0":
        return not zero_is_uncalculated
    return bool(value) or (value == "" and cell.get("t") == "str")


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    """Open the workbook for reading, and turn any error in reading it into CbmError."""
    from openpyxl import load_workbook  # imported late, because it loads slowly

    # openpyxl warns of the styles and extensions that it drops. We need none of them.
    warnings.filterwarnings("ignore", module="openpyxl")
    with source.open() as stream:
        try:
            if sum(m.file_size for m in zipfile.ZipFile(stream).infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_UNPACKED_BYTES} bytes")
            book = load_workbook(stream, read_only=True, data_only=True, rich_text=True)
            with closing(book):
                yield book
        except Exception as error:  # a damaged workbook raises almost anything
            detail = " ".join(str(error).split())[:100]
            raise CbmError(f"{source.name} is not a readable .xlsx workbook ({detail})") from None


def _shown_cell(cell: Any, value: Any) -> Cell:
    """Convert an openpyxl cell to a `Cell`, which is `Struck` if any of its text is struck through.

    openpyxl gives a text in several fonts as a list of pieces. A piece with no font of its own has
    the cell's font.
    """
    if value is None:
        return ""
    if not isinstance(value, list):
        whole = _value(cell, value)
        return Struck(whole) if whole != "" and _is_struck(cell) else whole
    pieces = [(str(p), _is_struck(cell) if isinstance(p, str) else p.font.strike) for p in value]
    whole = _value(cell, "".join(text for text, _ in pieces))
    left = str(_value(cell, "".join(text for text, is_struck in pieces if not is_struck)))
    return whole if left == whole else Struck(whole, left.strip(" ,;"))


def _is_struck(cell: Any) -> bool:
    try:
        return bool(cell.font.strike)
    except IndexError:  # some programs save no fonts
        return False


def _value(cell: Any, value: Any) -> Cell:
    match value:
        case str():
            return trimmed(value.replace("_x000D_", ""))
        case bool():
            return str(value).upper()
        case int() if value >= 0 and _LEADING_ZEROS.fullmatch(cell.number_format):
            return str(value).zfill(len(cell.number_format))  # a serial number, shown as 0004217
        case int() | float():
            return value
        case timedelta():
            return Moment(str(value), value / timedelta(hours=1))
        case time():
            return Moment(value.isoformat(), value.hour + (value.minute * 60 + value.second) / 3600)
        case datetime() if value.time() == time() and "h" not in cell.number_format.lower():
            return Moment(value.date().isoformat())
    return Moment(value.isoformat())
