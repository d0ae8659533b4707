"""Holds the messages that have been received and not yet committed.

When the inbox is full, the daemon stops reading, and further messages wait at the broker.
"""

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
    """One received message, with the function that acknowledges it to the broker."""

    message: Message
    acknowledge: Callable[[], None]
    qos: int = 1


class Inbox:
    def __init__(self) -> None:
        self.has_room = asyncio.Event()
        self.has_room.set()
        self._deliveries: deque[Delivery] = deque()
        self._bytes = 0
        self._has_arrivals = asyncio.Event()

    def __len__(self) -> int:
        return len(self._deliveries)

    def put(self, delivery: Delivery) -> None:
        """Add a message, even to a full inbox. The caller must pause while `has_room` is clear."""
        self._deliveries.append(delivery)
        self._bytes += len(delivery.message.payload)
        self._has_arrivals.set()
        if len(self._deliveries) >= MAX_MESSAGES or self._bytes >= MAX_BYTES:
            self.has_room.clear()

    async def take(self, wait_seconds: float) -> list[Delivery]:
        """Return a batch of the oldest messages, or an empty list if none comes within the wait."""
        if not self._deliveries and wait_seconds:
            self._has_arrivals.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_seconds):
                    await self._has_arrivals.wait()
        batch: list[Delivery] = []
        enough = self._bytes - _BATCH_BYTES
        while self._deliveries and len(batch) < _BATCH_MESSAGES and self._bytes > enough:
            batch.append(self._deliveries.popleft())
            self._bytes -= len(batch[-1].message.payload)
        if len(self._deliveries) < MAX_MESSAGES // 2 and self._bytes < MAX_BYTES // 2:
            self.has_room.set()
        return batch
