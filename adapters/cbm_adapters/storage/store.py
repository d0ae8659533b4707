"""Builds the core's `Store` on one SQLite connection."""

from cbm_adapters.storage.connection import Connection
from cbm_adapters.storage.events import SqliteEvents, SqliteRetractions
from cbm_adapters.storage.records import (
    SqliteDecisions,
    SqliteMemory,
    SqliteOutbox,
    SqliteSavedStates,
)
from cbm_daemon.post.ports import Store


def sqlite_store(db: Connection) -> Store:
    return Store(
        db.transaction,
        SqliteEvents(db),
        SqliteRetractions(db),
        SqliteSavedStates(db),
        SqliteDecisions(db),
        SqliteOutbox(db),
        SqliteMemory(db),
    )
