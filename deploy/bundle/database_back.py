"""Restores the database when an upgrade is undone.

The earlier release cannot open a database that the new release has migrated to a later format. So
it gets the backup from before the upgrade, and `carry_over.sql` adds the events that have arrived
since. The work is done on a copy, the *draft*, which replaces the database only at the end.

Like switch.py, this module uses only the standard library. `replacing.py` is a link to the daemon's
own module of that name.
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
    """Replaces the database with the backup plus the later events, and keeps the replaced file.

    Returns a message for the person, which says what the database now holds and what is lost.
    """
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
    """Holds the daemon's own lock, so that none can start. Raises DaemonRunning if one has it."""
    lock_file = Path(f"{database.resolve()}.lock")
    with closing(sqlite3.connect(lock_file, isolation_level=None)) as lock:
        try:
            lock.executescript("pragma journal_mode = off; begin exclusive")
        except sqlite3.OperationalError:
            raise DaemonRunning(f"a daemon is running on {database}; stop it first") from None
        _give_to_service(lock_file, database)
        yield


def _give_to_service(file: Path, database: Path) -> None:
    """Gives a file to the database's owner, since the installer runs as root and the daemon does
    not.
    """
    owner = (database if database.exists() else database.parent).stat()
    os.chown(file, owner.st_uid, owner.st_gid)


def _start_draft(backup: Path, draft: Path) -> None:
    """Makes the draft a fresh copy of the backup."""
    Path(f"{draft}-journal").unlink(missing_ok=True)  # left by an interrupted attempt
    shutil.copyfile(backup, draft)
    with closing(sqlite3.connect(draft)) as db, db:
        # A backup carries the users in this row. A live database keeps them in a file of its own.
        db.execute("delete from memory where name = 'users'")


def _carry_over(database: Path, draft: Path) -> bool:
    """Runs `carry_over.sql` on the draft. Returns False if the database is damaged or empty."""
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
    """Copies the later events that a damaged database still yields into the draft.

    Returns sentences that say what is lost.
    """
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
    """Reads the later events forwards and backwards, each time until a damaged page stops it."""
    found = set[tuple[object, ...]]()
    for direction in ("asc", "desc"):
        sql = f"select {_EVENT_COLUMNS} from events where number > ? order by number {direction}"
        address = f"{database.absolute().as_uri()}?mode=ro"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as damaged:
            found.update(damaged.execute(sql, [after_number]))
    return found
