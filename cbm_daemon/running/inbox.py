"""Messages that are received but not yet committed. When it is full, the broker has to wait."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from cbm_daemon.post.intake import Message

MAX_MESSAGES = 10_000
MAX_BYTES = 8_000_000
_BATCH_MESSAGES, _BATCH_BYTES = 1000, 150_000


class Delivery(NamedTuple):
    message: Message
    acknowledge: Callable[[], None]
    qos: int = 1


class Inbox:
    def __init__(self) -> None:
        self.has_room = asyncio.Event()
        self.has_room.set()
        self._deliveries: deque[Delivery] = deque()
        self._bytes = 0
        self._stirred = asyncio.Event()

    def __len__(self) -> int:
        return len(self._deliveries)

    def put(self, delivery: Delivery) -> None:
        """Never refuses. The sender must stop reading while `has_room` is clear."""
        self._deliveries.append(delivery)
        self._bytes += len(delivery.message.payload)
        self._stirred.set()
        if len(self._deliveries) >= MAX_MESSAGES or self._bytes >= MAX_BYTES:
            self.has_room.clear()

    async def take(self, wait_seconds: float) -> list[Delivery]:
        """Empty if nothing comes in time."""
        if not self._deliveries and wait_seconds:
            self._stirred.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_seconds):
                    await self._stirred.wait()
        batch: list[Delivery] = []
        enough = self._bytes - _BATCH_BYTES
        while self._deliveries and len(batch) < _BATCH_MESSAGES and self._bytes > enough:
            batch.append(self._deliveries.popleft())
            self._bytes -= len(batch[-1].message.payload)
        if len(self._deliveries) < MAX_MESSAGES // 2 and self._bytes < MAX_BYTES // 2:
            self.has_room.set()
        return batch
