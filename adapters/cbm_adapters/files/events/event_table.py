"""A table of events: which sheets and columns are read, and what is left out."""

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
from cbm_adapters.files.records.header_search import HeaderError, find_headers, with_columns
from cbm_adapters.files.records.row import Row
from cbm_adapters.files.records.slash_dates import SlashDates
from cbm_daemon.config import Equipment
from cbm_daemon.errors import quote, suggest
from cbm_daemon.events.mapping import Mapping

_MOST_NAMED = 20
# One year's sheet may lack these, and is read all the same.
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
        """Each row with the two readers of its sheet."""
        dates = self._dates()
        for choice in self._choices:
            self._check(choice)
            reader = RowFields(self._positions, choice, self.is_export, self.has_repairs, dates)
            # An export has no totals, whatever its events' ids may say.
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
        names = {name for field in REPAIR_FIELDS for name in self._columns_of(field)}
        return not self.is_export and any(names & header.known for header in self.headers)

    def notes_on_header(self) -> list[str]:
        present = dict.fromkeys(name for header in self.headers for name in header.columns if name)
        # In a journal of failures and repairs, a column such as "repaired" is of no delivery.
        used = [*self._known, *(() if self.has_repairs else ("with", *columns.OF_DELIVERY))]
        unused = [n for n in present if n not in used and not n.startswith(columns.OTHERS)]
        absent = [name for name in self.mapping.plain_names if name not in present]
        fate = "not used" if self.has_repairs else "kept but not used"
        return [
            *self._sheets[1],
            *_listed(f"these columns are {fate}", [quote(name, 30) for name in unused]),
            *_listed("the mapping names columns that it lacks", [*map(quote, absent)]),
        ]

    def notes_on_rows(self) -> list[str]:
        """On those that have been passed over so far."""
        notes = []
        for remark, words in _REMARKS.items():
            places = [place for choice in self._choices for place in choice.remarks[remark]]
            notes += _listed(words, places)
        return notes

    def _dates(self) -> dict[str, SlashDates]:
        """By column. All of a table's dates are taken to be written in the same way."""
        if self.is_export:
            return {}
        names = [self._columns_of(field)[0] for field in columns.DATES]

        def texts() -> Iterator[str]:
            rows = (row for choice in self._choices for row in choice.every_row())
            return (row.text(name) or "" for row in rows for name in names)

        return dict.fromkeys(names, SlashDates(texts))

    def _check(self, choice: RowChoice) -> None:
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
        return bool("type" in self.mapping.defaults or self.mapping.states)

    @cached_property
    def _sheets(self) -> tuple[list[Header], list[str]]:
        optional = {name for field in _OPTIONAL for name in self._columns_of(field)}
        return with_columns(self.source, find_headers(self.source, self._known), optional)

    @cached_property
    def _choices(self) -> list[RowChoice]:
        return [RowChoice(self.source, h, self.mapping, self.is_export) for h in self.headers]

    @cached_property
    def _positions(self) -> Positions:
        return Positions(self.equipment)

    @cached_property
    def _known(self) -> list[str]:
        states = self.mapping.states
        frame = [states.field.lower()] if states and states.field else []
        theirs = (*self.mapping.their_names, *frame, *self.mapping.names_in_when)
        usual = ("type", "hours", "array", "part", *self._positions.columns, *columns.FIELDS)
        return list(dict.fromkeys([*theirs, *usual, *columns.OF_NEW_UNIT, *REPAIR_FIELDS]))


def _listed(what: str, names: list[str]) -> list[str]:
    more = "; …" if len(names) > _MOST_NAMED else ""
    separator = "; " if any(", " in name for name in names) else ", "
    return [f"{what}: {separator.join(names[:_MOST_NAMED])}{more}"] if names else []
