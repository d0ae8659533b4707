"""Makes and restores backups. Each copy is checked before it is given its final name."""

import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from cbm_adapters.storage.connection import Connection, connect, connect_read_only, translating
from cbm_adapters.storage.lock import deciding
from cbm_adapters.storage.ownership import give_to_owner
from cbm_adapters.storage.replacing import replace_database
from cbm_adapters.storage.store import sqlite_store
from cbm_adapters.storage.users import put_into_backup, take_from_backup
from cbm_daemon.config import Equipment
from cbm_daemon.errors import StorageError
from cbm_daemon.post.interruptions import restores
from cbm_daemon.post.ports import Store

_POST_NAME = "post name"  # in the store's memory


def remember_post_name(store: Store, name: str) -> None:
    """Lets `cbm restore` notice a copy of another post's database."""
    if store.memory.get(_POST_NAME) != name:
        store.memory.set(_POST_NAME, name)


def post_name_in(backup: Path) -> str | None:
    """Returns the name of the post that made a backup. Backups of formats 1 to 4 have none."""
    with closing(connect_read_only(backup)) as db:
        return sqlite_store(db).memory.get(_POST_NAME) if db.has_tables() else None


def back_up(database: Path, target: Path, post_name: str) -> None:
    """Copies one moment of the database into a single file, whoever is writing to it."""
    draft = _checked_copy(database, target)
    try:
        put_into_backup(database, draft)
        with translating(str(target)), closing(sqlite3.connect(draft)) as db, db:
            db.execute("insert or replace into memory values (?, ?)", (_POST_NAME, post_name))
        draft.replace(target)
    except OSError as error:
        raise StorageError(f"{target}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def restore(backup: Path, database: Path, suffix: str, equipment: Equipment) -> Path | None:
    """Puts a backup in the database's place, and returns where the previous database is kept."""
    with deciding(database) as alone:
        if not alone:
            raise StorageError(f"a daemon is running on {database}; stop it first")
        draft, aside = _checked_copy(backup, database), Path(f"{database}.{suffix}")
        try:
            _prepare(draft, database, equipment)
            take_from_backup(draft, database)
        except BaseException:
            draft.unlink()
            raise
        give_to_owner(draft, database)
        try:
            with translating(str(database)):
                return aside if replace_database(database, draft, aside) else None
        except OSError as error:
            raise StorageError(f"{database}: {error.strerror}") from None


def _prepare(draft: Path, database: Path, equipment: Equipment) -> None:
    with closing(connect(draft)) as db:
        store, replaced = sqlite_store(db), restores.UNKNOWN
        # The present database may be missing or damaged, which is why people restore.
        with suppress(StorageError, ValueError), closing(connect_read_only(database)) as present:
            replaced = restores.read_replaced(sqlite_store(present), store, equipment)
        restores.prepare(store, replaced, equipment, time.time())


def _checked_copy(source: Path, beside: Path) -> Path:
    draft = Path(f"{beside}.{os.getpid()}.partial")
    try:
        with closing(connect_read_only(source)) as original, translating(str(beside)):
            if not original.has_tables():
                raise StorageError(f"{source} is empty")
            original.check_pages()
            with closing(sqlite3.connect(draft)) as copy:
                original.raw.backup(copy)
                copy.execute("pragma journal_mode = delete")
        # The copy is opened anew, so that the file is checked and not SQLite's cache of it.
        with translating(str(beside)), closing(sqlite3.connect(draft)) as copy:
            Connection(copy, f"the copy of {source}").check_pages(indexes=True)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    return draft
