"""Reads the whole log out, for an export."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.connection import Connection, connect_read_only
from cbm_adapters.storage.events import MAX_REJECTS
from cbm_daemon.config import Equipment
from cbm_daemon.errors import StorageError
from cbm_daemon.events.event import OLD_HISTORY_PREFIX, Event, MeterEvent, RetractionEvent
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.payloads import Document
from cbm_daemon.state.hours.readings import Clock


@contextmanager
def one_moment(database: Path) -> Iterator[Connection]:
    """Opens the database so that all queries see one moment, whatever a daemon adds meanwhile."""
    with closing(connect_read_only(database)) as db:
        db.run("begin")
        if not db.value("select 1 from sqlite_schema"):
            raise StorageError(f"{database} is empty")
        yield db


def event_count(db: Connection) -> int:
    return int(db.value("select count(*) from events"))


def event_bodies(db: Connection, equipment: Equipment) -> Iterator[str]:
    """Yields each event's JSON in order of arrival, including the retracted events."""
    clocks = {old: Clock.of(equipment, name) for old, name in equipment.current_names.items()}

    def parsed(array: str, body: str) -> Event:
        return parse_stored(equipment, equipment.current_names[array], body)

    # In pages, so that a reader who stops halfway leaves no cursor open on a closed database.
    columns = "number, array, hours, body, source, void"
    sql, last = f"select {columns} from events where number > ? order by number limit 50", 0
    while page := list(db.rows(sql, (last,))):
        for _, array, hours, body, source, void in page:
            old = source.startswith(OLD_HISTORY_PREFIX)
            known = hours is not None and array in clocks and not (void and '"hours":' in body)
            if old or (known and _counts_elsewhere(clocks[array], parsed(array, body), hours)):
                yield f'{body[:-1]},"counted_hours":{hours!r}}}'
            else:
                yield body
        last = page[-1][0]


def _counts_elsewhere(clock: Clock, event: Event, hours: float) -> bool:
    """Whether another database could not tell the event's hours from the event alone."""
    return not isinstance(event, RetractionEvent | MeterEvent) and clock.hours_of(event) != hours


def rejects(db: Connection) -> list[Document]:
    """Returns the rejected messages, oldest first."""
    return [
        {"received": datetime.fromtimestamp(found["received"], UTC).isoformat(timespec="seconds")}
        | {name: found[name] for name in ("source", "reason", "repeats", "content")}
        for found in reversed(Archive(db).rejects(MAX_REJECTS))
    ]
