"""Finds out whether each subscription really delivers.

Mosquitto grants a subscription that its ACL denies, and then drops the messages. The only proof
is a message that arrives, so a probe is published to each topic that has been quiet.
"""

import asyncio
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal, NoReturn

from cbm_daemon.errors import StorageError
from cbm_daemon.events.mapping import topic_pattern
from cbm_daemon.post.post import Post
from cbm_daemon.running.health import Health
from cbm_daemon.running.inbox import Inbox
from cbm_daemon.running.link import Link, PublishRefused
from cbm_daemon.running.worker import Worker
from cbm_daemon.sentences import Sentence, say

PROBE = b'{"cbm_probe": "a test of the subscription, not an event"}'

_QUIET_SECONDS = 2.0  # A topic that delivers a message within this time needs no probe.
_ECHO_SECONDS = 3.0
_BACKLOG_MESSAGES = 100  # While this many come in each wait, the probe may be queued behind them.
_AGAIN_SECONDS, _AGAIN_AFTER_FAULT_SECONDS = 3600.0, 20.0


async def send_probe(link: Link, subscription: str) -> bool:
    """Publish a probe that the subscription should deliver, and tell whether the broker took it."""
    steps = ("cbm-probe" if step in ("+", "#") else step for step in subscription.split("/"))
    try:
        await link.publish("/".join(steps), PROBE.decode(), retain=False)
    except PublishRefused:
        return False
    return True


def matching(subscriptions: Iterable[str], topics: set[str]) -> set[str]:
    """Return the subscriptions that match any of these topics."""
    return {found for found in subscriptions if any(map(topic_pattern(found).fullmatch, topics))}


class SubscriptionCheck:
    """Tests the subscriptions in rounds: at each connection, then hourly, and sooner on a fault."""

    def __init__(
        self, subscriptions: Sequence[str], post: Post, worker: Worker, health: Health
    ) -> None:
        self._subscriptions = subscriptions
        self._post, self._memory = post, post.store.memory
        self._worker, self._health = worker, health
        self._quiet = set(subscriptions)
        """The subscriptions that have delivered nothing in this round."""
        self._proofs: dict[str, Literal["message", "probe", "void"]] = {}
        """How each subscription was shown to deliver. "void" means that a later test failed."""
        self._saved: str | None = None
        self._unanswered: set[str] = set()
        self._messages = 0

    def begin_round(self) -> None:
        self._quiet = set(self._subscriptions)

    async def heard(self, topics: Sequence[str]) -> None:
        """Note that messages have arrived on these topics, which proves their subscriptions."""
        self._messages += len(topics)
        if delivering := matching(self._quiet, set(topics)):
            await self._save()  # This loads the stored proofs, if that has not been done.
            self._quiet -= delivering
            for subscription in delivering:
                if self._proofs.get(subscription) != "probe":
                    self._proofs[subscription] = "message"
                self._health.clear_fault("topic", subscription)
            await self._save()

    async def run(self, link: Link, inbox: Inbox) -> NoReturn:
        while True:
            await asyncio.sleep(_QUIET_SECONDS)
            faulty = link.tells_refusals and await self._check(link, inbox)
            await asyncio.sleep(_AGAIN_AFTER_FAULT_SECONDS if faulty else _AGAIN_SECONDS)
            self.begin_round()

    async def _check(self, link: Link, inbox: Inbox) -> bool:
        """Probe each subscription that has been quiet in this round, and tell whether any is
        faulty.
        """
        await self._save()
        taken = {found: await self._probe(link, found) for found in sorted(self._quiet)}
        await self._wait_for_echoes(inbox)
        for subscription, was_taken in taken.items():
            if subscription not in self._quiet:
                self._proofs[subscription] = "probe" if was_taken else "message"
            elif was_taken or self._proofs.get(subscription) == "probe":
                self._proofs[subscription] = "void"  # The broker's ACL denies it now.
        faults = {found: self._fault(found, taken.get(found, False)) for found in self._quiet}
        for subscription, fault in faults.items():
            # At a post that has had no event yet, an unproven topic is likely just quiet.
            may_have_lost = taken.get(subscription) or self._post.has_events
            if fault is None:
                self._health.clear_fault("topic", subscription)
            elif self._health.set_fault("topic", subscription, fault) and may_have_lost:
                self._post.gaps.suspected = "gap_topic"
        await self._save()
        return any(faults.values())

    def _fault(self, subscription: str, probe_taken: bool) -> Sentence | None:
        """Return the fault of a subscription that has stayed quiet, or None if it can be trusted.

        If the broker took the probe and did not deliver it, the subscription is denied. If the
        broker refused the probe, only an earlier message can prove the subscription.
        """
        if probe_taken:
            return say("topic_denied", topic=subscription)
        # A post whose BSKK speaks only through mappings has no use for our own topic.
        ours, *mapped = self._subscriptions
        unused = subscription == ours and matching(mapped, {self._health.last_event_topic})
        proof = self._proofs.get(subscription)
        if proof in ("message", "probe") or (unused and proof is None):
            return None
        return say("topic_unproven", topic=subscription)

    async def _probe(self, link: Link, subscription: str) -> bool:
        """Send a probe, and tell whether the broker took it.

        Some brokers answer a forbidden message by closing the connection. A subscription whose
        probe got no answer is therefore not probed again.
        """
        if subscription in self._unanswered:
            return False
        self._unanswered.add(subscription)
        taken = await send_probe(link, subscription)
        self._unanswered.discard(subscription)
        return taken

    async def _wait_for_echoes(self, inbox: Inbox) -> None:
        """Wait for the probes to come back, and for longer while they may be behind a backlog."""
        while self._quiet:
            before = self._messages
            await asyncio.sleep(_ECHO_SECONDS)
            held_up = len(inbox) or self._health.storage_error
            if not held_up and self._messages - before < _BACKLOG_MESSAGES:
                return

    async def _save(self) -> None:
        """Store the proofs, after loading the stored proofs on the first call.

        A proof has to survive a restart, because a working topic may be quiet for months.
        """
        with suppress(StorageError):
            if self._saved is None:
                self._saved = await self._worker.call(partial(self._memory.get, "proofs")) or "{}"
                self._proofs |= json.loads(self._saved)
            if (text := json.dumps(self._proofs, sort_keys=True)) != self._saved:
                await self._worker.call(partial(self._memory.set, "proofs", text))
                self._saved = text
