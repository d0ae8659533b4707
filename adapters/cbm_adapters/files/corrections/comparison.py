"""Finds how the imported files differ from their earlier versions, and plans the changes."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cbm_adapters.files.corrections.logged_rows import LoggedRows
from cbm_adapters.files.corrections.staff_records import pinned_copies
from cbm_adapters.files.corrections.versions import Journal, Span, Version, earlier_versions
from cbm_adapters.files.events.event_file import EventFile, Good
from cbm_daemon.engine.ports import Stored
from cbm_daemon.errors import CbmError, quote, suggest
from cbm_daemon.events.event import Event, HeartbeatEvent, MeasurementEvent, RetractionEvent


@dataclass
class Comparison:
    held: list[set[int]]
    """For each file, the numbers of its events that are in the log already."""
    missing: list[Stored] = field(default_factory=list)
    """The events of earlier versions that still count, and that the files no longer have."""
    returned: list[Good] = field(default_factory=list)
    """The rows that an earlier sync has retracted, and that the files have again."""
    kept: list[tuple[Stored, Version]] = field(default_factory=list)
    """The events that the files no longer have but another journal does, each with that journal."""
    unrelated: list[Version] = field(default_factory=list)
    """The files that have the same name or some of the same rows, but seem to be other journals."""
    versions: list[Version] = field(default_factory=list)
    """The earlier versions of the files."""
    others: list[Version] = field(default_factory=list)
    """All other files that have been imported."""


@dataclass
class Sync:
    """The changes that make the log agree with the files."""

    retracted: list[Stored] = field(default_factory=list)
    copies: dict[bytes, Event] = field(default_factory=dict)
    """The copy to log in place of a row's event, by the digest of that event."""
    staff_copies: list[tuple[Stored, Event]] = field(default_factory=list)
    """The staff's records to retract, each with the copy that replaces it after the files' events.
    """


def compare(log: LoggedRows, files: Sequence[EventFile], replaces: Collection[str]) -> Comparison:
    """Compare the files with their earlier versions, without changing the log.

    `replaces` names earlier files that count as versions of these, however much they differ.
    """
    found = Comparison([set() for _ in files])
    earlier = earlier_versions(log.store.memory, log.imported)
    named = _versions_named(earlier, replaces)
    if not earlier:
        return found
    journal = _match_with_log(log, files, found)
    same = {*journal.versions_among(earlier, log.standing), *named}
    counting = log.standing.keys() - log.restored_by_staff
    lacking = {version: (counting & version.numbers) - journal.held for version in earlier}
    found.others = others = [version for version in earlier if version not in same]
    found.versions = [version for version in earlier if version in same]
    for number in sorted(set[int]().union(*(lacking[version] for version in same))):
        stored = log.store.events.get(number)
        if other := next((version for version in others if number in version.numbers), None):
            found.kept.append((stored, other))
        else:
            found.missing.append(stored)
    names = {Path(path).name for path in journal.paths}
    found.unrelated = [
        v for v in others if lacking[v] and (v.name in names or v.numbers & journal.held)
    ]
    return found


def plan_sync(log: LoggedRows, files: Sequence[EventFile], found: Comparison) -> Sync:
    """Return the retractions and copies that would make the log agree with the files."""
    sync = Sync(list(found.missing))
    for item in found.returned:
        sync.copies[item.event.serialised()[1]] = log.find(item.event).next_copy
    for file in files if any(found.held) else ():
        for number, event in _out_of_place(log, file, found.missing):
            sync.retracted.append(log.store.events.get(number))
            sync.copies[event.serialised()[1]] = log.find(event).next_copy
    sync.staff_copies += pinned_copies(log, files, sync.retracted)
    return sync


def path_of(file: EventFile) -> str:
    return str(file.source.path.resolve())


def sheet_of(file: EventFile) -> str:
    return (file.source.sheet or "").lower()


def _versions_named(earlier: Sequence[Version], names: Collection[str]) -> list[Version]:
    """Return the versions with these paths or file names. An unknown name raises CbmError."""
    found = []
    for name in names:
        paths = (name, str(Path(name).resolve()))
        exact = [version for version in earlier if version.path in paths]
        if not (named := exact or [version for version in earlier if version.name == name]):
            advice = suggest(name, {version.name for version in earlier})
            raise CbmError(f"no file {quote(name)} has been imported; {advice}")
        found += named
    return found


def _match_with_log(log: LoggedRows, files: Sequence[EventFile], found: Comparison) -> Journal:
    """Look up the files' events in the log, and return the files as one `Journal`.

    This also fills in `found.held` and `found.returned`.
    """
    clocks, spans = log.clocks, dict[str | None, Span]()
    returned: dict[int, Good] = {}
    retracted: set[int | None] = set()
    for file, held in zip(files, found.held, strict=True):
        for item in _good(file):
            event = item.event
            if (number := log.find(event).number) is not None:
                held.add(number)
                if number in log.retracted_by_sync:
                    returned[number] = item
            if isinstance(event, RetractionEvent):  # an export includes retracted events
                retracted.add(log.number_with_id(event.event_id))
            elif event.array and (hours := clocks[event.array].hours_of(event)) is not None:
                least, most = spans.get(event.array, (hours, hours))
                spans[event.array] = min(least, hours), max(most, hours)
    found.returned = [item for number, item in returned.items() if number not in retracted]
    names = log.equipment.current_names
    spans |= {former: spans[name] for former, name in names.items() if name in spans}
    # Earlier releases knew a file by its path as it was typed. Standard input has no path.
    typed = (file.source.name for file in files if file.source.name == str(file.source.path))
    paths = frozenset([*typed, *map(path_of, files)])
    return Journal(paths, sheet_of(files[0]), frozenset[int]().union(*found.held), spans)


def _out_of_place(
    log: LoggedRows, file: EventFile, missing: Sequence[Stored]
) -> Iterator[tuple[int, Event]]:
    """Yield the number and event of each row that must be logged again to keep its place.

    A repair with no hours counts at the reading before it, and events of equal hours count in the
    order of logging. So if a failure is corrected, its unchanged repair must be logged again after
    it.
    """
    clocks, gone = log.clocks, {(stored.array, stored.hours) for stored in missing}
    last_hours: dict[str, float] = {}
    last_number: dict[str, float] = defaultdict(float)  # the highest logged at `last_hours`
    seen: set[int | None] = {None}
    for item in _good(file):
        event, number = item.event, log.find(item.event).number
        if (array := event.array) is None or isinstance(event, RetractionEvent):
            continue
        is_new = number is None or number in log.retracted_by_sync
        if not is_new and (number in seen or log.store.retractions.is_void(number or 0)):
            continue
        seen.add(number)
        hours = clocks[array].hours_of(event)
        if hours is not None and hours != last_hours.get(array):
            last_hours[array], last_number[array] = hours, 0
        if (row := log.standing.get(number or 0)) and _depends_on_order(event, hours):
            lost_its_reading = hours is None and (row.array, row.hours) in gone
            is_misplaced = lost_its_reading or row.number < last_number[array]
            if is_misplaced and row.number not in log.restored_by_staff:
                is_new = True
                yield row.number, event
        last_number[array] = math.inf if is_new else max(last_number[array], number or 0)


def _depends_on_order(event: Event, hours: float | None) -> bool:
    """Tell whether the event's effect depends on its place in the order of logging."""
    is_routine = isinstance(event, HeartbeatEvent | MeasurementEvent)
    return event.counted_hours is None and (hours is None or not is_routine)


def _good(file: EventFile) -> Iterable[Good]:
    return (item for item in file if isinstance(item, Good))
