"""The one safe way to put another database in the place of the post's.

Renaming is not safe. A program that still has the old file open, such as a forgotten `sqlite3`
shell, would share its write-ahead log with the new file and corrupt both ("How To Corrupt An SQLite
Database File", section 2.5). So SQLite itself copies the new content into the old file, in one
transaction, and whoever has it open simply sees the new content.

`cbm restore` and the installer's way back both use this module. The installer carries a copy, so it
must import nothing but the standard library.
"""

import os
import shutil
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

_WRITER_WAIT_SECONDS = 10.0
_BUSY_OR_LOCKED = (5, 6)  # SQLite's result codes


def replace_database(database: Path, draft: Path, aside: Path) -> bool:
    """Gives `database` the content of `draft`, and keeps its present content as `aside`.

    The caller must keep the daemon away. The draft is used up. Returns whether there was a database
    to keep. Raises OSError or sqlite3.Error, and has then changed nothing.
    """
    existed = database.exists()
    try:
        if existed:
            database.chmod(database.stat().st_mode | stat.S_IRUSR | stat.S_IWUSR)
            _copy_owner_and_mode(database, draft)
        if not (existed and _overwrite(database, draft, aside)):
            _rename_into_place(database, draft, aside)
    finally:
        draft.unlink(missing_ok=True)
    return existed


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


def _overwrite(database: Path, draft: Path, aside: Path) -> bool:
    """Returns False if the database is too damaged for SQLite to open."""
    try:
        with closing(sqlite3.connect(database, timeout=_WRITER_WAIT_SECONDS)) as live:
            with closing(sqlite3.connect(aside)) as kept:
                _copy_owner_and_mode(database, aside)
                live.backup(kept, progress=_give_up_if_locked)
            with closing(sqlite3.connect(draft)) as new:
                live.execute("pragma synchronous = full")
                new.backup(live, progress=_give_up_if_locked)
    except sqlite3.Error as error:
        aside.unlink(missing_ok=True)
        if is_damage(error):
            return False
        raise
    return True


def _give_up_if_locked(status: int, _pages_left: int, _pages: int) -> None:
    """Python would try again for ever."""
    if status in _BUSY_OR_LOCKED:
        raise sqlite3.OperationalError("another program is writing to the database; close it first")


def _rename_into_place(database: Path, draft: Path, aside: Path) -> None:
    """The old write-ahead log goes aside too, or it would be applied to the new file."""
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    for ending in ("", "-wal", "-shm"):
        if (old := Path(f"{database}{ending}")).exists():
            old.replace(f"{aside}{ending}")
    draft.replace(database)


def _copy_owner_and_mode(source: Path, target: Path) -> None:
    shutil.copymode(source, target)
    if os.geteuid() == 0:
        os.chown(target, source.stat().st_uid, source.stat().st_gid)
