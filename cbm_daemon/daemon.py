"""The loop: receive, validate, commit, acknowledge, apply, assess, commit the decision, publish."""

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

_POLL_SECONDS = 0.25  # for what other processes have written to the log
_LULL_SECONDS = 0.003  # a burst is over when nothing has come for this long
_BURST_SECONDS = 0.4  # the longest that a burst puts off the assessment
_FEW_EVENTS = 16  # so many waiting events get a published assessment each
_FAREWELL_SECONDS = 3.0
_STALL_SECONDS = 15.0


class Daemon:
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
        self._sources = sources
        self._fatal_messages = FatalMessages(scratchpad)
        topics = Topics(sources.filters, topic_prefix)
        self._session = BrokerSession(broker, topics, post, self.worker, health, self._decide)
        self._turned_at = health.clocks.steady()
        """When the loop last came round for more messages."""
        self._logged = PostStatus()

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Whatever is not acknowledged by then, the broker delivers again."""
        try:
            await first_of(self._work_until(stop), self._speak(), self.alert_sender.run(self.ready))
        finally:
            self.worker.close()

    async def act(self, request: Request) -> Document:
        """Store a staff action. When this returns, the status shows it."""
        post = self.post
        action = await self.worker.call(
            lambda: act(post.store, post.equipment, check(post, request), post.clock())
        )
        log.info("staff action", **{key: action[key] for key in ("action", "by", "recommendation")})
        with suppress(StorageError):  # it is stored, and will be decided on later
            stored = await self.worker.call(post.store.events.last_number)
            while await self._decide() and post.decided_number < stored:
                pass
        return action

    @property
    def stalled(self) -> bool:
        """One job has held the worker for so long that the verdicts may be stale."""
        held = self.health.clocks.steady() - self._turned_at > _STALL_SECONDS
        return held and self.ready.is_set() and not self.health.storage_error

    def problems(self) -> list[Sentence]:
        """Empty while events are received, stored and assessed."""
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
        await first_of(stop.wait(), self._work())
        self._session.leave()
        if self.health.broker_error is None:
            await asyncio.sleep(_FAREWELL_SECONDS)

    async def _speak(self) -> None:
        """Not before the history is caught up with, or an old verdict would go out as new."""
        await self.ready.wait()
        await first_of(
            self._session.run(self.inbox),
            keep_patterns(self.post, self.worker, self._announce),
            keep_shelves(self.post, self.worker, self._announce),
        )

    async def _work(self) -> None:
        steady = self.health.clocks.steady
        wait, undecided, decided_at = 0.0, 0, steady()
        while True:
            self._turned_at = steady()
            if batch := await self.inbox.take(wait):
                has_room = await self._commit(batch) < BATCH  # they wait in memory too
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
        """Returns how many events now wait for a decision."""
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
        """Returns whether more may be waiting."""
        news, more = await self.worker.attempt("decisions", self._step)
        self._announce(news)
        return more

    def _announce(self, news: News) -> None:
        self._session.announce(news)
        log_changes(self._logged, self.post.status, news)
        self._logged = self.post.status

    def _step(self) -> tuple[News, bool]:
        began = self.health.clocks.steady()
        news = self.post.step(1 if self.post.backlog() <= _FEW_EVENTS else BATCH)
        if news and news.assessments:
            self.health.assessments += len(news.assessments)
            self.health.assessment_seconds += self.health.clocks.steady() - began
        return news or News(), self.post.has_work()
