"""Keeps one line in a small file beside the database, which outlasts a killed process.

The daemon notes there which message it is reading. If that message kills the daemon, the next start
finds the note and can set the message aside. The file is never synced to disk, so writing it is
cheap.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import structlog

from cbm_adapters.storage.ownership import give_to_owner

log = structlog.get_logger()

_BYTES = 64  # each line is padded to this, so that it overwrites the previous line


@dataclass(frozen=True)
class FileScratchpad:
    descriptor: int

    def read(self) -> str:
        return os.pread(self.descriptor, _BYTES, 0).decode(errors="replace").strip()

    def write(self, line: str) -> None:
        with suppress(OSError):  # a full disk is the database's to report
            os.pwrite(self.descriptor, line.encode().ljust(_BYTES), 0)


@contextmanager
def scratchpad(database: Path) -> Iterator[FileScratchpad]:
    path = Path(f"{database}.reading")
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o640)
        give_to_owner(path, database)
    except OSError as error:  # no reason to leave the post unwatched
        log.warning("a message that kills the daemon cannot be set aside", error=str(error))
        descriptor = os.open(os.devnull, os.O_RDWR)
    try:
        yield FileScratchpad(descriptor)
    finally:
        os.close(descriptor)
