"""Opens the database safely, and turns SQLite's errors into ours."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from cbm_adapters.storage.ownership import give_to_owner
from cbm_adapters.storage.replacing import is_damage
from cbm_adapters.storage.schema import KNOWN, MIGRATIONS
from cbm_daemon.errors import StorageError

_BUSY_SECONDS = 20.0
OLDEST_SQLITE = (3, 33)  # the first to know the table sqlite_schema
_PRAGMAS = (
    "journal_mode = wal",
    "synchronous = full",
    "journal_size_limit = 16000000",
    # Each event touches a random page of the index of digests.
    "cache_size = -8000",
    "wal_autocheckpoint = 3000",
)


class Connection:
    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self.raw, self.name = connection, name
        self._db = Database(connection, execute_plugins=False, recursive_triggers=False)

    def run(self, sql: str, values: Sequence[Any] = ()) -> sqlite3.Cursor:
        try:
            return self.raw.execute(sql, values)
        except sqlite3.Error as error:
            raise _translated(self.name, error) from error

    def rows(self, sql: str, values: Sequence[Any] = ()) -> Iterator[Any]:
        cursor = self.run(sql, values)
        with translating(self.name), closing(cursor):
            yield from cursor

    def value(self, sql: str, values: Sequence[Any] = ()) -> Any:
        """Returns the first column of the first row, or None if there is no row."""
        found = list(self.rows(f"{sql} limit 1", values))
        return found[0][0] if found else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Runs the block as one transaction.

        It takes the write lock at the start, because SQLite cannot make a transaction wait for the
        lock once it has begun to read.
        """
        with translating(self.name):
            if self.raw.in_transaction:
                with self._db.atomic():
                    yield
                return
            self.raw.execute("begin immediate")
            try:
                yield
                self._db.commit()
            finally:
                self._db.rollback()

    def has_tables(self) -> bool:
        return bool(self.value("select 1 from sqlite_schema"))

    def check_format(self) -> None:
        with translating(self.name):
            tables = set(self._db.table_names()) - {MIGRATIONS.migrations_table}
            applied = [migration.name for migration in MIGRATIONS.applied(self._db)]
        if unknown := [name for name in applied if name not in KNOWN]:
            raise StorageError(
                f"{self.name} was written by a newer cbm-daemon (format {unknown[-1]}); "
                "install that version. The file has not been changed"
            )
        if tables and not applied:
            raise StorageError(f"{self.name} is not a cbm-daemon database; it has not been changed")

    def check_pages(self, *, indexes: bool = False) -> None:
        """Raises StorageError if the file is damaged.

        With `indexes` it also compares each index with its table, which takes several times as
        long.
        """
        [(verdict,), *_] = self.rows(f"pragma {'integrity' if indexes else 'quick'}_check(1)")
        if verdict != "ok":
            raise _damaged(self.name, " ".join(verdict.split()))

    def migrate(self) -> None:
        with translating(self.name):
            if MIGRATIONS.pending(self._db):
                with self.transaction():
                    MIGRATIONS.apply(self._db)

    def close(self) -> None:
        self.raw.close()


def connect(
    path: Path, *, check_pages: bool = False, wait_seconds: float = _BUSY_SECONDS
) -> Connection:
    """Opens the database for writing, and creates or migrates it as needed.

    A file that is damaged, another program's or a newer release's is refused and left unchanged.
    """
    if existed := _has_content(path):
        with closing(connect_read_only(path)) as reader:
            if check_pages:
                reader.check_pages()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"{path.parent}: {error.strerror}") from None
    connection = _open(path.absolute().as_uri(), str(path))
    try:
        if not existed:
            give_to_owner(path, path)
        for pragma in _PRAGMAS:
            list(connection.rows(f"pragma {pragma}"))
        connection.migrate()
    except StorageError:
        connection.close()
        raise
    connection.run(f"pragma busy_timeout = {wait_seconds * 1000:.0f}").close()
    return connection


def connect_read_only(path: Path) -> Connection:
    connection = _open(f"{path.absolute().as_uri()}?mode=ro", str(path))
    try:
        connection.check_format()
    except StorageError:
        connection.close()
        raise
    return connection


def connect_in_memory(copy_of: Path | None = None) -> Connection:
    connection = _open(":memory:", str(copy_of or "the database in memory"))
    if copy_of and _has_content(copy_of):
        with closing(connect_read_only(copy_of)) as source, translating(source.name):
            source.raw.backup(connection.raw)
    connection.migrate()
    return connection


def marks(values: Sequence[object]) -> str:
    return ", ".join("?" * len(values))


@contextmanager
def translating(name: str) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise _translated(name, error) from error


def _has_content(path: Path) -> bool:
    try:
        return path.stat().st_size > 0
    except FileNotFoundError:
        return False
    except OSError as error:
        raise StorageError(f"{path}: {error.strerror}") from None


def _open(uri: str, name: str) -> Connection:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StorageError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and "
            f"{'.'.join(map(str, OLDEST_SQLITE))} or later is needed"
        )
    with translating(name):
        # The daemon opens it on one thread and then uses it only on another.
        raw = sqlite3.connect(
            uri, timeout=_BUSY_SECONDS, uri=True, isolation_level=None, check_same_thread=False
        )
        return Connection(raw, name)


def _translated(name: str, error: sqlite3.Error) -> StorageError:
    if is_damage(error):
        return _damaged(name, str(error))
    return StorageError(f"{name}: {error}")


def _damaged(name: str, detail: str) -> StorageError:
    return StorageError(
        f"{name} is damaged ({detail}). It has not been overwritten: "
        "move it aside and restore a backup"
    )
