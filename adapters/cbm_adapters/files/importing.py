"""Appends the events of files to the log, and counts the new, duplicate and bad ones."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from cbm_adapters.files.corrections.comparison import Comparison, Sync, path_of, sheet_of
from cbm_adapters.files.corrections.logged_rows import retraction_of
from cbm_adapters.files.corrections.versions import Version, remember
from cbm_adapters.files.events.event_file import Bad, EventFile, Good
from cbm_adapters.files.past import ImportMeters
from cbm_daemon.config import Equipment
from cbm_daemon.engine.saved_states import cost_of
from cbm_daemon.events.event import (
    IMPORT_PREFIX,
    OLD_HISTORY_PREFIX,
    STAFF_SOURCE,
    Event,
    digest_id,
)
from cbm_daemon.events.parsing import with_fields
from cbm_daemon.post.history.old_history import WhichMeter
from cbm_daemon.post.ports import Store
from cbm_daemon.post.post import IMPORT_UNDER_WAY

MOST_LISTED = 1000
_BATCH_COST = 4000  # in the units of `cost_of`, where a heartbeat costs 1

_Item = TypeVar("_Item", bound=Good | Bad)


@dataclass
class Tally:
    """The counts that an import reports. The lists of rows stop at `MOST_LISTED`."""

    valid: int = 0
    new: int = 0
    old: int = 0
    """How many of the new events count at earlier hours than the log had already reached."""
    duplicate: int = 0
    bad: int = 0
    duplicate_rows: list[tuple[str, str]] = field(default_factory=list)
    """The file and the place of each duplicate."""
    bad_rows: list[Bad] = field(default_factory=list)
    guesses: list[tuple[str, str, WhichMeter]] = field(default_factory=list)
    """The file, the array and the chosen hour meter, wherever the meter had to be guessed."""

    def count(self, item: Good | Bad) -> None:
        if isinstance(item, Good):
            self.valid += 1
            return
        self.bad += 1
        if self.bad <= MOST_LISTED:
            self.bad_rows.append(item._replace(content=None))

    def count_duplicate(self, item: Good) -> None:
        self.duplicate += 1
        if self.duplicate <= MOST_LISTED:
            self.duplicate_rows.append((item.file, item.place))


def check(items: Iterable[Good | Bad]) -> Tally:
    """Count the valid and bad items without writing anything."""
    tally = Tally()
    for item in items:
        tally.count(item)
    return tally


def load(
    store: Store,
    equipment: Equipment,
    files: Sequence[EventFile],
    comparison: Comparison,
    sync: Sync,
    clock: Callable[[], float],
    which_meter: WhichMeter | None = None,
) -> Tally:
    """Append the files' events to the log, make the changes in `sync`, and return the counts.

    Each batch has a transaction of its own, so a running daemon can store its events in between.
    `IMPORT_UNDER_WAY` keeps the daemon from deciding until the last batch is in, because half a
    history could call for work that the other half has done.
    """
    tally, time = Tally(), clock()
    meters = ImportMeters(store, equipment, which_meter)
    versions = []
    try:
        with store.transaction():
            source = source_of(files[0].source.name)
            for stored in sync.retracted:
                store.events.append(retraction_of(stored), source, time)
            store.memory.set(IMPORT_UNDER_WAY, str(clock()))
        for file, held in zip(files, comparison.held, strict=True):
            tally.guesses += meters.survey(file)
            numbers: set[int | None] = set(held)
            for batch in batches(_with_copies(file, sync)):
                with store.transaction():
                    numbers.update(_load_one(store, meters, item, tally, time) for item in batch)
                    store.memory.set(IMPORT_UNDER_WAY, str(clock()))
            logged = frozenset(filter(None, numbers))
            versions.append(Version(path_of(file), sheet_of(file), logged))
        # The earlier versions are needed only while a later sync could retract their events.
        awaits_sync = comparison.missing and not sync.retracted
        earlier = comparison.others + (comparison.versions if awaits_sync else [])
        with store.transaction():
            for record, copy in sync.staff_copies:
                store.events.append(retraction_of(record), source, time)
                store.events.append(copy, STAFF_SOURCE, record.received)
            remember(store.memory, earlier + versions)
    finally:
        with store.transaction():
            store.memory.set(IMPORT_UNDER_WAY, "")
    return tally


def _with_copies(file: EventFile, sync: Sync) -> Iterator[Good | Bad]:
    """Yield the file's items, with a copy in place of each event that `sync` logs again."""
    for item in file:
        if sync.copies and isinstance(item, Good):
            yield item._replace(event=sync.copies.get(item.event.serialised()[1], item.event))
        else:
            yield item


def _load_one(
    store: Store, meters: ImportMeters, item: Good | Bad, tally: Tally, time: float
) -> int | None:
    """Store a good event or reject a bad row. Return the event's number if it is new."""
    tally.count(item)
    if isinstance(item, Bad):
        reason = f"{item.place}: {item.reason}".encode(errors="backslashreplace")
        store.events.reject(item.as_bytes(), reason.decode(), source_of(item.file), time)
        return None
    old_hours = meters.old_hours(item.event)
    source = source_of(item.file, IMPORT_PREFIX if old_hours is None else OLD_HISTORY_PREFIX)
    if (number := append(store, meters.equipment, item, source, time)) is None:
        tally.count_duplicate(item)
        return None
    if old_hours is not None:
        store.events.move(number, old_hours)
    tally.old += meters.follow(number, item.event, old_hours)
    tally.new += 1
    return number


def source_of(file: str, prefix: str = IMPORT_PREFIX) -> str:
    """Return the source under which the log stores this file's events."""
    return prefix + file.encode(errors="backslashreplace").decode()


def batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    """Group the items into batches that each take about the same time to process."""
    batch: list[_Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += cost_of(item.event) if isinstance(item, Good) else 10
        if size >= _BATCH_COST:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def append(store: Store, equipment: Equipment, item: Good, source: str, time: float) -> int | None:
    """Store the event and return its number, or return None if it is a duplicate.

    The array's name is part of an event's identity. So a duplicate is also sought under the array's
    former names, and an event from an old export is stored under the name that it had.
    """
    event = item.event
    if event.array and (former := equipment.arrays[event.array].former_names):
        if any(
            _is_logged(store, with_fields(event, array=name)) for name in (event.array, *former)
        ):
            return None
        if item.named_array in former:
            event = with_fields(event, array=item.named_array)
    return store.events.append(event, source, time)


def _is_logged(store: Store, event: Event) -> bool:
    digest = digest_id(event.serialised()[0])
    return store.retractions.find(digest, None, 1 << 62) is not None
