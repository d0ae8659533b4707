"""Keeps a command that root runs from leaving files which the service cannot write."""

import os
from pathlib import Path

from cbm_daemon.errors import StorageError


def give_to_owner(file: Path, database: Path) -> None:
    """If we are root, gives a file to the owner of the database.

    If the database is missing or is root's, the owner of its folder gets the file. SQLite itself
    does the same for the write-ahead log.
    """
    if os.geteuid() != 0:
        return
    try:
        places = (place.stat() for place in (database, database.parent) if place.exists())
        if owner := next((found for found in places if found.st_uid != 0), None):
            os.chown(file, owner.st_uid, owner.st_gid, follow_symlinks=False)
    except OSError as error:
        raise StorageError(f"{file}: cannot give it to its owner: {error.strerror}") from None
