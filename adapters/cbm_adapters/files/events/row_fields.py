"""Turns a table's row into the fields that the same event would have in JSON."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile

from cbm_adapters.files.events import columns
from cbm_adapters.files.events.journal import REPAIR_FIELDS
from cbm_adapters.files.events.missing_readings import is_gap, refuse_unknown_mark
from cbm_adapters.files.events.own_exports import is_export
from cbm_adapters.files.events.position_columns import Positions
from cbm_adapters.files.events.row_choice import RowChoice
from cbm_adapters.files.grid.cells import Cell, Moment, cell_text
from cbm_adapters.files.records.row import Row, RowError
from cbm_adapters.files.records.slash_dates import SlashDates
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_object, as_whole, spelling
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.mapping.every_unit import says_all, says_yes, with_explicit_all
from cbm_daemon.events.mapping.messages import LEFT_OUT, translated
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document, loads
from cbm_daemon.events.shelf.counts import is_signed
from cbm_daemon.events.times import as_written

_LIKE_A_FRACTION = re.compile(r"\d+[.,]\d*[1-9]\d*|\d+,\d+")
_NOT_REPAIRED = re.compile(r"\W*|(?:ні|не|немає|нет|no|not)\b\D*", re.IGNORECASE)


@dataclass(frozen=True)
class RowFields:
    positions: Positions
    choice: RowChoice
    is_export: bool
    has_repairs: bool
    dates: dict[str, SlashDates]

    def fields(self, row: Row) -> Document:
        """Return the row's fields, ready for `parse_event`, or `LEFT_OUT` for a row to skip.

        Raise RowError or EventError if the row cannot be read. In this class, `theirs` holds values
        under the table's column names, and `fields` holds them under our names, after the mapping.
        """
        if row.fault:
            raise RowError(row, row.fault)
        theirs: Document = {**row.texts()}
        if self._has_all_column:
            # The cell only confirms that a blank position means every failed unit. It is not
            # a field of the event.
            blank_means_all = says_yes(theirs.pop("all", ""))
        else:
            blank_means_all = self.is_export and "array" in theirs
        if columns.OTHERS in theirs:
            theirs = _pop_other_fields(theirs) | theirs
        self._read_lists(row, theirs)
        self._read_dates(row, theirs)
        if (fields := self._translated(theirs)) is LEFT_OUT:
            return fields
        if self.has_repairs:
            fields = self._journal_fields(row, fields)
        if self._has_no_reading(fields):
            self.choice.remarks["no_reading"][row.place] = None
            return LEFT_OUT
        for name in columns.number_fields(fields.get("type")):
            # A count such as +5 stays text, so that it cannot pass for a stock of 5.
            if name in fields and not (name == "count" and is_signed(fields[name])):
                fields[name] = self._number(row, name, fields[name])
        self._read_time(row, fields, "time")
        fields |= self._position(row, fields)
        if not self.is_export:
            refuse_unknown_mark(self.positions.equipment, fields)
        if not blank_means_all:
            fields = with_explicit_all(fields)
        if "by" in fields and "hours" not in fields and not self.is_export:
            # An event with `by` may omit its hours, because staff record work as it happens. A row
            # describes the past, so check that it would be valid without `by` too.
            parse_event(self.positions.equipment, fields | {"by": None})
        return fields

    @property
    def mapping(self) -> Mapping:
        return self.choice.mapping

    def _translated(self, theirs: Document) -> Document:
        if self.mapping.states:
            found: Document = translated(self.positions.equipment, self.mapping, theirs)
            return found
        if not self.mapping.meets_when(theirs, ""):
            return LEFT_OUT
        return self.mapping.translate(theirs) if self.mapping.model_fields_set else theirs

    def _has_no_reading(self, fields: Document) -> bool:
        return (
            spelling(fields.get("type")) == "measurement"
            and self._column("value") in self.choice.header.known
            and fields.keys().isdisjoint(("values", "readings"))
            and is_gap(fields.get("value", ""))
        )

    def _journal_fields(self, row: Row, fields: Document) -> Document:
        """Prepare the fields of a journal whose rows hold both a failure and its repair.

        People add to old rows and renumber them, which must not turn an imported failure into a new
        event. So unused columns are dropped, and so are the new unit's fields until there is a
        repair. A repair cell such as "-" or "ні" counts as empty.
        """
        unused = row.cells.keys() - self.choice.header.known
        fields = {name: value for name, value in fields.items() if name not in unused}
        if self._column("type") not in self.choice.header.known:
            fields.setdefault("type", "failure")
        for name in fields.keys() & REPAIR_FIELDS:
            if _NOT_REPAIRED.fullmatch(str(fields[name])):
                del fields[name]
        if spelling(fields.get("type")) != "failure":
            return fields
        self._read_time(row, fields, "replaced_time")
        for name in ("replaced_hours", "age_hours"):
            if name in fields:
                fields[name] = self._number(row, name, fields[name])
        if fields.keys().isdisjoint(REPAIR_FIELDS):
            return {name: v for name, v in fields.items() if name not in columns.OF_NEW_UNIT}
        return fields

    def _read_dates(self, row: Row, theirs: Document) -> None:
        """Rewrite the row's dates such as 03/04/2025 in `theirs` as day.month.year."""
        for name in self.dates.keys() & row.cells.keys():
            try:
                theirs[name] = self.dates[name].day_first(theirs[name])
            except ValueError as error:
                raise row.error(name, str(error)) from None

    def _read_time(self, row: Row, fields: Document, name: str) -> None:
        """Rewrite the field `name` in ISO 8601.

        An unreadable time raises RowError if it was joined from several columns. Otherwise, a row
        that has hours gets a remark that they alone are used.
        """
        source = self.mapping.their_name(name)
        own = source if isinstance(source, list) else [self._column(name)]
        if name not in fields or row.cells.keys().isdisjoint(own):
            return
        fields[name] = columns.iso_time(str(fields[name]))
        if as_written(fields[name]) is not None or self.is_export:
            return
        if isinstance(source, list):
            raise row.error(source[0], f"{quote(fields[name])} is not a date and a time of day")
        if name == "time" and "hours" in fields:
            self.choice.remarks["unread_time"][row.place] = None

    def _read_lists(self, row: Row, theirs: Document) -> None:
        """Decode the cells that hold JSON lists, and check or convert the position's cells."""
        for name in map(self._column, (*columns.LISTS, "serials")):
            if (text := row.text(name)) and text.startswith("["):
                with suppress(EventError):  # the event's own check says that a list is wanted
                    theirs[name] = loads(text)
        source = self.mapping.their_name("position")
        if isinstance(source, list):
            filled = (n for n in source if n in row.cells and not self._is_label(row.cells[n]))
            theirs.update({n: row.number(n) for n in filled if not says_all(row.cells[n])})
        else:
            self._refuse_spoilt_position(row, source)
        if spelling(theirs.get("type")) == "swap":
            self._refuse_spoilt_position(row, self._column("with"))

    def _refuse_spoilt_position(self, row: Row, column: str) -> None:
        """Raise RowError if a spreadsheet may have turned the position into a fraction or date."""
        if (cell := row.cells.get(column)) and self._may_be_spoilt(cell):
            raise row.error(
                column,
                f"a spreadsheet may have spoilt {quote(cell_text(cell))}, as 12,10 becomes 12,1 "
                "and 12-7 a date; write [12, 7], or give each level a column",
            )

    def _may_be_spoilt(self, cell: Cell) -> bool:
        is_fraction = _LIKE_A_FRACTION.fullmatch(cell_text(cell)) and not self._is_label(cell)
        return isinstance(cell, Moment) or bool(is_fraction)

    def _is_label(self, cell: object) -> bool:
        return isinstance(cell, str) and not cell.isdigit() and self.positions.is_label(cell)

    def _position(self, row: Row, fields: Document) -> Document:
        """Remove the level columns from `fields`, and return the fields that they amount to."""
        given = {
            name: fields.pop(name)
            for name in self._position_columns
            if self._column(name) in row.cells or name in self.mapping.defaults
            if name in fields
        }
        if not given:
            return {}
        kind = spelling(fields.get("type"))
        if kind == "replacement" and "position" not in fields and says_all([*given.values()]):
            return {"position": "all"}
        if kind == "snapshot" and "failed" not in fields:
            raise EventError("a snapshot is one row, with a JSON list of units under failed")
        shift = 1 - self.mapping.first_index
        steps = {
            name: value
            if self._is_label(value)
            else as_whole(self._number(row, name, value), name) + shift
            for name, value in given.items()
        }
        return self.positions.gathered(fields, steps)

    def _number(self, row: Row, name: str, value: object) -> object:
        """Read the field's cell as a number in the table's own notation.

        A value that the mapping has supplied or changed is returned as it is.
        """
        column = self._column(name)
        if value != row.text(column):
            return value
        if name in columns.IN_HOURS and (hours := row.stated_hours(column)) is not None:
            # A meter's reading keeps its unit, because the array's meter may count minutes.
            return hours if name == "age_hours" else f"{hours!r} h"
        return row.number(column)

    def _column(self, name: str) -> str:
        return self.choice.column(name)

    @cached_property
    def _has_all_column(self) -> bool:
        return is_export(self.choice.header)

    @cached_property
    def _position_columns(self) -> list[str]:
        given = self.choice.header.known.union(self.mapping.fields, self.mapping.defaults)
        return [name for name in self.positions.columns if name in given]


def _pop_other_fields(cells: Document) -> Document:
    """Remove the `other_fields` cells from `cells`, and return the JSON object that they hold."""
    names = list(takewhile(cells.__contains__, map(columns.others_column, count())))
    pieces = (
        cells.pop(n).removeprefix(columns.RUNS_ON).removesuffix(columns.RUNS_ON) for n in names
    )
    try:
        return as_object(loads("".join(pieces)), "it")
    except EventError as error:
        raise EventError(f"column {columns.OTHERS}: {error}") from None
