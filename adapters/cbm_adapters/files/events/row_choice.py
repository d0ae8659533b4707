"""Picks out the rows of a table that are events, and passes over totals, headings and the like."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Literal

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.events.columns import OF_NEW_UNIT
from cbm_adapters.files.events.journal import REPAIR_FIELDS
from cbm_adapters.files.records.body import rows_under
from cbm_adapters.files.records.hand_marks import as_meant
from cbm_adapters.files.records.header import Header
from cbm_adapters.files.records.row import Row, RowError
from cbm_adapters.files.records.totals import is_totals_word
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import EVENT_TYPES
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.times import as_written

Remark = Literal["totals", "heading", "struck_row", "struck_cell", "no_reading", "unread_time"]
"""What a person should be told about a row. A heading may also be a signature or a blank line."""

_MAY_BE_STRUCK = ("id", "note", "by", "value", *REPAIR_FIELDS, *OF_NEW_UNIT)


@dataclass(frozen=True)
class RowChoice:
    """A row that may be either is given a fault, since both mistakes would change the verdict."""

    source: Source
    header: Header
    mapping: Mapping
    is_export: bool
    """A program wrote the table, so no cell of it is a ditto mark."""
    remarks: dict[Remark, dict[str, None]] = field(
        default_factory=lambda: defaultdict(dict), init=False
    )
    """The places that each remark concerns, among the rows that have been read so far."""

    def __iter__(self) -> Iterator[Row]:
        first_column_was_filled = True
        for index, row in enumerate(self.every_row()):
            typed, labelled = self._names_a_type(row), row.looks_like_totals
            in_a_remark = labelled and next(iter(row.cells), "") == self.column("note")
            if labelled and not typed and not in_a_remark:
                self.remarks["totals"][row.place] = None
                continue
            if not labelled and not row.fault and self._says_nothing(row):
                self.remarks["heading"][row.place] = None
                continue
            if typed:
                doubtful = labelled and not in_a_remark
            else:
                doubtful = labelled or any(map(is_totals_word, row.cells.values()))
            if first_column_was_filled and self.header.columns[0] not in row.cells:
                first_column_was_filled = False
                doubtful = doubtful or (not typed and self._adds_up_hours(row, index))
            fault = "it may be a row of totals; delete it, or make it plainly an event"
            yield replace(row, fault=fault) if doubtful else row

    def every_row(self) -> Iterator[Row]:
        """All rows but those that are struck through."""
        numeric = {self.column(name) for name in ("hours", "value", "reading", "replaced_hours")}
        optional = {name for ours in _MAY_BE_STRUCK for name in self.columns(ours)}
        rows = rows_under(self.header, self.source, numeric=numeric)
        for row in as_meant(rows, self.header.known, optional, dittos=not self.is_export):
            if row.is_struck_out:
                self.remarks["struck_row"][row.place] = None
                continue
            for name in filter(self.header.known.__contains__, row.struck):
                self.remarks["struck_cell"][f"{row.place} ({name})"] = None
            yield self._with_repair_checked(row) if row.struck else row

    def columns(self, name: str) -> list[str]:
        """As `column`, for a field that a mapping may gather from several columns."""
        source = self.mapping.their_name(name)
        return source if isinstance(source, list) else [self.column(name)]

    def column(self, name: str) -> str:
        """The column that holds our field of this name."""
        source = self.mapping.their_name(name)
        return source if isinstance(source, str) and source in self.header.known else name

    def _with_repair_checked(self, row: Row) -> Row:
        """A repair whose date is struck through, but not its hours, may or may not stand."""
        repair = [self.columns(name)[0] for name in REPAIR_FIELDS]
        struck = [name for name in repair if name in row.struck and name not in row.cells]
        if row.fault or not struck or row.cells.keys().isdisjoint(repair):
            return row
        cause = "only a part of the repair is struck through; strike all of it, or empty this cell"
        return replace(row, fault=row.error(struck[0], cause).cause)

    def _says_nothing(self, row: Row) -> bool:
        telling = self.header.known.intersection(row.cells) - self._asides
        if telling and len(row.cells) == 1 and telling <= self._times:  # such as "March 2025"
            text = row.text(min(telling)) or ""
            return any(map(str.isalpha, text)) and as_written(text) is None
        return not telling

    @cached_property
    def _asides(self) -> set[str]:
        return {self.column(name) for name in ("id", "note", "by")}

    @cached_property
    def _times(self) -> set[str]:
        return set(self.columns("time"))

    def _names_a_type(self, row: Row) -> bool:
        kind = spelling(row.text(self.column("type")))
        return kind in EVENT_TYPES or kind in map(spelling, self.mapping.values.get("type", ()))

    def _adds_up_hours(self, row: Row, rows_above: int) -> bool:
        """Totals with no label show by a blank first cell, and by the sum of the hours above."""
        try:
            total = sum(map(self._hours, islice(self.every_row(), rows_above)))
            return rows_above > 1 and total > 0 and math.isclose(self._hours(row), total)
        except (RowError, EventError):
            return False

    def _hours(self, row: Row) -> float:
        return row.stated_hours(column := self.column("hours")) or row.number(column) or 0.0
