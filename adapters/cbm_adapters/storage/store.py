"""The core's Store, on one SQLite connection."""

from cbm_adapters.storage.connection import Connection
from cbm_adapters.storage.events import SqliteEvents, SqliteRetractions
from cbm_adapters.storage.records import (
    SqliteCheckpoints,
    SqliteDecisions,
    SqliteMemory,
    SqliteOutbox,
)
from cbm_daemon.post.ports import Store


def sqlite_store(db: Connection) -> Store:
    return Store(
        db.transaction,
        SqliteEvents(db),
        SqliteRetractions(db),
        SqliteCheckpoints(db),
        SqliteDecisions(db),
        SqliteOutbox(db),
        SqliteMemory(db),
    )
