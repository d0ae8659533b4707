"""Opens the database when the daemon starts, and alerts the staff if that fails."""

import asyncio
import os
import shutil
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager, closing, suppress
from pathlib import Path

import structlog

from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import Connection, connect
from cbm_adapters.storage.lock import deciding
from cbm_adapters.web.server import serving_problem
from cbm_daemon.errors import CbmError, StorageError
from cbm_daemon.post.alerts import notice
from cbm_daemon.running.alert_delivery import Channel, send_without_outbox
from cbm_daemon.running.tasks import first_of
from cbm_daemon.sentences import Sentence, say

log = structlog.get_logger()

_RETRY_SECONDS = 2.0
_ALERT_SECONDS = 15.0  # after a failed start, the exit waits this long at most for the alert
_TEMPORARY_ERRORS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_BUSY")


class AlreadyRunning(CbmError):
    """Another process holds the database's lock. That one watches the post, so no alert is sent."""


@asynccontextmanager
async def opened_database(
    settings: Settings, channels: Sequence[Channel], stop: asyncio.Event | None
) -> AsyncIterator[Connection]:
    """Locks and opens the database for as long as the block runs.

    If the failure may be temporary, as with a full disk, the staff are alerted and the daemon keeps
    trying until `stop` is set. If it will last, as with a damaged file, they are alerted and the
    `StorageError` is raised.
    """
    path = settings.post.database
    with ExitStack() as stack:
        try:
            db = await _open_with_retries(settings, channels, stop or asyncio.Event(), stack)
        except StorageError as error:
            await _alert_once(path, channels, say("cannot_start", error=str(error)))
            raise
        with suppress(OSError):
            _alerted_file(path).unlink()
        yield db


async def _open_with_retries(
    settings: Settings, channels: Sequence[Channel], stop: asyncio.Event, stack: ExitStack
) -> Connection:
    """Tries to open the database every two seconds. Meanwhile the page shows what is wrong."""
    path = settings.post.database
    if isinstance(opened := _try_to_open(path, stack), Connection):
        return opened
    problem = say("cannot_start", error=str(opened))
    log.error("cannot open the database; retrying", error=str(opened))
    alerting = asyncio.create_task(_alert(channels, problem))
    try:
        async with serving_problem(settings, problem):
            while not isinstance(opened, Connection):
                await first_of(stop.wait(), asyncio.sleep(_RETRY_SECONDS))
                if stop.is_set():
                    raise CbmError(f"stopped before the database could be opened: {opened}")
                opened = _try_to_open(path, stack)
    finally:
        alerting.cancel()
    return opened


def _try_to_open(path: Path, stack: ExitStack) -> Connection | StorageError:
    """Locks and opens the database, and leaves it to `stack` to close both.

    An error that may be temporary is returned, and any other error is raised.
    """
    try:
        with ExitStack() as attempt:
            # A command such as `cbm replace` may hold the lock for a moment, so wait for it.
            if not attempt.enter_context(deciding(path, wait_seconds=2)):
                raise AlreadyRunning(f"another cbm process is already running on {path}")
            db = attempt.enter_context(closing(connect(path, check_pages=True, wait_seconds=2)))
            stack.push(attempt.pop_all())
            return db
    except StorageError as error:
        cause = getattr(error.__cause__, "sqlite_errorname", "")
        if cause.startswith(_TEMPORARY_ERRORS) or _is_full(path.parent):
            return error
        raise


def _is_full(folder: Path) -> bool:
    """Returns whether the folder's disk is full.

    If there is no room to create the database, SQLite reports only that it cannot open the file.
    """
    try:
        return shutil.disk_usage(folder).free == 0
    except OSError:
        return False


async def _alert(channels: Sequence[Channel], problem: Sentence) -> None:
    alert = notice("cannot_start", problem)
    await asyncio.gather(*(send_without_outbox(channel, alert) for channel in channels))


async def _alert_once(database: Path, channels: Sequence[Channel], problem: Sentence) -> None:
    """Sends the alert to each recipient who has not had it yet.

    After a failed start, systemd starts the daemon again every few seconds. A file therefore
    records who has been told, until a start succeeds.
    """
    if not channels:
        return
    file, receipts = _alerted_file(database), set[str]()
    with suppress(OSError, UnicodeError):
        receipts.update(file.read_text().split())
    sending = (channel.send([notice("cannot_start", problem)], receipts) for channel in channels)
    with suppress(TimeoutError):
        async with asyncio.timeout(_ALERT_SECONDS):
            await asyncio.gather(*sending, return_exceptions=True)
    with suppress(OSError):
        file.write_text("\n".join(receipts.copy()))


def _alerted_file(database: Path) -> Path:
    """Returns the path of the file that records who has been told of a failed start.

    It is in systemd's runtime folder if there is one, because the database's folder may be
    unwritable.
    """
    folder = Path(os.environ.get("RUNTIME_DIRECTORY", database.parent))
    return folder / f"{database.name}.alerted"
