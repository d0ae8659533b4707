"""Reads the site's table of positions: coordinates, weights, labels, serial numbers and lots."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cbm_adapters.files.bytes.source import DECIMAL_MARKS, Source
from cbm_adapters.files.records.header import column_key
from cbm_adapters.files.records.row import Row, RowError
from cbm_adapters.files.records.table import read_table
from cbm_daemon.config import ArrayLevel
from cbm_daemon.config.layout import BuiltRow, Position, PositionsSource, PositionTable
from cbm_daemon.config.section import first_repeated
from cbm_daemon.errors import CbmError, EventError, quote, suggest
from cbm_daemon.events.serials import check_serial, lot_of, serial_of

_COLUMNS = ("position", "x", "y", "label", "weight")
_AS_BUILT = ("serial", "lot", "part", "unit")
_NUMBERS = ("x", "y", "weight")
_UKRAINIAN = {"позиція": "position", "х": "x", "у": "y", "позначення": "label", "вага": "weight"}
_UKRAINIAN |= {"заводський номер": "serial", "серійний номер": "serial", "партія": "lot"}
_MAX_LABEL_LENGTH = 64
_MAX_NUMBER = 1e9


class _NodeRow(NamedTuple):
    """The values that are kept of a row. Whole rows are not kept, as there may be a million."""

    place: str
    x: float | None
    y: float | None
    weight: float | None
    label: str


def read_positions(
    folder: Path, file: PositionsSource, levels: Sequence[ArrayLevel]
) -> PositionTable:
    """Read an array's `positions_file`, whose path is relative to `folder`.

    A row with x and y places its node on the antenna. A row without them gives only a label, a
    serial number or a lot. A node that holds several units may have a row for each unit.
    """
    if "\0" in file.file:
        raise CbmError("a file name cannot hold a NUL")
    path, decimal = folder / Path(file.file).expanduser(), DECIMAL_MARKS.get(file.decimal)
    try:
        return _read(Source(path, file.file, file.encoding, decimal, file.sheet), levels)
    except CbmError as error:
        # The messages suggest options such as --sheet, but here the user sets configuration keys.
        key = r'positions_file = { file = "…", \1 = "\2" }'
        raise CbmError(
            re.sub(r"--(encoding|decimal|sheet) ?(comma|point|)", key, str(error))
        ) from None


def _read(source: Source, levels: Sequence[ArrayLevel]) -> PositionTable:
    name, columns = source.name, _level_columns(levels)
    listed: dict[Position, _NodeRow] = {}
    built: dict[tuple[object, ...], BuiltRow] = {}
    own = [column for column in _AS_BUILT if column not in columns]  # a level may be called "unit"
    for row in _rows(source, [*columns, *_COLUMNS, *own], levels):
        node = _position(row, columns, levels)
        x, y, weight = (_number(row, column) for column in _NUMBERS)
        found, marked = _NodeRow(row.place, x, y, weight, _label(row)), _built_row(row, node, own)
        if (first := listed.setdefault(node, found)) is not found:
            is_another_unit = (marked.part or marked.unit) and marked[1:4] not in built
            if not is_another_unit or found[1:] not in (first[1:], (None, None, None, "")):
                raise RowError(row, f"position {list(node)} is also in {first.place}")
        if marked.serial or marked.lot:
            built[marked[1:4]] = marked
    if not listed:
        raise CbmError(f"{name} lists no positions")

    # Find the innermost level that has coordinates. All rows of that level must have them.
    depth = max((len(node) for node, row in listed.items() if row[1:4] != (None,) * 3), default=0)
    nodes = sorted(listed)
    placed = tuple(node for node in nodes if len(node) == depth)
    rows = [listed[node] for node in placed]
    x_values, y_values = _complete_column(name, rows, "x"), _complete_column(name, rows, "y")
    _refuse_shared_points(name, rows, x_values, y_values)
    labels = tuple((node, listed[node].label) for node in nodes if listed[node].label)
    weights = _weights(name, rows)
    return PositionTable(name, placed, x_values, y_values, weights, labels, (*built.values(),))


def _built_row(row: Row, node: Position, columns: Sequence[str]) -> BuiltRow:
    """Return the serial number and lot of the unit that was first fitted at this position."""
    serial, lot, part, unit = (row.text(name) if name in columns else None for name in _AS_BUILT)
    if not (serial or lot):
        return BuiltRow(row.place, node, part, None, None, None)
    if unit and not re.fullmatch("[1-9][0-9]{0,8}", unit):
        raise row.error("unit", f"{quote(unit)} is not the number of a unit, such as 2")
    try:
        if serial:
            check_serial(serial)
        marking = serial_of(serial) if serial else None, lot_of(lot) if lot else None
    except EventError as error:
        raise RowError(row, str(error)) from None
    return BuiltRow(row.place, node, part, int(unit) if unit else None, *marking)


def _rows(source: Source, known: list[str], levels: Sequence[ArrayLevel]) -> Iterator[Row]:
    """Yield the rows with their cells under our column names.

    The header may also use Ukrainian names, and the levels' display names. `known` begins with the
    levels' columns, in order.
    """
    ours = dict(_UKRAINIAN) | {"serial number": "serial", "serial_number": "serial"}
    for level, column in zip(levels, known, strict=False):
        shown = level.display_name or {}
        for text in [shown] if isinstance(shown, str) else shown.values():
            ours[text.lower()] = column
    ours |= {column: column for column in known}
    markings = [theirs for theirs, name in ours.items() if name in ("label", "serial", "lot")]
    table = read_table(source, known=ours, optional=markings)
    columns = [ours.get(column, column) for column in table.columns]
    if twice := first_repeated([column for column in columns if column in known]):
        raise CbmError(f"{source.name}: two columns stand for {twice!r}")
    _check_columns(source.name, columns, known)
    for row in table.rows():
        if cells := {ours[column]: cell for column, cell in row.cells.items() if column in ours}:
            yield Row(row.file, row.place, cells, row.notation)


def _level_columns(levels: Sequence[ArrayLevel]) -> list[str]:
    """Return each level's column name.

    A level that is named like one of our own columns, such as `x`, has the column `level_N`.
    """
    names = [level.name.lower() for level in levels]
    return [f"level_{n}" if name in _COLUMNS else name for n, name in enumerate(names, start=1)]


def _check_columns(name: str, columns: list[str], known: list[str]) -> None:
    if known[0] not in columns and "position" not in columns:
        raise CbmError(f"{name} needs the column {known[0]!r}, or 'position'")
    for column in set(columns).difference(known):
        # A misspelt or annotated header, such as "x, mm", must not drop its column in silence.
        first_word = re.split(r"[\W_]", column_key(column))[0]
        advice = suggest(first_word, [key for key in known if key not in (*columns, *_AS_BUILT)])
        if advice.startswith("did you mean"):
            raise CbmError(f"{name}: unknown column {quote(column)}; {advice}")
    if ("x" in columns) != ("y" in columns) or {"x", "label", "serial", "lot"}.isdisjoint(columns):
        raise CbmError(f"{name} needs the columns 'x' and 'y', or 'label', 'serial' or 'lot'")


def _position(row: Row, columns: list[str], levels: Sequence[ArrayLevel]) -> Position:
    """Return the row's position, from its level columns or else from a cell such as 12/5."""
    numbers = [row.number(column) for column in columns]
    if all(number is None for number in numbers) and (text := row.text("position")):
        # A point or a bare comma is refused, because a spreadsheet reads 3.10 as the number 3.1.
        if not re.fullmatch(r"\[?[0-9]{1,9}((, | *[/:; -] *)[0-9]{1,9})*]?", text):
            raise row.error("position", f"{quote(text)} is not a position, such as 12/5")
        numbers = [float(number) for number in re.findall("[0-9]+", text)]
        if len(numbers) > len(levels):
            raise row.error("position", f"the array has only {len(levels)} levels")
        columns = ["position"] * len(numbers)
    while len(numbers) > 1 and numbers[-1] is None:
        numbers.pop()
    position = []
    for number, column, level in zip(numbers, columns, levels, strict=False):
        if number is None:
            raise row.error(column, "the number is missing")
        if not number.is_integer() or not 1 <= number <= level.count:
            raise row.error(column, f"{level.name} is from 1 to {level.count}, not {number:g}")
        position.append(int(number))
    return tuple(position)


def _complete_column(name: str, rows: list[_NodeRow], column: str) -> tuple[float, ...]:
    """Return the column's number from each row, and raise CbmError if a row has none."""
    numbers = tuple(getattr(row, column) for row in rows)
    if None in numbers:
        raise CbmError(
            f"{name}, {rows[numbers.index(None)].place}: column {column}: the number is missing; "
            "a position that is not fitted has no row"
        )
    return numbers


def _refuse_shared_points(
    name: str, rows: list[_NodeRow], x: Sequence[float], y: Sequence[float]
) -> None:
    points = np.array(x) + 1j * np.array(y)
    order = np.argsort(points, kind="stable")
    for index in np.flatnonzero(np.diff(points[order]) == 0)[:1]:
        first, second = rows[order[index]], rows[order[index + 1]]
        raise CbmError(f"{name}, {second.place}: x and y are the same as in {first.place}")


def _weights(name: str, rows: list[_NodeRow]) -> tuple[float, ...] | None:
    if all(row.weight is None for row in rows):
        return None
    if not any(weights := _complete_column(name, rows, "weight")):
        raise CbmError(f"{name}: every weight is 0")
    return weights


def _number(row: Row, column: str) -> float | None:
    number = row.number(column)
    if number is not None and abs(number) > _MAX_NUMBER:
        raise row.error(column, "the number is too large")
    if column == "weight" and number is not None and number < 0:
        raise row.error("weight", f"it is an amplitude, not decibels, so not {number:g}")
    return number


def _label(row: Row) -> str:
    label = " ".join((row.text("label") or "").split())
    if len(label) > _MAX_LABEL_LENGTH or not label.isprintable():
        raise row.error("label", f"a label has up to {_MAX_LABEL_LENGTH} printable characters")
    return label
