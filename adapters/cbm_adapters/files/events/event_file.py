"""Reads the events in a CSV, xlsx, JSON or JSON Lines file."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.events import journal
from cbm_adapters.files.events.event_table import EventTable
from cbm_adapters.files.events.own_exports import is_exported_json
from cbm_adapters.files.events.row_fields import RowFields
from cbm_adapters.files.records.json_values import is_json, json_values
from cbm_adapters.files.records.row import Row, RowError
from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import Event, MeasurementEvent, named_units
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.mapping.messages import LEFT_OUT, translated, unwrap
from cbm_daemon.events.parsing import parse_event

# A journal is sorted in pages of this many rows, so that a whole table need not fit in memory.
_ROWS_PER_PAGE = 20_000


class Good(NamedTuple):
    """A valid event, with the file and the place in it that the event came from."""

    file: str
    place: str
    event: Event
    named_array: Any
    """The array's name as the file has it, which may be a former name."""


class Bad(NamedTuple):
    """A record that is refused, with the reason and its original content."""

    file: str
    place: str
    reason: str
    content: Any

    def __str__(self) -> str:
        return f"{self.file}, {self.place}: {self.reason}"

    def as_bytes(self) -> bytes:
        """Return the content in the form in which a rejected message is stored."""
        try:
            content = self.content
            text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
        except RecursionError:
            text = "(nested too deeply to keep)"
        return text.encode(errors="backslashreplace")


class Record(NamedTuple):
    """A row of a table or a value of a JSON file, with its events or the reason for refusing it.

    A record with neither is left out on purpose, as by a mapping's `when` condition.
    """

    place: str
    content: Any
    events: journal.Entry
    reason: str | None = None
    named_array: Any = None


@dataclass(frozen=True)
class EventFile:
    """A file of events. Iterating over it yields `Good` and `Bad` items, and may be repeated.

    The iteration raises CbmError if the file as a whole cannot be read.
    """

    source: Source
    equipment: Equipment
    mapping: Mapping | None = None
    now: float = field(default_factory=time.time)
    most_kept: int = 0
    """A file of at most this many plain rows is read only once, and then kept in memory."""
    _cache: list[Good | Bad] = field(default_factory=list, init=False, compare=False)
    _unreadable_times: dict[str, Any] = field(default_factory=dict, init=False, compare=False)
    """Each `time` of a JSON file that is not a date, by its place in the file."""

    def __iter__(self) -> Iterator[Good | Bad]:
        if self._cache:
            yield from self._cache
            return
        items: list[Good | Bad] = []
        room = self.most_kept
        for item in self._read():
            room -= 1 + _extra_rows_of(item.event) if isinstance(item, Good) else 1
            if room >= 0:
                items.append(item)
            else:
                items.clear()
            yield item
        self._cache[:] = items

    def _read(self) -> Iterator[Good | Bad]:
        for records in self.pages():
            entries = [record for record in records if record.events]
            if self._needs_sorting:
                yield from (self._bad(record) for record in records if record.reason)
                found = journal.in_order([r.events for r in entries], self.equipment.time_zone)
                yield from (self._good(entries[index], event) for index, event in found)
                continue
            for record in records:
                yield from [self._bad(record)] if record.reason else ()
                yield from (self._good(record, event) for event in record.events)

    def pages(self) -> Iterator[list[Record]]:
        """Yield the records in the file's own order, in pages that can each be sorted in memory.

        A file that is not a journal needs no sorting, so each of its pages has one record.
        """
        records = self._rows(self.table) if self.table else self._values()
        if not self._is_journal:
            yield from ([record] for record in records)
            return
        for page in _pages(records):
            journal.settle_times([r.events for r in page if r.events], self.equipment.time_zone)
            yield page

    def notes_on_rows(self) -> list[str]:
        """Return notes for the user on the records that have been read so far.

        An unreadable time in a JSON event is only noted. If the time were rewritten, the event
        would no longer be a duplicate of the same event that came over MQTT.
        """
        if self.table or not self._unreadable_times:
            return self.table.notes_on_rows() if self.table else []
        place, text = next(iter(self._unreadable_times.items()))
        return [
            f"events whose time cannot be read, so that they count without a date: "
            f"{len(self._unreadable_times)}. The first is {quote(text)} in {place}. Write dates as "
            "2026-01-14 or 14.01.2026"
        ]

    @cached_property
    def table(self) -> EventTable | None:
        """The reader of the rows of a CSV or xlsx file, or None if the events are in JSON."""
        if is_json(self.source):
            return None
        return EventTable(self.source, self.equipment, self.mapping or Mapping())

    @cached_property
    def _is_journal(self) -> bool:
        """Whether the rules of `journal.py` apply, because people wrote the file.

        That holds for any table but our own export, and for JSON whose mapping names repair fields.
        """
        return not self.table.is_export if self.table else self._has_repairs

    @cached_property
    def _has_repairs(self) -> bool:
        """Whether a failure's record may also hold its repair."""
        if self.table:
            return self.table.has_repairs
        return bool(self.mapping and self.mapping.fields.keys() & journal.REPAIR_FIELDS)

    @property
    def _needs_sorting(self) -> bool:
        """Whether the file's order may differ from the order in which the events happened.

        A row's repair may come after the failures of later rows, and sheets may be in any order.
        """
        return self._has_repairs or bool(self.table and len(self.table.headers) > 1)

    def _rows(self, table: EventTable) -> Iterator[Record]:
        for row, reader, lists in table.rows():
            record = self._row(row, reader)
            try:
                units = lists.split(row) if record.reason and not row.fault else []
            except RowError as error:
                record, units = record._replace(reason=error.cause), []
            records = [self._row(unit, reader)._replace(content=record.content) for unit in units]
            # If one unit of a list is bad, the whole row is refused with that unit's reason.
            yield from [r for r in records if r.reason][:1] or records or [record]

    def _row(self, row: Row, reader: RowFields) -> Record:
        return self._record(row.place, row.texts(), partial(reader.fields, row))

    def _values(self) -> Iterator[Record]:
        for place, message, fault in json_values(self.source):
            try:
                if fault:
                    raise EventError(fault)
                wrapped = self.mapping is not None and self.mapping.events is not None
                values = unwrap(message, self.mapping) if self.mapping and wrapped else [message]
            except EventError as error:
                yield Record(place, message, [], str(error))
                continue
            for index, value in enumerate(values, start=1):
                within = f"{place}, event {index}" if wrapped else place
                record = self._record(within, value, partial(self._translated, value))
                for event in record.events:
                    if event.time and event.seconds(self.equipment.time_zone) is None:
                        self._unreadable_times[within] = event.time
                yield record

    def _translated(self, value: Any) -> Any:
        """Apply the mapping to a JSON value.

        `--type` and `--array` make a mapping that has only defaults. Such a mapping merely fills
        the gaps in an event of our own form, so that the event keeps its meaning.
        """
        mapping = self.mapping
        plain = isinstance(value, dict) and "type" in value and None not in value.values()
        if mapping and mapping.model_fields_set == {"defaults"} and plain:
            return mapping.translate(value)
        return translated(self.equipment, mapping, value)

    def _record(self, place: str, content: Any, read_fields: Callable[[], Any]) -> Record:
        """Validate what `read_fields` returns. An error becomes the record's `reason`."""
        try:
            if (fields := read_fields()) is LEFT_OUT:
                return Record(place, content, [])
            if self._is_journal:
                events = journal.read_entry(self.equipment, fields, self.now)
            else:
                exported = bool(self.table) or is_exported_json(content)
                events = [parse_event(self.equipment, fields, exported=exported)]
            events[0].serialised()  # only this detects NaN in an unknown field
        except (EventError, RowError) as error:
            reason = error.cause if isinstance(error, RowError) else str(error)
            return Record(place, content, [], reason)
        return Record(place, content, events, None, fields.get("array"))

    def _good(self, record: Record, event: Event) -> Good:
        return Good(self.source.name, record.place, event, record.named_array)

    def _bad(self, record: Record) -> Bad:
        return Bad(self.source.name, record.place, record.reason or "", record.content)


def _pages(records: Iterable[Record]) -> Iterator[list[Record]]:
    page: list[Record] = []
    size = 0
    for record in records:
        page.append(record)
        size += 1 + sum(map(_extra_rows_of, record.events))
        if size >= _ROWS_PER_PAGE:
            yield page
            page, size = [], 0
    yield page


def _extra_rows_of(event: Event) -> int:
    """Estimate the extra memory that an event's readings or units take, counted in plain rows."""
    if isinstance(event, MeasurementEvent):
        return event.readings.units.size // 20
    return len(named_units(event)) // 4
