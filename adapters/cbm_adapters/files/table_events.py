"""Turns a table's rows into the events that JSON would have carried."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile

from cbm_adapters.files import columns
from cbm_adapters.files.grids import Moment
from cbm_adapters.files.headers import Header, find_header
from cbm_adapters.files.positions import Positions
from cbm_adapters.files.rows import Row, RowError, cell_text
from cbm_adapters.files.tables import rows_under
from cbm_adapters.files.text import Source
from cbm_daemon.errors import CbmError, EventError, quote
from cbm_daemon.events.fields import as_object, as_whole
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.payloads import Document, loads

_LIKE_A_FRACTION = re.compile(r"\d+[.,]\d*[1-9]\d*|\d+,\d+")


@dataclass(frozen=True)
class EventTable:
    source: Source
    positions: Positions
    mapping: Mapping

    @cached_property
    def header(self) -> Header:
        return find_header(self.source, self._known, ())

    @property
    def unused(self) -> list[str]:
        names = (name for name in self.header.columns if name and name not in self._known)
        return [name for name in names if not name.startswith(columns.OTHERS)]

    def rows(self) -> Iterator[Row]:
        if "type" not in self.mapping.defaults and self._column("type") not in self.header.columns:
            raise CbmError(
                f"{self.source.name}, row {self.header.number}: the header has no column "
                f"{quote(self._column('type'))}. If every row is a failure, add --type failure"
            )
        numeric = {self._column(name) for name in ("hours", "value", "reading")}
        return rows_under(self.header, self.source, numeric=numeric)

    def fields(self, row: Row) -> Document:
        """Raises RowError or EventError."""
        if row.fault:
            raise RowError(row, row.fault)
        theirs: Document = {name: cell_text(cell) for name, cell in row.cells.items()}
        if columns.OTHERS in theirs:
            theirs = _others(theirs) | theirs
        self._read_lists(row, theirs)
        fields = self.mapping.translate(theirs) if self.mapping.model_fields_set else theirs
        for name in columns.number_fields(fields.get("type")):
            if name in fields:
                fields[name] = self._number(row, name, fields[name])
        if time := row.text(self._column("time")):
            fields["time"] = columns.iso_time(time)
        return fields | self._position(row, fields)

    def _read_lists(self, row: Row, theirs: Document) -> None:
        for name in map(self._column, columns.LISTS):
            if (text := row.text(name)) and text.startswith("["):
                with suppress(EventError):  # the event's own check says that a list is wanted
                    theirs[name] = loads(text)
        source = self.mapping.their_name("position")
        if isinstance(source, list):
            theirs.update({name: row.number(name) for name in source if name in row.cells})
        elif (cell := row.cells.get(source)) and (
            isinstance(cell, Moment) or _LIKE_A_FRACTION.fullmatch(cell_text(cell))
        ):
            raise row.error(
                source,
                f"a spreadsheet may have spoilt {quote(cell_text(cell))}, as 12,10 becomes 12,1 "
                "and 12-7 a date; write [12, 7], or give each level a column",
            )

    def _position(self, row: Row, fields: Document) -> Document:
        shift = 1 - self.mapping.first_index
        indices = {
            name: as_whole(self._number(row, name, fields.pop(name)), name) + shift
            for name in self._position_columns
            if self._column(name) in row.cells or name in self.mapping.defaults
            if name in fields
        }
        if not indices:
            return {}
        if str(fields.get("type")).lower() == "snapshot":
            raise EventError("a snapshot is one row, with a JSON list of units under failed")
        return self.positions.gathered(fields, indices)

    def _number(self, row: Row, name: str, value: object) -> object:
        """In the table's own notation, unless the mapping has supplied it."""
        column = self._column(name)
        return row.number(column) if value == row.text(column) else value

    def _column(self, name: str) -> str:
        source = self.mapping.their_name(name)
        return source if isinstance(source, str) and source in self._present else name

    @cached_property
    def _present(self) -> set[str]:
        return set(self.header.columns)

    @cached_property
    def _position_columns(self) -> list[str]:
        given = self._present.union(self.mapping.fields, self.mapping.defaults)
        return [name for name in self.positions.columns if name in given]

    @cached_property
    def _known(self) -> list[str]:
        usual = ("type", "hours", "array", "part", *self.positions.columns, *columns.FIELDS)
        return list(dict.fromkeys([*self.mapping.their_names, *usual]))


def _others(cells: Document) -> Document:
    """Takes its cells out of the row's."""
    names = list(takewhile(cells.__contains__, map(columns.others_column, count())))
    pieces = (
        cells.pop(n).removeprefix(columns.RUNS_ON).removesuffix(columns.RUNS_ON) for n in names
    )
    try:
        return as_object(loads("".join(pieces)), "it")
    except EventError as error:
        raise EventError(f"column {columns.OTHERS}: {error}") from None
