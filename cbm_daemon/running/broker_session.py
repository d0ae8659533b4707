"""Stays connected to the broker, and keeps what is retained there equal to the status."""

import asyncio
import json
from collections import deque
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import NoReturn, Protocol

import structlog

from cbm_daemon.assessment.model import (
    Assessment,
)
from cbm_daemon.errors import LinkError, StorageError
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.post.array_monitor import News
from cbm_daemon.post.post import Post
from cbm_daemon.running.health import Health
from cbm_daemon.running.inbox import Inbox
from cbm_daemon.running.tasks import first_of
from cbm_daemon.running.worker import Worker

log = structlog.get_logger()

_FIRST_WAIT, _LONGEST_WAIT = 0.25, 5.0
_STABLE_SECONDS = 10.0  # a shorter connection, as against a client with our id, does not count
_QUEUED_STATUSES = 40


class Link(Protocol):
    """One connection. Every method may raise LinkError."""

    async def subscribe(self, topics: Sequence[str]) -> None: ...

    async def unsubscribe(self, topics: Sequence[str]) -> None: ...

    async def publish(self, topic: str, payload: str) -> None:
        """Retained. Returns once the broker has it."""

    async def watch(self) -> NoReturn:
        """Raises when the connection is lost."""


class Broker(Protocol):
    def connect(self, inbox: Inbox, will_topic: str) -> AbstractAsyncContextManager[Link]: ...


@dataclass(frozen=True)
class Topics:
    subscriptions: tuple[str, ...]
    prefix: str

    @property
    def online(self) -> str:
        return f"{self.prefix}/online"

    @property
    def summary(self) -> str:
        return f"{self.prefix}/summary"

    def of(self, array: str, leaf: str) -> str:
        return f"{self.prefix}/{array}/{leaf}"


class BrokerSession:
    def __init__(
        self, broker: Broker, topics: Topics, post: Post, worker: Worker, health: Health
    ) -> None:
        self.topics = topics
        self._broker, self._post, self._worker, self._health = broker, post, worker, health
        self._statuses: dict[str, deque[Assessment]] = {}
        self._outbox_waits, self._leaving = True, False
        self._summary: Document | None = None
        self._stirred = asyncio.Event()

    def announce(self, news: News) -> None:
        if self._health.broker_error is None:
            for assessment in news.assessments:
                queue = self._statuses.setdefault(
                    assessment["array"], deque(maxlen=_QUEUED_STATUSES)
                )
                queue.append(assessment)
        self._outbox_waits |= bool(news.recommendations)
        self._stirred.set()

    def leave(self) -> None:
        """Make `run` publish what is left, say that we are offline, and return."""
        self._leaving = True
        self._stirred.set()

    async def run(self, inbox: Inbox) -> None:
        wait, health = _FIRST_WAIT, self._health
        while not self._leaving:
            await inbox.has_room.wait()
            began = health.clocks.steady()
            try:
                async with self._broker.connect(inbox, self.topics.online) as link:
                    await first_of(link.watch(), self._serve(link))
            except LinkError as error:
                if health.broker_error != str(error):
                    log.warning("no connection to the broker; retrying", error=str(error))
                health.broker_error = str(error)
                lasted = health.clocks.steady() - began > _STABLE_SECONDS
                wait = _FIRST_WAIT if lasted else min(2 * wait, _LONGEST_WAIT)
                await asyncio.sleep(wait)

    async def _serve(self, link: Link) -> None:
        await link.subscribe(self.topics.subscriptions)
        await self._clear_leftovers(link)
        self._health.broker_error = None
        self._health.connections += 1
        log.info("subscribed", topics=list(self.topics.subscriptions))
        # The broker may have lost what it retained, so all of it is said again.
        status, self._summary, self._statuses = self._post.status, None, {}
        self.announce(News(list(status.assessments.values())))
        sent = await self._publish_outbox(link)
        for array in status.recommendations.keys() - sent:
            await link.publish(
                self.topics.of(array, "recommendation"), dumps(status.recommendations[array])
            )
        await self._publish_news(link)
        await link.publish(self.topics.online, "true")
        while not self._leaving:
            self._stirred.clear()
            await self._publish_news(link)
            with suppress(TimeoutError):
                async with asyncio.timeout(1):  # the summary also tells of the database's health
                    await self._stirred.wait()
        await self._publish_news(link)
        await link.publish(self.topics.online, "false")

    async def _publish_news(self, link: Link) -> None:
        statuses, self._statuses = self._statuses, {}
        for array, queue in statuses.items():
            for assessment in queue:
                await link.publish(self.topics.of(array, "status"), dumps(assessment))
        if self._outbox_waits:
            await self._publish_outbox(link)
        summary = self._post.status.summary() | {"storage_error": self._health.storage_error}
        if summary != self._summary:
            await link.publish(self.topics.summary, dumps(summary))
            self._summary = summary

    async def _publish_outbox(self, link: Link) -> set[str]:
        """Returns the arrays that they were about."""
        outbox, arrays = self._post.store.outbox, set()
        self._outbox_waits = False
        try:
            while waiting := await self._worker.call(partial(outbox.waiting, "mqtt", 20)):
                for _, content in waiting:
                    if (array := content["array"]) in self._post.equipment.arrays:
                        await link.publish(self.topics.of(array, "recommendation"), dumps(content))
                        arrays.add(array)
                await self._worker.call(partial(outbox.remove, [n for n, _ in waiting]))
        except StorageError:
            self._outbox_waits = True
        return arrays

    async def _clear_leftovers(self, link: Link) -> None:
        """A session and its retained verdicts outlive the configuration that made them."""
        memory, topics, arrays = self._post.store.memory, self.topics, self._post.equipment.arrays
        retained = [topics.of(a, leaf) for a in arrays for leaf in ("status", "recommendation")]
        now = [list(topics.subscriptions), [topics.online, topics.summary, *retained]]
        with suppress(StorageError):
            saved = await self._worker.call(partial(memory.get, "topics"))
            before = json.loads(saved) if saved else [[], []]
            if stale := sorted(set(before[0]) - set(now[0])):
                await link.unsubscribe(stale)
            for topic in sorted(set(before[1]) - set(now[1])):
                await link.publish(topic, "")
            if before != now:
                await self._worker.call(partial(memory.set, "topics", json.dumps(now)))
