"""Stays connected to the broker, and notices a connection that keeps being cut."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

import structlog

from cbm_daemon.errors import LinkError, StorageError
from cbm_daemon.post.array_record import News
from cbm_daemon.post.interruptions.restores import BEHIND
from cbm_daemon.post.post import Post
from cbm_daemon.running.health import Health
from cbm_daemon.running.inbox import Inbox
from cbm_daemon.running.link import Broker, Link, PublishRefused, Topics
from cbm_daemon.running.publisher import Publisher
from cbm_daemon.running.subscriptions import SubscriptionCheck
from cbm_daemon.running.tasks import first_of
from cbm_daemon.running.worker import Worker
from cbm_daemon.sentences import say

log = structlog.get_logger()

_FIRST_WAIT, _LONGEST_WAIT = 0.25, 5.0  # These are the seconds between attempts to connect.
# Two daemons with the same client id cut each other off at each attempt to connect. So a connection
# that lasts this long shows that no other daemon has our id.
_STABLE_SECONDS = 15.0
_SUSPICIOUS_CUTS = 3
_TOPICS = "topics"  # The key under which `store.memory` keeps the topics that were last used.


class BrokerSession:
    """Connects to the broker, subscribes and publishes, and connects again after any error.

    When events may have been lost, as with a session that the broker has forgotten, it tells the
    post that the log may have a gap.
    """

    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        post: Post,
        worker: Worker,
        health: Health,
        decide: Callable[[], Awaitable[object]],
    ) -> None:
        self.topics, self._decide = topics, decide
        self.subscriptions = SubscriptionCheck(topics.subscriptions, post, worker, health)
        self._had_session = post.store.memory.get(_TOPICS) is not None
        self._restored = bool(post.store.memory.get(BEHIND))
        self._broker, self._post, self._worker, self._health = broker, post, worker, health
        self._publisher = Publisher(topics, post, worker, health)
        self._leaving = False
        self._has_news = asyncio.Event()
        self._short_connections = 0
        """How many connections in a row were set up, and have not lasted `_STABLE_SECONDS`."""

    def announce(self, news: News) -> None:
        """Queue the results of a step for publishing."""
        self._publisher.announce(news)
        self._has_news.set()

    def leave(self) -> None:
        """Make `run` publish what is left, say that we are offline, and return."""
        self._leaving = True
        self._has_news.set()

    async def run(self, inbox: Inbox) -> None:
        wait, health = _FIRST_WAIT, self._health
        while not self._leaving:
            await inbox.has_room.wait()
            began = health.clocks.steady()
            self.subscriptions.begin_round()
            try:
                async with self._broker.connect(inbox, self.topics.online) as link:
                    await first_of(link.watch(), self._serve(link, inbox))
            except LinkError as error:
                if health.broker_error != str(error):
                    log.warning("no connection to the broker; retrying", error=str(error))
                health.broker_error = str(error)
                if self._short_connections >= _SUSPICIOUS_CUTS:
                    shared = say("client_id_shared", client_id=self._broker.client_id)
                    if health.set_fault("client_id_shared", "", shared):
                        self._post.gaps.suspected = "gap_client_id"
                lasted = health.clocks.steady() - began > _STABLE_SECONDS
                wait = _FIRST_WAIT if lasted else min(2 * wait, _LONGEST_WAIT)
                await asyncio.sleep(wait)

    async def _serve(self, link: Link, inbox: Inbox) -> None:
        """Use one connection until the daemon leaves. A lost connection raises LinkError."""
        # This comes first: if the connection is cut, the next would find a session and see no loss.
        self._suspect_gap(link)
        await link.subscribe(self.topics.subscriptions)
        self._had_session = True
        if self._post.gaps.suspected:
            with suppress(StorageError):  # The gap stays suspected until it can be stored.
                await self._decide()
        await self._clear_leftovers(link)
        self._health.broker_error = None
        self._health.connections += 1
        log.info("subscribed", topics=list(self.topics.subscriptions))
        await self._publisher.publish_all(link)
        self._short_connections += 1
        await first_of(self._keep_publishing(link), self.subscriptions.run(link, inbox))
        await self._publisher.publish_news(link)
        await self._publisher.publish_online(link, False)

    def _suspect_gap(self, link: Link) -> None:
        """Tell the post if events may be missing after a restored database or a lost session."""
        if self._restored:
            self._post.gaps.suspected, self._restored = "gap_restore", False
        elif self._had_session and link.session_lost:
            log.warning("the broker has lost our session, and the events that waited in it")
            self._post.gaps.suspected = "gap_session"

    async def _keep_publishing(self, link: Link) -> None:
        steady = self._health.clocks.steady
        began = steady()
        while not self._leaving:
            self._has_news.clear()
            await self._publisher.publish_news(link)
            if steady() - began > _STABLE_SECONDS:
                self._short_connections = 0
                self._health.clear_fault("client_id_shared", "")
            with suppress(TimeoutError):
                # The summary includes the daemon's health, which changes without any news.
                async with asyncio.timeout(1):
                    await self._has_news.wait()

    async def _clear_leftovers(self, link: Link) -> None:
        """Remove the subscriptions and retained messages of an earlier configuration.

        The broker would otherwise keep them, such as the last verdict of an array that has been
        removed.
        """
        memory, topics, arrays = self._post.store.memory, self.topics, self._post.equipment.arrays
        retained = [topics.of(a, leaf) for a in arrays for leaf in ("status", "recommendation")]
        now = [list(topics.subscriptions), [topics.online, topics.alive, topics.summary, *retained]]
        with suppress(StorageError):
            saved = await self._worker.call(partial(memory.get, _TOPICS))
            before = json.loads(saved) if saved else [[], []]
            if stale := sorted(set(before[0]) - set(now[0])):
                await link.unsubscribe(stale)
            for topic in sorted(set(before[1]) - set(now[1])):
                with suppress(PublishRefused):  # The broker's ACL may forbid the old prefix.
                    await link.publish(topic, "")
            if before != now:
                await self._worker.call(partial(memory.set, _TOPICS, json.dumps(now)))
