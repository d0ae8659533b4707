"""Reads the whole log out, for an export."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.connection import Connection, connect_read_only
from cbm_adapters.storage.events import MAX_REJECTS
from cbm_daemon.errors import StorageError
from cbm_daemon.events.payloads import Document


@contextmanager
def one_moment(database: Path) -> Iterator[Connection]:
    """Every query sees the same database, whatever a running daemon adds meanwhile."""
    with closing(connect_read_only(database)) as db:
        db.run("begin")
        if not db.value("select 1 from sqlite_schema"):
            raise StorageError(f"{database} is empty")
        yield db


def event_count(db: Connection) -> int:
    return int(db.value("select count(*) from events"))


def event_bodies(db: Connection) -> Iterator[str]:
    """In order of arrival, retracted ones included."""
    # In pages, so that a reader who stops halfway leaves no cursor open on a closed database.
    sql, last = "select number, body from events where number > ? order by number limit 50", 0
    while page := list(db.rows(sql, (last,))):
        yield from (body for _, body in page)
        last = page[-1][0]


def rejects(db: Connection) -> list[Document]:
    """Oldest first."""
    return [
        {"received": datetime.fromtimestamp(found["received"], UTC).isoformat(timespec="seconds")}
        | {name: found[name] for name in ("source", "reason", "repeats", "content")}
        for found in reversed(Archive(db).rejects(MAX_REJECTS))
    ]
