"""Puts the events of files into the log, and counts what becomes of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from cbm_adapters.files.event_files import Bad, Good
from cbm_daemon.config import Equipment
from cbm_daemon.events.event import IMPORT_PREFIX, Event, event_ids
from cbm_daemon.post.history.array_log import work
from cbm_daemon.post.ports import Store

MOST_LISTED = 1000
_BATCH_WORK = 4000  # in plain events

_Item = TypeVar("_Item", bound=Good | Bad)


@dataclass
class Tally:
    valid: int = 0
    new: int = 0
    duplicate: int = 0
    bad: int = 0
    duplicate_rows: list[tuple[str, str]] = field(default_factory=list)
    """The file and the place of the first ones."""
    bad_rows: list[Bad] = field(default_factory=list)
    """The first ones."""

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


def load(store: Store, equipment: Equipment, items: Iterable[Good | Bad], time: float) -> Tally:
    """A running daemon can write while each batch is being read."""
    tally = Tally()
    for batch in batches(items):
        with store.transaction():
            for item in batch:
                tally.count(item)
                source = source_of(item)
                if isinstance(item, Bad):
                    reason = f"{item.place}: {item.reason}".encode(errors="backslashreplace")
                    store.events.reject(item.as_bytes(), reason.decode(), source, time)
                elif append(store, equipment, item, source, time) is None:
                    tally.count_duplicate(item)
                else:
                    tally.new += 1
    return tally


def source_of(item: Good | Bad) -> str:
    return IMPORT_PREFIX + item.file.encode(errors="backslashreplace").decode()


def batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    batch: list[_Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += work(item.event) if isinstance(item, Good) else 10
        if size >= _BATCH_WORK:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def append(store: Store, equipment: Equipment, item: Good, source: str, time: float) -> int | None:
    """The array's name is part of an event's identity, so an old export keeps its old name."""
    event = item.event
    if event.array and (former := equipment.arrays[event.array].former_names):
        if any(_is_logged(store, _under(event, name)) for name in (event.array, *former)):
            return None
        if item.named_array in former:
            event = _under(event, item.named_array)
    return store.events.append(event, source, time)


def _under(event: Event, array: str) -> Event:
    return event._replace(array=array, fields=event.fields | {"array": array})


def _is_logged(store: Store, event: Event) -> bool:
    digest = event_ids(event.serialised()[0])[-1]
    return store.retractions.find(digest, None, 1 << 62) is not None
