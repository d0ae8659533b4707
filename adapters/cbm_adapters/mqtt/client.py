"""Connections through aiomqtt, with a session that the broker keeps while we are away."""

import asyncio
import logging
import math
import socket
import ssl
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NoReturn

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from cbm_adapters.mqtt.receiver import Receiver
from cbm_adapters.settings import MqttSettings, secret
from cbm_daemon.errors import ConfigError, LinkError
from cbm_daemon.running.inbox import Inbox
from cbm_daemon.running.tasks import first_of

_NEVER_EXPIRES = 0xFFFFFFFF

_quiet = logging.getLogger("cbm.mqtt")  # each failure also reaches us as an exception
_quiet.disabled = True


def client_options(settings: MqttSettings) -> dict[str, Any]:
    """Raises ConfigError if a password or certificate file cannot be used."""
    five = settings.protocol == "5"
    return {
        "hostname": settings.host,
        "port": settings.port,
        "protocol": aiomqtt.ProtocolVersion.V5 if five else aiomqtt.ProtocolVersion.V311,
        "username": settings.username,
        "password": secret(settings.password, settings.password_file),
        "tls_context": _tls(settings) if settings.uses_tls else None,
        "keepalive": settings.keepalive_seconds,
        "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        "logger": _quiet,
    }


class MqttBroker:
    def __init__(self, settings: MqttSettings, client_id: str) -> None:
        self._options: dict[str, Any] = client_options(settings) | {"identifier": client_id}
        self._place = f"{settings.host}:{settings.port}"
        if settings.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]  # paho's gap
            properties.SessionExpiryInterval = _NEVER_EXPIRES
            self._options |= {"clean_start": False, "properties": properties}
        else:
            self._options["clean_session"] = False

    @asynccontextmanager
    async def connect(self, inbox: Inbox, will_topic: str) -> AsyncIterator["MqttLink"]:
        # A new client each time, or acknowledgements for the old connection would go to the new.
        client = aiomqtt.Client(will=aiomqtt.Will(will_topic, "false", 1, True), **self._options)
        receiver = Receiver(client, inbox)
        try:
            with link_errors(self._place):
                async with client:
                    yield MqttLink(client, receiver)
        finally:
            receiver.close()


@dataclass(frozen=True)
class MqttLink:
    """Nothing here has a time limit: an answer can wait behind a backlog. Keep-alive has one."""

    client: aiomqtt.Client
    receiver: Receiver

    async def subscribe(self, topics: Sequence[str]) -> None:
        with link_errors():
            codes = await self.client.subscribe([(t, 1) for t in topics], timeout=math.inf)
        for topic, code in zip(topics, codes, strict=False):
            if isinstance(code, ReasonCode) and code.is_failure:
                raise LinkError(f"the broker refuses the subscription to {topic}")

    async def unsubscribe(self, topics: Sequence[str]) -> None:
        # The embedded broker does not answer for a topic that it does not know.
        with link_errors(), suppress(TimeoutError):
            async with asyncio.timeout(2):
                await self.client.unsubscribe(list(topics), timeout=math.inf)

    async def publish(self, topic: str, payload: str) -> None:
        with link_errors():
            await self.client.publish(topic, payload, 1, retain=True, timeout=math.inf)

    async def watch(self) -> NoReturn:
        with link_errors():
            # The receiver takes every message, so this only waits for the disconnection.
            await first_of(self._next_message(), self.receiver.run())
        raise LinkError("the connection was lost")

    async def _next_message(self) -> None:
        with suppress(aiomqtt.MqttError):
            await anext(self.client.messages)


@contextmanager
def link_errors(place: str = "") -> Iterator[None]:
    try:
        yield
    except (aiomqtt.MqttError, OSError, UnicodeError) as error:
        raise LinkError(f"{place}: {error}" if place else str(error)) from error
    # aiomqtt's time limits can swallow a cancellation on Python 3.11, and we would never stop.
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def _tls(settings: MqttSettings) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "cert_file"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise ConfigError(f"mqtt.{key}: cannot use {getattr(settings, key)}: {error}") from None
    return context
