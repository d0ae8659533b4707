"""The service's main loop, which takes each message from the broker to a published verdict.

Each message is validated and committed to the log, and only then acknowledged to the broker. A
crash before the commit therefore loses nothing, because the broker delivers the message again. The
post then applies and assesses the new events, and commits its decision. A crash between the two
commits is repaired at the next start, when the post catches up with its log.

The overview of `running/` lists the tasks that run beside this loop.
"""

import asyncio
from contextlib import suppress

import structlog

from cbm_daemon.errors import StorageError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.array_record import News
from cbm_daemon.post.intake import Receipt, Sources, receive
from cbm_daemon.post.interruptions.fatal_messages import FatalMessages
from cbm_daemon.post.ports import Scratchpad
from cbm_daemon.post.post import BATCH, Post
from cbm_daemon.post.staff import Request, act, check
from cbm_daemon.post.status import PostStatus
from cbm_daemon.running.alert_sender import AlertPolicy, AlertSender
from cbm_daemon.running.broker_session import BrokerSession
from cbm_daemon.running.change_log import log_changes
from cbm_daemon.running.health import Health
from cbm_daemon.running.inbox import Delivery, Inbox
from cbm_daemon.running.link import Broker, Topics
from cbm_daemon.running.pattern_keeper import keep_patterns
from cbm_daemon.running.shelf_keeper import keep_shelves
from cbm_daemon.running.subscriptions import PROBE
from cbm_daemon.running.tasks import first_of
from cbm_daemon.running.worker import RETRY_SECONDS, Worker
from cbm_daemon.sentences import Sentence, say

log = structlog.get_logger()

_POLL_SECONDS = 0.25  # The log is checked this often for events that a `cbm` command has written.
_LULL_SECONDS = 0.003  # A burst is over when no message has come for this long.
_BURST_SECONDS = 0.4  # A burst puts off the assessment for at most this long.
_FEW_EVENTS = 16  # If no more events than this are waiting, each gets an assessment of its own.
_FAREWELL_SECONDS = 3.0  # At a stop, the last messages have this long to be published.
_STALL_SECONDS = 15.0


class Daemon:
    """Runs one post as a service. The web page and the metrics read `post.status` and `health`."""

    def __init__(
        self,
        post: Post,
        broker: Broker,
        sources: Sources,
        topic_prefix: str,
        policy: AlertPolicy,
        health: Health,
        scratchpad: Scratchpad,
    ) -> None:
        self.post, self.health, self.inbox = post, health, Inbox()
        self.worker = Worker(health)
        self.alert_sender = AlertSender(policy, post, self.worker, health)
        self.ready = asyncio.Event()
        """Set once the post has caught up with the events that were in its log at the start."""
        self._sources = sources
        self._fatal_messages = FatalMessages(scratchpad)
        topics = Topics(sources.filters, topic_prefix)
        self._session = BrokerSession(broker, topics, post, self.worker, health, self._decide)
        self._polled_at = health.clocks.steady()
        """When the loop last looked for messages, on the steady clock."""
        self._logged = PostStatus()

    async def run(self, stop: asyncio.Event) -> None:
        """Run until `stop` is set. The broker delivers again whatever is still unacknowledged."""
        try:
            await first_of(
                self._work_until(stop),
                self._connect_when_ready(),
                self.alert_sender.run(self.ready),
            )
        finally:
            self.worker.close()

    async def act(self, request: Request) -> Document:
        """Check and store a staff action, and wait until the post's status shows it."""
        post = self.post
        action = await self.worker.call(
            lambda: act(post.store, post.equipment, check(post, request), post.clock())
        )
        log.info("staff action", **{key: action[key] for key in ("action", "by", "recommendation")})
        with suppress(StorageError):  # The action is stored, and will be decided on later.
            stored = await self.worker.call(post.store.events.last_number)
            while await self._decide() and post.decided_number < stored:
                pass
        return action

    @property
    def stalled(self) -> bool:
        """Whether one job has held the worker thread for so long that verdicts may be stale."""
        held = self.health.clocks.steady() - self._polled_at > _STALL_SECONDS
        return held and self.ready.is_set() and not self.health.storage_error

    def problems(self) -> list[Sentence]:
        """List what keeps events from being received, stored or assessed. Empty means healthy."""
        health, found = self.health, []
        if health.storage_error:
            found.append(say("storage", error=health.storage_error))
        elif not self.ready.is_set():
            found.append(say("starting"))
        elif self.stalled:
            found.append(say("stalled"))
        if health.broker_error and self.ready.is_set():
            found.append(say("no_broker", error=health.broker_error))
        found += health.faults.values()
        broken = [name for name, a in self.post.status.assessments.items() if a["error"]]
        return found + [say("not_assessed", array=name) for name in broken]

    async def _work_until(self, stop: asyncio.Event) -> None:
        """Work until `stop` is set, and then give the session time to say that we are offline."""
        await first_of(stop.wait(), self._work())
        self._session.leave()
        if self.health.broker_error is None:
            await asyncio.sleep(_FAREWELL_SECONDS)

    async def _connect_when_ready(self) -> None:
        """Connect to the broker and start the slow computations, once the daemon is ready.

        While the post is still catching up with its log, an old verdict would go out as new.
        """
        await self.ready.wait()
        await first_of(
            self._session.run(self.inbox),
            keep_patterns(self.post, self.worker, self._announce),
            keep_shelves(self.post, self.worker, self._announce),
        )

    async def _work(self) -> None:
        """Commit the messages that arrive, and decide on them, for ever.

        A single message is decided on at once. A burst is first committed until it pauses, so that
        its events can be assessed together.
        """
        steady = self.health.clocks.steady
        wait, undecided, decided_at = 0.0, 0, steady()
        while True:
            self._polled_at = steady()
            if batch := await self.inbox.take(wait):
                # Undecided events are also held in memory, so their number is limited.
                has_room = await self._commit(batch) < BATCH
                undecided += len(batch)
                if undecided > 1 and has_room and steady() - decided_at < _BURST_SECONDS:
                    wait = _LULL_SECONDS
                    continue
            try:
                wait = 0.0 if await self._decide() else _POLL_SECONDS
            except StorageError:
                wait = RETRY_SECONDS
            undecided, decided_at = 0, steady()
            if wait == _POLL_SECONDS:
                self.ready.set()

    async def _commit(self, batch: list[Delivery]) -> int:
        """Store and acknowledge the messages, and return how many events now await a decision."""
        events = [delivery for delivery in batch if delivery.message.payload != PROBE]

        def store() -> tuple[Receipt, int]:
            post, sent = self.post, [delivery.message for delivery in events]
            with self._fatal_messages.watching(sent) as groups:
                receipt = receive(
                    post.store, post.equipment, self._sources, groups, post.clock(), post.repeats
                )
            return receipt, post.expect(receipt.accepted)

        receipt, waiting = await self.worker.insist("events", store)
        for delivery in batch:
            delivery.acknowledge()
        self.health.count(receipt, events[-1].message.topic if events else "")
        if unsafe := next((delivery for delivery in events if delivery.qos == 0), None):
            self.health.note_qos_0(unsafe.message.topic)
        await self._session.subscriptions.heard([delivery.message.topic for delivery in batch])
        for topic, reason in receipt.reasons[:20]:
            log.warning("event rejected", topic=topic, reason=reason)
        return waiting

    async def _decide(self) -> bool:
        """Have the post take one step, announce the results, and tell whether work is left."""
        news, more = await self.worker.attempt("decisions", self._step)
        self._announce(news)
        return more

    def _announce(self, news: News) -> None:
        self._session.announce(news)
        log_changes(self._logged, self.post.status, news)
        self._logged = self.post.status

    def _step(self) -> tuple[News, bool]:
        """Take one step of the post, on the worker thread. Also tell whether work is left."""
        began = self.health.clocks.steady()
        news = self.post.step(1 if self.post.backlog() <= _FEW_EVENTS else BATCH)
        if news and news.assessments:
            self.health.assessments += len(news.assessments)
            self.health.assessment_seconds += self.health.clocks.steady() - began
        return news or News(), self.post.has_work()
