"""Opens the daemon's database, and tells people when that cannot be done."""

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
_ALERT_SECONDS = 15.0  # the longest that an alert puts off the exit
_PASSING = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_BUSY")


class AlreadyRunning(CbmError):
    """The post is being watched, so nobody needs an alert."""


@asynccontextmanager
async def opened_database(
    settings: Settings, channels: Sequence[Channel], stop: asyncio.Event | None
) -> AsyncIterator[Connection]:
    """It waits for a disk that is full. For what will not mend, it alerts and raises."""
    path = settings.post.database
    with ExitStack() as stack:
        try:
            db = await _open_patiently(settings, channels, stop or asyncio.Event(), stack)
        except StorageError as error:
            await _alert_once(path, channels, say("cannot_start", error=str(error)))
            raise
        with suppress(OSError):
            _alerted_file(path).unlink()
        yield db


async def _open_patiently(
    settings: Settings, channels: Sequence[Channel], stop: asyncio.Event, stack: ExitStack
) -> Connection:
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
    """Returns an error that may pass by itself, and raises any other."""
    try:
        with ExitStack() as attempt:
            # A command that writes holds the lock for a moment too, so it is waited for.
            if not attempt.enter_context(deciding(path, wait_seconds=2)):
                raise AlreadyRunning(f"another cbm process is already running on {path}")
            db = attempt.enter_context(closing(connect(path, check_pages=True, wait_seconds=2)))
            stack.push(attempt.pop_all())
            return db
    except StorageError as error:
        cause = getattr(error.__cause__, "sqlite_errorname", "")
        if cause.startswith(_PASSING) or _is_full(path.parent):
            return error
        raise


def _is_full(folder: Path) -> bool:
    """SQLite says only that it cannot open a file that there is no room to create."""
    try:
        return shutil.disk_usage(folder).free == 0
    except OSError:
        return False


async def _alert(channels: Sequence[Channel], problem: Sentence) -> None:
    alert = notice("cannot_start", problem)
    await asyncio.gather(*(send_without_outbox(channel, alert) for channel in channels))


async def _alert_once(database: Path, channels: Sequence[Channel], problem: Sentence) -> None:
    """A supervisor starts us again every few seconds, so a file notes who has been told."""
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
    """In systemd's folder if there is one, as the database's may be what cannot be written."""
    folder = Path(os.environ.get("RUNTIME_DIRECTORY", database.parent))
    return folder / f"{database.name}.alerted"
