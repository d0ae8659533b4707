"""Puts the events of files into the log, and counts what becomes of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from cbm_adapters.files.corrections.comparison import Comparison, Sync, path_of, sheet_of
from cbm_adapters.files.corrections.logged_rows import retraction_of
from cbm_adapters.files.corrections.versions import Version, remember
from cbm_adapters.files.events.event_file import Bad, EventFile, Good
from cbm_adapters.files.past import Past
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
_BATCH_WORK = 4000  # in heartbeats

_Item = TypeVar("_Item", bound=Good | Bad)


@dataclass
class Tally:
    valid: int = 0
    new: int = 0
    old: int = 0
    """Of the new: those that stay in the past."""
    duplicate: int = 0
    bad: int = 0
    duplicate_rows: list[tuple[str, str]] = field(default_factory=list)
    """The file and the place of the first ones."""
    bad_rows: list[Bad] = field(default_factory=list)
    """The first ones."""
    guesses: list[tuple[str, str, WhichMeter]] = field(default_factory=list)
    """The file, the array, and the meter off which its readings were taken to be."""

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
    """A running daemon can write while each batch is being read. It decides when all are in."""
    tally, time = Tally(), clock()
    past = Past(store, equipment, which_meter)
    versions = []
    try:
        with store.transaction():
            source = source_of(files[0].source.name)
            for stored in sync.retracted:
                store.events.append(retraction_of(stored), source, time)
            store.memory.set(IMPORT_UNDER_WAY, str(clock()))
        for file, held in zip(files, comparison.held, strict=True):
            tally.guesses += past.survey(file)
            numbers: set[int | None] = set(held)
            for batch in batches(_with_copies(file, sync)):
                with store.transaction():
                    numbers.update(_load_one(store, past, item, tally, time) for item in batch)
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
    for item in file:
        if sync.copies and isinstance(item, Good):
            yield item._replace(event=sync.copies.get(item.event.serialised()[1], item.event))
        else:
            yield item


def _load_one(store: Store, past: Past, item: Good | Bad, tally: Tally, time: float) -> int | None:
    """Returns the number of a new event."""
    tally.count(item)
    if isinstance(item, Bad):
        reason = f"{item.place}: {item.reason}".encode(errors="backslashreplace")
        store.events.reject(item.as_bytes(), reason.decode(), source_of(item.file), time)
        return None
    old_hours = past.old_hours(item.event)
    source = source_of(item.file, IMPORT_PREFIX if old_hours is None else OLD_HISTORY_PREFIX)
    if (number := append(store, past.equipment, item, source, time)) is None:
        tally.count_duplicate(item)
        return None
    if old_hours is not None:
        store.events.move(number, old_hours)
    tally.old += past.follow(number, item.event, old_hours)
    tally.new += 1
    return number


def source_of(file: str, prefix: str = IMPORT_PREFIX) -> str:
    return prefix + file.encode(errors="backslashreplace").decode()


def batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    batch: list[_Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += cost_of(item.event) if isinstance(item, Good) else 10
        if size >= _BATCH_WORK:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def append(store: Store, equipment: Equipment, item: Good, source: str, time: float) -> int | None:
    """The array's name is part of an event's identity, so an old export keeps its old name."""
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
