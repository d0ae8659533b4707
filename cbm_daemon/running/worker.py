"""The one thread that touches the database and the arrays, so that the loop stays responsive."""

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
    def __init__(self, health: Health) -> None:
        self._errors = health.storage_errors
        self._thread = ThreadPoolExecutor(1, "worker")

    async def call(self, job: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    async def attempt(self, name: str, job: Callable[[], T]) -> T:
        """If it fails, the daemon is unhealthy until a job of this name succeeds."""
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
        """Attempt it until it succeeds."""
        while True:
            try:
                return await self.attempt(name, job)
            except StorageError:
                await asyncio.sleep(RETRY_SECONDS)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
