"""Lets only one process at a time make decisions on a database.

The lock is an exclusive SQLite transaction on a small file beside the database. That works wherever
the database does, and the system frees it when a process is killed.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from cbm_adapters.storage.ownership import give_to_owner
from cbm_daemon.errors import StorageError


@contextmanager
def deciding(database: Path, wait_seconds: float = 0.0) -> Iterator[bool]:
    """Tries to take the lock for the block, and yields whether it succeeded."""
    path = Path(f"{database.resolve()}.lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(path, timeout=wait_seconds, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise StorageError(f"cannot create {path}: {error}") from error
    with closing(lock):
        give_to_owner(path, database)
        try:
            lock.execute("pragma journal_mode = off")
            lock.execute("begin exclusive")
            held = True
        except sqlite3.Error as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise StorageError(f"cannot lock {path}: {error}") from error
            held = False
        yield held
