"""Chooses the sheets and columns of a table of events, and words the notes on what is left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.events import columns
from cbm_adapters.files.events.journal import REPAIR_FIELDS
from cbm_adapters.files.events.own_exports import is_export, is_old_export
from cbm_adapters.files.events.position_columns import Positions
from cbm_adapters.files.events.position_lists import PositionLists
from cbm_adapters.files.events.row_choice import Remark, RowChoice
from cbm_adapters.files.events.row_fields import RowFields
from cbm_adapters.files.records.header import Header
from cbm_adapters.files.records.header_search import HeaderError, choose_sheets, find_headers
from cbm_adapters.files.records.row import Row
from cbm_adapters.files.records.slash_dates import SlashDates
from cbm_daemon.config import Equipment
from cbm_daemon.errors import quote, suggest
from cbm_daemon.events.mapping import Mapping

_MOST_NAMED = 20
# A sheet is read even if it lacks these columns and the other sheets have them.
_OPTIONAL = ("id", "note", "by", "unit", *columns.OF_NEW_UNIT)
_REMARKS: dict[Remark, str] = {
    "totals": "left out as totals",
    "heading": "left out, as they name no unit and no time",
    "struck_row": "left out, as they are struck through",
    "struck_cell": "read without the text that is struck through",
    "no_reading": "left out, as they have no reading",
    "unread_time": "counted by their hours alone, as their time is not a date such as 15.01.2026",
}


@dataclass(frozen=True)
class EventTable:
    source: Source
    equipment: Equipment
    mapping: Mapping

    def rows(self) -> Iterator[tuple[Row, RowFields, PositionLists]]:
        """Yield each row with its sheet's reader of fields and splitter of position lists."""
        dates = self._dates()
        for choice in self._choices:
            self._check_header(choice)
            reader = RowFields(self._positions, choice, self.is_export, self.has_repairs, dates)
            # An export has no totals, even if an event's id is "Total".
            rows = choice.every_row() if self.is_export and not self._has_type else iter(choice)
            lists = PositionLists(self._positions, choice)
            yield from ((row, reader, lists) for row in rows)

    @property
    def headers(self) -> list[Header]:
        return self._sheets[0]

    @cached_property
    def is_export(self) -> bool:
        return all(is_export(h) or is_old_export(self.source, h) for h in self.headers)

    @cached_property
    def has_repairs(self) -> bool:
        """Whether the table is a journal with a column for the time or the hours of a repair."""
        names = {name for field in REPAIR_FIELDS for name in self._columns_of(field)}
        return not self.is_export and any(names & header.known for header in self.headers)

    def notes_on_header(self) -> list[str]:
        """Return notes on skipped sheets, unused columns, and mapped columns that are absent."""
        present = dict.fromkeys(name for header in self.headers for name in header.columns if name)
        # In a journal of failures and repairs, a column such as "repaired" is not about a delivery.
        used = [*self._known, *(() if self.has_repairs else ("with", *columns.OF_DELIVERY))]
        unused = [n for n in present if n not in used and not n.startswith(columns.OTHERS)]
        absent = [name for name in self.mapping.plain_names if name not in present]
        fate = "not used" if self.has_repairs else "kept but not used"
        return [
            *self._sheets[1],
            *_note_listing(f"these columns are {fate}", [quote(name, 30) for name in unused]),
            *_note_listing("the mapping names columns that it lacks", [*map(quote, absent)]),
        ]

    def notes_on_rows(self) -> list[str]:
        """Return notes on the rows so far that were left out, or were read only in part."""
        notes = []
        for remark, words in _REMARKS.items():
            places = [place for choice in self._choices for place in choice.remarks[remark]]
            notes += _note_listing(words, places)
        return notes

    def _dates(self) -> dict[str, SlashDates]:
        """Return the reader of dates such as 03/04/2025 for each date column.

        The columns share one reader, because a table is assumed to write all its dates in one way.
        """
        if self.is_export:
            return {}
        names = [self._columns_of(field)[0] for field in columns.DATES]

        def texts() -> Iterator[str]:
            rows = (row for choice in self._choices for row in choice.every_row())
            return (row.text(name) or "" for row in rows for name in names)

        return dict.fromkeys(names, SlashDates(texts))

    def _check_header(self, choice: RowChoice) -> None:
        """Raise HeaderError if a mapped repair column is missing, or nothing gives the type."""
        header = choice.header
        place = f"{self.source.name}, {header.place(header.number)}: the header has no column"
        # Without its repairs, every unit that ever failed would count as down.
        for field in self.mapping.fields.keys() & REPAIR_FIELDS:
            for name in set(self._columns_of(field)) - header.known:
                advice = suggest(name, filter(None, header.columns))
                raise HeaderError(f"{place} {quote(name)} for {field}; {advice}")
        if not (self._has_type or self.has_repairs or choice.column("type") in header.columns):
            name = quote(choice.column("type"))
            raise HeaderError(f"{place} {name}. If every row is a failure, add --type failure")

    def _columns_of(self, field: str) -> list[str]:
        source = self.mapping.their_name(field)
        return [source] if isinstance(source, str) else source

    @property
    def _has_type(self) -> bool:
        """Whether the mapping supplies the type of event, so that no column has to."""
        return bool("type" in self.mapping.defaults or self.mapping.states)

    @cached_property
    def _sheets(self) -> tuple[list[Header], list[str]]:
        """The headers of the sheets that are read, and the notes on the choice of sheets."""
        optional = {name for field in _OPTIONAL for name in self._columns_of(field)}
        return choose_sheets(self.source, find_headers(self.source, self._known), optional)

    @cached_property
    def _choices(self) -> list[RowChoice]:
        return [RowChoice(self.source, h, self.mapping, self.is_export) for h in self.headers]

    @cached_property
    def _positions(self) -> Positions:
        return Positions(self.equipment)

    @cached_property
    def _known(self) -> list[str]:
        """The column names to look for: the mapping's names first, and then our own."""
        states = self.mapping.states
        frame = [states.field.lower()] if states and states.field else []
        theirs = (*self.mapping.their_names, *frame, *self.mapping.names_in_when)
        usual = ("type", "hours", "array", "part", *self._positions.columns, *columns.FIELDS)
        return list(dict.fromkeys([*theirs, *usual, *columns.OF_NEW_UNIT, *REPAIR_FIELDS]))


def _note_listing(what: str, names: list[str]) -> list[str]:
    """Return a list of one note that gives the first names, or an empty list if there are none."""
    more = "; …" if len(names) > _MOST_NAMED else ""
    separator = "; " if any(", " in name for name in names) else ", "
    return [f"{what}: {separator.join(names[:_MOST_NAMED])}{more}"] if names else []
