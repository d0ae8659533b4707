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
from cbm_adapters.files.records.hand_marks import with_hand_marks_applied
from cbm_adapters.files.records.header import Header
from cbm_adapters.files.records.row import Row, RowError
from cbm_adapters.files.records.totals import is_totals_word
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import EVENT_TYPES
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.times import as_written

Remark = Literal["totals", "heading", "struck_row", "struck_cell", "no_reading", "unread_time"]
"""Why a row gets a note for the user. "heading" also covers rows such as a signature."""

_MAY_BE_STRUCK = ("id", "note", "by", "value", *REPAIR_FIELDS, *OF_NEW_UNIT)


@dataclass(frozen=True)
class RowChoice:
    """Iterates over the rows of one sheet that are events.

    A row that could be either an event or a total gets a fault, because a wrong guess either way
    would change the verdict.
    """

    source: Source
    header: Header
    mapping: Mapping
    is_export: bool
    """Whether `cbm export` wrote the table, in which case no cell is a ditto mark."""
    remarks: dict[Remark, dict[str, None]] = field(
        default_factory=lambda: defaultdict(dict), init=False
    )
    """The places of the rows that have had each remark so far. The inner dict is an ordered set."""

    def __iter__(self) -> Iterator[Row]:
        first_column_was_filled = True
        for index, row in enumerate(self.every_row()):
            has_type, labelled = self._names_a_type(row), row.looks_like_totals
            label_is_a_note = labelled and next(iter(row.cells), "") == self.column("note")
            if labelled and not has_type and not label_is_a_note:
                self.remarks["totals"][row.place] = None
                continue
            if not labelled and not row.fault and self._is_heading(row):
                self.remarks["heading"][row.place] = None
                continue
            if has_type:
                doubtful = labelled and not label_is_a_note
            else:
                doubtful = labelled or any(map(is_totals_word, row.cells.values()))
            if first_column_was_filled and self.header.columns[0] not in row.cells:
                first_column_was_filled = False
                doubtful = doubtful or (not has_type and self._adds_up_hours(row, index))
            fault = "it may be a row of totals; delete it, or make it plainly an event"
            yield replace(row, fault=fault) if doubtful else row

    def every_row(self) -> Iterator[Row]:
        """Yield all rows that are not struck out, including totals and headings."""
        numeric = {self.column(name) for name in ("hours", "value", "reading", "replaced_hours")}
        optional = {name for ours in _MAY_BE_STRUCK for name in self.columns(ours)}
        rows = rows_under(self.header, self.source, numeric=numeric)
        for row in with_hand_marks_applied(
            rows, self.header.known, optional, dittos=not self.is_export
        ):
            if row.is_struck_out:
                self.remarks["struck_row"][row.place] = None
                continue
            for name in filter(self.header.known.__contains__, row.struck):
                self.remarks["struck_cell"][f"{row.place} ({name})"] = None
            yield self._with_repair_checked(row) if row.struck else row

    def columns(self, name: str) -> list[str]:
        """Return the columns that hold our field, since a mapping may join several into one."""
        source = self.mapping.their_name(name)
        return source if isinstance(source, list) else [self.column(name)]

    def column(self, name: str) -> str:
        """Return the table's name for the column that holds our field."""
        source = self.mapping.their_name(name)
        return source if isinstance(source, str) and source in self.header.known else name

    def _with_repair_checked(self, row: Row) -> Row:
        """Give the row a fault if its repair's date or hours are struck through, but not both."""
        repair = [self.columns(name)[0] for name in REPAIR_FIELDS]
        struck = [name for name in repair if name in row.struck and name not in row.cells]
        if row.fault or not struck or row.cells.keys().isdisjoint(repair):
            return row
        cause = "only a part of the repair is struck through; strike all of it, or empty this cell"
        return replace(row, fault=row.error(struck[0], cause).cause)

    def _is_heading(self, row: Row) -> bool:
        """Tell whether the row has no data of an event, as with a heading or a signature.

        Such a row fills no known column but `id`, `note` and `by`, or has only words such as "March
        2025" in the time column.
        """
        telling = self.header.known.intersection(row.cells) - self._descriptive_columns
        if (
            telling and len(row.cells) == 1 and telling <= self._time_columns
        ):  # such as "March 2025"
            text = row.text(min(telling)) or ""
            return any(map(str.isalpha, text)) and as_written(text) is None
        return not telling

    @cached_property
    def _descriptive_columns(self) -> set[str]:
        return {self.column(name) for name in ("id", "note", "by")}

    @cached_property
    def _time_columns(self) -> set[str]:
        return set(self.columns("time"))

    def _names_a_type(self, row: Row) -> bool:
        kind = spelling(row.text(self.column("type")))
        return kind in EVENT_TYPES or kind in map(spelling, self.mapping.values.get("type", ()))

    def _adds_up_hours(self, row: Row, rows_above: int) -> bool:
        """Tell whether the row's hours are the sum of the hours in the rows above.

        Together with a blank first cell, that reveals a row of totals that has no label.
        """
        try:
            total = sum(map(self._hours, islice(self.every_row(), rows_above)))
            return rows_above > 1 and total > 0 and math.isclose(self._hours(row), total)
        except (RowError, EventError):
            return False

    def _hours(self, row: Row) -> float:
        return row.stated_hours(column := self.column("hours")) or row.number(column) or 0.0
