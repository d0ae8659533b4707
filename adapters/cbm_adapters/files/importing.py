"""Puts the events of files into the log, and counts what becomes of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from cbm_adapters.files.events.event_file import Bad, Good
from cbm_adapters.files.past import Past
from cbm_daemon.config import Equipment
from cbm_daemon.engine.saved_states import work_of
from cbm_daemon.events.event import IMPORT_PREFIX, OLD_HISTORY_PREFIX, Event, digest_id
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
    files: Iterable[Iterable[Good | Bad]],
    clock: Callable[[], float],
    which_meter: WhichMeter | None = None,
) -> Tally:
    """A running daemon can write while each batch is being read. It decides when all are in."""
    tally, time = Tally(), clock()
    past = Past(store, equipment, which_meter)
    try:
        for file in files:
            tally.guesses += past.survey(file)
            for batch in batches(file):
                with store.transaction():
                    for item in batch:
                        _load_one(store, past, item, tally, time)
                    store.memory.set(IMPORT_UNDER_WAY, str(clock()))
    finally:
        with store.transaction():
            store.memory.set(IMPORT_UNDER_WAY, "")
    return tally


def _load_one(store: Store, past: Past, item: Good | Bad, tally: Tally, time: float) -> None:
    tally.count(item)
    if isinstance(item, Bad):
        reason = f"{item.place}: {item.reason}".encode(errors="backslashreplace")
        store.events.reject(item.as_bytes(), reason.decode(), source_of(item), time)
        return
    old_hours = past.old_hours(item.event)
    source = source_of(item, IMPORT_PREFIX if old_hours is None else OLD_HISTORY_PREFIX)
    if (number := append(store, past.equipment, item, source, time)) is None:
        tally.count_duplicate(item)
        return
    if old_hours is not None:
        store.events.move(number, old_hours)
    tally.old += past.follow(number, item.event, old_hours)
    tally.new += 1


def source_of(item: Good | Bad, prefix: str = IMPORT_PREFIX) -> str:
    return prefix + item.file.encode(errors="backslashreplace").decode()


def batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    batch: list[_Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += work_of(item.event) if isinstance(item, Good) else 10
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
