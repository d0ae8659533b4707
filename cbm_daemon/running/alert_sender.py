"""Puts alerts into the outbox, and delivers them until each channel has taken them."""

import asyncio
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import structlog

from cbm_daemon.errors import DeliveryError, StorageError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post import alerts
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import Attention, attention
from cbm_daemon.running.health import Health
from cbm_daemon.running.tasks import first_of
from cbm_daemon.running.worker import Worker
from cbm_daemon.sentences import say

log = structlog.get_logger()

_TICK_SECONDS = 0.5
_LONGEST_RETRY_SECONDS = 120.0
_LONGEST_STORM = 12  # times gather_seconds
_STORAGE_PATIENCE_SECONDS = 30.0


class Channel(Protocol):
    @property
    def name(self) -> str:
        """Stable, and free of secrets."""

    async def send(self, alerts: Sequence[Document]) -> None:
        """As one message. Raises DeliveryError."""


@dataclass(frozen=True)
class AlertPolicy:
    channels: Sequence[Channel] = ()
    silence_minutes: float = 0
    reminder_minutes: float = 0
    gather_seconds: float = 0


class AlertSender:
    def __init__(self, policy: AlertPolicy, post: Post, worker: Worker, health: Health) -> None:
        self.attention: dict[str, Attention] = {}
        """For each array with an open recommendation."""
        self._policy, self._post, self._worker, self._health = policy, post, worker, health
        self._standing: set[str] | None = None
        self._gathered: set[tuple[str, int]] = set()
        self._first_due = self._last_change = 0.0

    async def run(self) -> None:
        await first_of(self._watch(), *map(self._deliver, self._policy.channels))

    async def _watch(self) -> None:
        while True:
            arrays, limit = self._post.equipment.arrays, self._policy.silence_minutes
            silent = self._health.silent_minutes(arrays, limit)
            with suppress(StorageError):
                await self._worker.attempt("alerts", partial(self._review, silent))
            await asyncio.sleep(_TICK_SECONDS)

    def _review(self, silent_minutes: dict[str, float]) -> None:
        status, store, time = self._post.status, self._post.store, self._health.clocks.wall()
        self.attention = {
            array: attention(found, store.decisions.actions(found["id"]), time)
            for array in status.recommendations
            if (found := status.open_recommendation(array))
        }
        if not self._policy.channels:
            return
        standing = list(
            alerts.standing(self._post.equipment, status, self.attention, silent_minutes)
        )
        self._standing = {alert.key for alert in standing if not alert.silenced}
        told = {key: (n, t) for key, (n, t) in json.loads(store.memory.get("told") or "{}").items()}
        due = alerts.due(standing, told, time, self._policy.reminder_minutes * 60)
        due = due if self._storm_is_over(due) else []
        if (kept := alerts.remembered(standing, told, due, time)) != told:
            with store.transaction():
                store.memory.set("told", json.dumps(kept))
                for channel in self._policy.channels if due else ():
                    store.outbox.put(channel.name, {alert.key: alert.content for alert in due})

    def _storm_is_over(self, due: Sequence[alerts.Alert]) -> bool:
        """What falls due in quick succession waits, to go out as one message."""
        now, gathered = self._health.clocks.steady(), {(m.key, m.level) for m in due}
        if not self._gathered:
            self._first_due = now
        if gathered - self._gathered:
            self._last_change = now
        self._gathered, quiet = gathered, self._policy.gather_seconds
        return now - self._last_change >= quiet or now - self._first_due >= _LONGEST_STORM * quiet

    async def _deliver(self, channel: Channel) -> None:
        wait, health = _TICK_SECONDS, self._health
        well_at, warned = health.clocks.steady(), False
        while True:
            await asyncio.sleep(wait)
            try:
                if (trouble := health.storage_error) is None:
                    well_at, warned = health.clocks.steady(), False
                    await self._send_waiting(channel)
                elif not warned and health.clocks.steady() - well_at > _STORAGE_PATIENCE_SECONDS:
                    # This one cannot go through the outbox.
                    await self._send(
                        channel, [alerts.notice("storage", say("storage", error=trouble))]
                    )
                    warned = True
                wait = _TICK_SECONDS
            except DeliveryError as error:
                health.notifications["failed"] += 1
                health.delivery_errors[channel.name] = str(error)
                wait = min(2 * wait, _LONGEST_RETRY_SECONDS)
                log.warning(
                    "alert not delivered",
                    channel=channel.name,
                    error=str(error),
                    retry_seconds=wait,
                )

    async def _send_waiting(self, channel: Channel) -> None:
        """After an outage they go as one, less what has been settled meanwhile."""
        outbox, job = self._post.store.outbox, f"outbox {channel.name}"
        waiting = await self._worker.insist(job, partial(outbox.waiting, channel.name, 1000))
        if waiting and self._standing is not None:
            merged = {key: item for message in waiting for key, item in message.content.items()}
            if current := [item for key, item in merged.items() if key in self._standing]:
                await self._send(channel, current)
            await self._worker.insist(job, partial(outbox.remove, [n for n, _ in waiting]))

    async def _send(self, channel: Channel, alerts: Sequence[Document]) -> None:
        await channel.send(alerts)
        self._health.notifications["sent"] += 1
        self._health.delivery_errors.pop(channel.name, None)
        log.info("alert sent", channel=channel.name, matters=len(alerts))
