"""Notification channels through Apprise: e-mail, webhook, syslog and the rest."""

import asyncio
import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from cbm_adapters.notify.sending import Sending, fingerprint
from cbm_adapters.notify.wording import compose, most_urgent_first, priority_of
from cbm_adapters.settings import Recipient, Settings
from cbm_daemon.errors import ConfigError, DeliveryError
from cbm_daemon.events.payloads import Document


def channels(settings: Settings) -> list["AppriseChannel"]:
    by_url = {entry.url.get_secret_value(): entry for entry in settings.notify.urls}
    return [AppriseChannel(settings, entry, n) for n, entry in enumerate(by_url.values(), start=1)]


class AppriseChannel:
    def __init__(self, settings: Settings, recipient: Recipient, index: int) -> None:
        import apprise  # large, and a post without channels need not carry it
        from apprise.plugins.email import NotifyEmail

        library = logging.getLogger("apprise")  # its lines can hold the URL, and so a password
        library.propagate = False
        self._settings, self._recipient = settings, recipient
        url = recipient.url.get_secret_value()
        # A redirect is followed with an empty GET, so a login page would count as a delivery.
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
        self._one_at_a_time = threading.Lock()
        if not self._apprise.add(url):
            raise ConfigError(f"notify.urls[{index}]: not a URL that Apprise understands")
        self.name = f"{url.partition(':')[0]}-{fingerprint(url)[:6]}"
        self._services: list[Any] = list(self._apprise)
        for service in self._services:
            if service.overflow_mode == "upstream" and "overflow=" not in url:
                service.overflow_mode = apprise.OverflowMode.SPLIT
            if isinstance(service, NotifyEmail):
                _address_copies_singly(service)

    async def send(self, alerts: Sequence[Document], receipts: set[str]) -> None:
        outcome: Future[None] = Future()

        def deliver() -> None:
            if outcome.set_running_or_notify_cancel():
                try:
                    self.send_now(alerts, receipts)
                    outcome.set_result(None)
                except Exception as error:
                    outcome.set_exception(error)

        # A daemon thread, so that a server that hangs cannot hold up the shutdown.
        threading.Thread(target=deliver, daemon=True).start()
        await asyncio.wrap_future(outcome)

    def send_now(self, alerts: Sequence[Document], receipts: set[str] | None = None) -> None:
        alerts = most_urgent_first(alerts)
        (title, body), priority = compose(self._settings, alerts), priority_of(alerts[0])
        receipts = set() if receipts is None else receipts
        with self._one_at_a_time:
            errors = [
                Sending(service, self._recipient, priority, receipts, self.name).send(title, body)
                for service in self._services
            ]
        if any(errors):
            raise DeliveryError(" ".join(filter(None, errors)))


def _address_copies_singly(mail: Any) -> None:
    """Sends each copy of an e-mail by itself, or one dead address would fail it for everyone."""
    copies = sorted((mail.cc | mail.bcc) - {address for _, address in mail.targets})
    mail.targets += [(mail.names.get(address, False), address) for address in copies]
    mail.cc, mail.bcc = set(), set()
