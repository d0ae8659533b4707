"""Gives the earlier program a database that it can open: its backup, with the events since.

Like switch.py, it needs only the standard library. `replacing.py` is a link to the daemon's own
module.
"""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from replacing import is_damage, replace_database

_CARRY_OVER = Path(__file__).with_name("carry_over.sql")
_EVENT_COLUMNS = "number, digest, id, type, array, hours, body, source, received"


class DaemonRunning(Exception):
    """The database is in use, and has not been changed."""


def put_database_back(database: Path, backup: Path, stamp: str) -> str:
    """Returns what to tell the person: what the database now holds, and what is lost."""
    draft, aside = Path(f"{database}.partial"), Path(f"{database}.replaced-{stamp}")
    with _keeping_daemon_away(database):
        _start_draft(backup, draft)
        is_whole = database.exists() and _carry_over(database, draft)
        if not is_whole:
            _start_draft(backup, draft)
            loss = _salvage(database, draft)
        _give_to_service(draft, database)
        kept = f" The other is {aside}." if replace_database(database, draft, aside) else ""
    if is_whole:
        return f"{database} is as before the upgrade, with the events since.{kept}"
    return f"{database} was damaged or missing, so it is now the backup {backup}. {loss}{kept}"


@contextmanager
def _keeping_daemon_away(database: Path) -> Iterator[None]:
    lock_file = Path(f"{database.resolve()}.lock")
    with closing(sqlite3.connect(lock_file, isolation_level=None)) as lock:
        try:
            lock.executescript("pragma journal_mode = off; begin exclusive")
        except sqlite3.OperationalError:
            raise DaemonRunning(f"a daemon is running on {database}; stop it first") from None
        _give_to_service(lock_file, database)
        yield


def _give_to_service(file: Path, database: Path) -> None:
    owner = (database if database.exists() else database.parent).stat()
    os.chown(file, owner.st_uid, owner.st_gid)


def _start_draft(backup: Path, draft: Path) -> None:
    Path(f"{draft}-journal").unlink(missing_ok=True)  # of an attempt that was broken off
    shutil.copyfile(backup, draft)
    with closing(sqlite3.connect(draft)) as db, db:
        db.execute("delete from memory where name = 'users'")  # only a backup holds them there


def _carry_over(database: Path, draft: Path) -> bool:
    """Returns False if the database is damaged, or has been emptied."""
    try:
        with closing(sqlite3.connect(draft)) as db:
            db.execute("attach ? as later", [str(database)])
            if not db.execute("select 1 from later.sqlite_schema").fetchall():
                return False
            db.executescript(f"begin; {_CARRY_OVER.read_text()} commit")
    except sqlite3.Error as error:
        if is_damage(error):
            return False
        raise
    return True


def _salvage(database: Path, draft: Path) -> str:
    """Adds the events that can still be read to the draft, and returns what is lost in words."""
    with closing(sqlite3.connect(draft)) as db, db:
        [(last_number, last_time)] = db.execute("select max(number), received from events")
        events = _readable_events(database, last_number or 0)
        marks = ", ".join("?" for _ in _EVENT_COLUMNS.split(","))
        db.executemany(f"insert or ignore into events ({_EVENT_COLUMNS}) values ({marks})", events)
        # This makes the daemon doubt its state until BSKK sends a snapshot.
        db.execute("insert or replace into memory values ('restored behind', 'yes')")
    since = time.strftime("%Y-%m-%d %H:%M", time.localtime(last_time)) if last_time else "the start"
    return (
        f"Of the events since {since}, {len(events)} could be read and are kept. Any others are "
        "lost, as are notes and acknowledgements since the upgrade. Have BSKK send a snapshot, and "
        "record again any work that the history lacks."
    )


def _readable_events(database: Path, after_number: int) -> set[tuple[object, ...]]:
    """Reads from both ends, each time until a damaged page stops it."""
    found = set[tuple[object, ...]]()
    for direction in ("asc", "desc"):
        sql = f"select {_EVENT_COLUMNS} from events where number > ? order by number {direction}"
        address = f"{database.absolute().as_uri()}?mode=ro"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as damaged:
            found.update(damaged.execute(sql, [after_number]))
    return found
