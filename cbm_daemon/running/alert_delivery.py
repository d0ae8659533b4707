"""Sends the alerts that wait for one channel, and tries again until each recipient has had them."""

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import NoReturn, Protocol

import structlog

from cbm_daemon.errors import DeliveryError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post import alerts
from cbm_daemon.running.alert_outbox import AlertOutbox, Letter
from cbm_daemon.running.health import Health
from cbm_daemon.running.tasks import first_of
from cbm_daemon.running.worker import Worker
from cbm_daemon.sentences import say

log = structlog.get_logger()

TICK_SECONDS = 0.5
_LONGEST_RETRY_SECONDS = 120.0
# A failing database is reported only after this long, as a `cbm` command may be holding its lock.
_STORAGE_PATIENCE_SECONDS = 30.0
_STORAGE_PATIENCE_AT_START_SECONDS = 5.0


class Channel(Protocol):
    """One notification URL, such as a mail server with its list of recipients."""

    @property
    def name(self) -> str:
        """The kind of service, a hyphen and a digest of the address.

        The name is stored and logged, so it must hold no secret and must survive a restart.
        """

    async def send(self, alerts: Sequence[Document], receipts: set[str]) -> None:
        """Send the alerts as one message to each recipient that has no entry in `receipts`.

        Add a receipt for each recipient that is reached. Raise DeliveryError if any is left.
        """


async def send_without_outbox(channel: Channel, alert: Document) -> None:
    """Send an alert until every recipient has had it, without using the database."""
    receipts: set[str] = set()
    wait = TICK_SECONDS
    while True:
        try:
            return await channel.send([alert], receipts)
        except DeliveryError as error:
            wait = _next_wait(wait, channel, error)
            await asyncio.sleep(wait)


class ChannelDelivery:
    """Empties one channel's outbox, and also reports a failing database on that channel."""

    def __init__(
        self, channel: Channel, outbox: AlertOutbox, worker: Worker, health: Health
    ) -> None:
        self._channel, self._outbox, self._worker, self._health = channel, outbox, worker, health
        self._job = f"outbox {channel.name}"
        self._owed_all_clear: Document | None = None
        """The all-clear that is owed for an alert about the database."""

    async def run(self, ready: asyncio.Event) -> None:
        await first_of(self._deliver(ready), self._tell_of_storage(ready))

    async def _deliver(self, ready: asyncio.Event) -> NoReturn:
        await ready.wait()
        steady, name = self._health.clocks.steady, self._channel.name
        wait, retry_at, seen = TICK_SECONDS, 0.0, 0
        while True:
            await asyncio.sleep(TICK_SECONDS)
            # A new alert ends the wait, so that a dead address does not delay the other recipients.
            if steady() < retry_at and seen == self._outbox.messages_put:
                continue
            seen = self._outbox.messages_put
            letters = await self._worker.insist(self._job, partial(self._outbox.letters, name))
            errors = [error for letter in letters if (error := await self._send(letter))]
            if errors:
                self._health.delivery_errors[name] = str(errors[0])
                wait = _next_wait(wait, self._channel, errors[0])
                retry_at = steady() + wait
            else:
                wait, retry_at = TICK_SECONDS, 0.0
                if letters:
                    self._health.delivery_errors.pop(name, None)

    async def _send(self, letter: Letter) -> DeliveryError | None:
        """Send one letter, note in the outbox who has had it, and return the error, if any."""
        name, before = self._channel.name, len(letter.receipts)
        try:
            await self._channel.send(list(letter.alerts.values()), letter.receipts)
        except DeliveryError as error:
            self._health.notifications["failed"] += 1
            if len(letter.receipts) > before:
                keep = partial(self._outbox.keep_receipts, name, letter)
                await self._worker.insist(self._job, keep)
            return error
        self._health.notifications["sent"] += 1
        log.info("alert sent", channel=name, matters=len(letter.alerts))
        await self._worker.insist(self._job, partial(self._outbox.remove, letter))
        return None

    async def _tell_of_storage(self, ready: asyncio.Event) -> NoReturn:
        """Send an alert when the database keeps failing, and an all-clear when it works again.

        These two messages bypass the outbox, because the outbox is in that database.
        """
        while True:
            await self._until_storage(failing=True)
            running = ready.is_set()
            patience = _STORAGE_PATIENCE_SECONDS if running else _STORAGE_PATIENCE_AT_START_SECONDS
            await first_of(self._tell_after(patience), self._until_storage(failing=False))
            if all_clear := self._owed_all_clear:
                self._owed_all_clear = None
                await first_of(
                    send_without_outbox(self._channel, all_clear), self._until_storage(failing=True)
                )

    async def _tell_after(self, patience_seconds: float) -> None:
        """Send the alert about the database after this wait, and return once the fault is over."""
        await asyncio.sleep(patience_seconds)
        if error := self._health.storage_error:
            alert = alerts.notice("storage", say("storage", error=error))
            await send_without_outbox(self._channel, alert)
            self._health.notifications["sent"] += 1
            self._owed_all_clear = alerts.over(alert)
        await self._until_storage(failing=False)

    async def _until_storage(self, *, failing: bool) -> None:
        # This polls, because `Health` has no asyncio event for the change.
        while bool(self._health.storage_error) != failing:  # noqa: ASYNC110
            await asyncio.sleep(TICK_SECONDS)


def _next_wait(wait_seconds: float, channel: Channel, error: DeliveryError) -> float:
    """Log a failed delivery, and return the next wait, which doubles up to two minutes."""
    wait_seconds = min(2 * wait_seconds, _LONGEST_RETRY_SECONDS)
    log.warning(
        "alert not delivered", channel=channel.name, error=str(error), retry_seconds=wait_seconds
    )
    return wait_seconds
