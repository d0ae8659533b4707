"""Notification channels through Apprise: e-mail, webhook, syslog and the rest."""

import asyncio
import hashlib
import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar

from cbm_adapters.notify.wording import compose
from cbm_adapters.settings import Settings
from cbm_daemon.errors import ConfigError, DeliveryError
from cbm_daemon.events.payloads import Document

_collecting: ContextVar["_Reasons | None"] = ContextVar("collecting", default=None)


def channels(settings: Settings) -> list["AppriseChannel"]:
    urls = dict.fromkeys(url.get_secret_value() for url in settings.notify.urls)
    return [AppriseChannel(settings, url, index) for index, url in enumerate(urls, start=1)]


class AppriseChannel:
    def __init__(self, settings: Settings, url: str, index: int) -> None:
        import apprise  # large, and a post without channels need not carry it

        library = logging.getLogger("apprise")  # its lines can hold the URL, and so a password
        library.propagate = False
        self._settings, self._apprise = settings, apprise.Apprise()
        if not self._apprise.add(url):
            raise ConfigError(f"notify.urls[{index}]: not a URL that Apprise understands")
        self.name = f"{url.partition(':')[0]}-{hashlib.sha256(url.encode()).hexdigest()[:6]}"

    async def send(self, alerts: Sequence[Document]) -> None:
        outcome: Future[None] = Future()

        def deliver() -> None:
            if outcome.set_running_or_notify_cancel():
                try:
                    self.send_now(alerts)
                    outcome.set_result(None)
                except Exception as error:
                    outcome.set_exception(error)

        # A daemon thread, so that a server that hangs cannot hold up the shutdown.
        threading.Thread(target=deliver, daemon=True).start()
        await asyncio.wrap_future(outcome)

    def send_now(self, alerts: Sequence[Document]) -> None:
        title, body = compose(self._settings, alerts)
        reasons = _Reasons()
        logging.getLogger("apprise").addHandler(reasons)
        delivered = False
        with suppress(Exception):  # a plugin's fault is a failed delivery like any other
            kind = "info" if alerts[0]["kind"] == "test" else "warning"
            delivered = bool(self._apprise.notify(body, title, kind, body_format="text"))
        logging.getLogger("apprise").removeHandler(reasons)
        if not delivered:
            raise DeliveryError(" ".join(reasons.lines) or "the service did not take the message")


class _Reasons(logging.Handler):
    """Apprise says why a delivery failed only in its log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []
        _collecting.set(self)  # other channels log at the same time

    def emit(self, record: logging.LogRecord) -> None:
        if _collecting.get() is self:
            self.lines.append(record.getMessage())
