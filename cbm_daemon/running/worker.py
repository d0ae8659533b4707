"""The thread that works on the database and the arrays, to keep the asyncio loop responsive."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import structlog

from cbm_daemon.errors import StorageError
from cbm_daemon.running.health import Health

log = structlog.get_logger()
T = TypeVar("T")

RETRY_SECONDS = 1.0


class Worker:
    """Runs jobs one at a time on a single thread, so that they need no locks."""

    def __init__(self, health: Health) -> None:
        self._errors = health.storage_errors
        self._thread = ThreadPoolExecutor(1, "worker")

    async def call(self, job: Callable[[], T]) -> T:
        """Run the job on the worker thread, and return its result or raise its error."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    async def attempt(self, name: str, job: Callable[[], T]) -> T:
        """Run the job once. Raise StorageError if it fails in any way.

        After a failure, the daemon is unhealthy until a job of the same `name` succeeds.
        """
        try:
            result = await self.call(job)
        except Exception as error:
            expected = isinstance(error, StorageError)
            if self._errors.get(name) != (text := str(error) if expected else repr(error)):
                log.error(
                    "cannot work with the database", job=name, error=text, exc_info=not expected
                )
            self._errors[name] = text
            raise StorageError(text) from error
        if self._errors.pop(name, None):
            log.info("the database works again", job=name)
        return result

    async def insist(self, name: str, job: Callable[[], T]) -> T:
        """Attempt the job every `RETRY_SECONDS` until it succeeds."""
        while True:
            try:
                return await self.attempt(name, job)
            except StorageError:
                await asyncio.sleep(RETRY_SECONDS)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
