"""Keeps the records that staff made without hours in their place when a journal is corrected.

Such a record counts at the last reading before it. If that reading is retracted, the record would
slip back to an earlier one, and a replacement would come before the failure that it repaired.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, takewhile

from cbm_adapters.files.corrections.logged_rows import LATEST, LoggedRows
from cbm_adapters.files.events.event_file import EventFile, Good
from cbm_daemon.engine.ports import Stored
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import STAFF_SOURCE, Event, digest_id
from cbm_daemon.events.parsing import parse_event

_UNIT_EVENT_TYPES = ("replacement", "swap", "failure", "recovery", "settlement")


def pinned_copies(
    log: LoggedRows, files: Sequence[EventFile], retracted: Sequence[Stored]
) -> Iterator[tuple[Stored, Event]]:
    """Yield each staff record that rests on a retracted reading, and a copy with fixed hours."""
    records = {found.number: found for stored in retracted for found in _resting_on(log, stored)}
    dated = list(_dated_hours(log, files)) if records else []
    for _, record in sorted(records.items()):
        array = log.equipment.current_names[record.array or ""]
        # The correction may have raised the hours of a row that is older than the record.
        earlier = (
            hours for name, time, hours in dated if name == array and time <= record.received
        )
        place = {"at_hours": max([record.hours or 0.0, *earlier])}
        fields = json.loads(record.body) | place | {"id": None, "corrects": digest_id(record.body)}
        with suppress(EventError):  # a record that no longer fits the array counts nowhere
            yield record, parse_event(log.equipment, fields, needs_hours=False, exported=True)


def _resting_on(log: LoggedRows, reading: Stored) -> Iterator[Stored]:
    """Yield the staff's records about units that have no hours and count at this reading."""
    names = log.equipment.current_names
    if reading.hours is None or (array := names.get(reading.array or "")) is None:
        return
    aliases = [alias for alias, current in names.items() if current == array]
    keys = log.store.events.keys(aliases, (reading.hours, reading.number), LATEST)
    for _, number in takewhile(lambda key: key[0] == reading.hours, keys):
        if number in log.imported or number in log.retracted_by_sync:
            continue
        stored = log.store.events.get(number)
        fields = json.loads(stored.body)
        if (
            stored.source == STAFF_SOURCE
            and fields["type"] in _UNIT_EVENT_TYPES
            and "hours" not in fields
        ):
            yield stored


def _dated_hours(log: LoggedRows, files: Sequence[EventFile]) -> Iterator[tuple[str, float, float]]:
    """Yield the array, the Unix time and the hours of each dated event in the files."""
    for event in (item.event for item in chain(*files) if isinstance(item, Good)):
        time = event.seconds(log.equipment.time_zone)
        if event.array and time and (hours := log.clocks[event.array].hours_of(event)):
            yield event.array, time, hours
