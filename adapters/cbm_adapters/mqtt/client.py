"""Connects to the broker, with a session in which the broker keeps our events while we are away."""

import asyncio
import logging
import math
import socket
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from cbm_adapters.mqtt.receiver import Receiver
from cbm_adapters.mqtt.sender import Sender, SizeLimit
from cbm_adapters.mqtt.tls import tls_context, with_cause
from cbm_adapters.settings import MqttSettings, secret
from cbm_daemon.errors import LinkError
from cbm_daemon.running.inbox import Inbox
from cbm_daemon.running.tasks import first_of

_NEVER_EXPIRES = 0xFFFFFFFF
_SECOND_CONNECTION_SECONDS = 3.0  # a broker without MQTT 5 may just not answer
_ONLY_QOS_0 = "the broker allows only QoS 0, which loses events. Allow QoS 1 (max_qos in Mosquitto)"

_quiet = logging.getLogger("cbm.mqtt")  # each failure also reaches us as an exception
_quiet.disabled = True


def client_options(settings: MqttSettings) -> dict[str, Any]:
    """Returns aiomqtt's arguments. Raises ConfigError for an unusable password or certificate."""
    five = settings.protocol == "5"
    return {
        "hostname": settings.host,
        "port": settings.port,
        "protocol": aiomqtt.ProtocolVersion.V5 if five else aiomqtt.ProtocolVersion.V311,
        "username": settings.username,
        "password": secret(settings.password, settings.password_file),
        "tls_context": tls_context(settings) if settings.uses_tls else None,
        "keepalive": settings.keepalive_seconds,
        "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        "logger": _quiet,
    }


class MqttBroker:
    """Makes the connections to one broker.

    MQTT 3.1.1 cannot say that a message was refused, or how large a message may be. So where that
    protocol is configured, we only receive in it, and publish on a second connection in MQTT 5 if
    the broker accepts one.
    """

    def __init__(self, settings: MqttSettings, client_id: str, *, keep_queue: bool = True) -> None:
        self.client_id = client_id
        self._settings, self._keep_queue = settings, keep_queue
        self._options = client_options(settings)
        self._place = f"{settings.host}:{settings.port}"
        self._size_limit = SizeLimit()
        self._retains = True
        """Whether the broker kept retained messages when it last said so."""

    @asynccontextmanager
    async def connect(self, inbox: Inbox, will_topic: str | None) -> AsyncIterator["MqttLink"]:
        senders: list[Sender] = []
        try:
            with link_errors(self._place):
                async with AsyncExitStack() as stack:
                    if self._settings.protocol != "5" and not self._settings.embedded:
                        senders += await self._second_connection(stack)
                    retains = self._retains
                    will = aiomqtt.Will(will_topic, "false", 1, retains) if will_topic else None
                    # A new client each time, or the old connection's acknowledgements would go out.
                    client = self._client(self.client_id, self._settings.protocol == "5", will=will)
                    receiver = Receiver(client, inbox)
                    senders.append(Sender(client, self._size_limit))
                    stack.callback(senders[-1].close)
                    await self._enter(stack, client, senders[-1])
                    retains &= self._retains
                    yield MqttLink(client, receiver, senders, self._settings.embedded, retains)
        finally:
            sizes = (sender.unanswered_bytes for sender in senders)
            self._size_limit.note_lost(next(filter(None, sizes), None))

    async def has_session(self) -> bool:
        """Connects for a moment to find out. It acknowledges nothing, so the queue stays whole."""
        client = self._client(self.client_id, self._settings.protocol == "5")
        client._client.manual_ack_set(True)
        with link_errors(self._place), closing(Sender(client, self._size_limit)) as sender:
            async with client:
                return sender.session_present

    async def _enter(self, stack: AsyncExitStack, client: aiomqtt.Client, sender: Sender) -> None:
        """Connects, and notes what the broker says that it cannot do. Only MQTT 5 can say it."""
        try:
            await stack.enter_async_context(client)
        finally:
            if sender.retains is not None:
                self._retains = sender.retains
            if sender.allows_only_qos_0:
                raise LinkError(f"{self._place}: {_ONLY_QOS_0}")

    async def _second_connection(self, stack: AsyncExitStack) -> list[Sender]:
        """Opens the MQTT 5 connection, and returns its sender, or nothing if the broker refuses it.

        A broker that names clients by their user name takes both connections for the same client,
        and drops the older. So this connection is made first, and it acknowledges nothing that it
        receives.
        """
        client = self._client(f"{self.client_id}-out", True, timeout=_SECOND_CONNECTION_SECONDS)
        client._client.manual_ack_set(True)
        sender = Sender(client, self._size_limit)
        stack.callback(sender.close)
        try:
            await self._enter(stack, client, sender)
        except aiomqtt.MqttError:
            return []
        return [sender]

    def _client(self, client_id: str, five: bool, **more: Any) -> aiomqtt.Client:
        options: dict[str, Any] = {**self._options, **more, "identifier": client_id}
        if not five:
            return aiomqtt.Client(**options, clean_session=not self._keep_queue)
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]  # paho's gap
        properties.SessionExpiryInterval = _NEVER_EXPIRES if self._keep_queue else 0
        options["protocol"] = aiomqtt.ProtocolVersion.V5
        return aiomqtt.Client(**options, clean_start=not self._keep_queue, properties=properties)


@dataclass(frozen=True)
class MqttLink:
    """One open connection to the broker.

    Its methods have no time limit, because an answer can wait behind a backlog of events. MQTT's
    keep-alive notices a broker that has gone.
    """

    client: aiomqtt.Client
    receiver: Receiver
    senders: Sequence[Sender]
    """The senders, with the preferred one first. The last uses the connection that receives."""
    embedded: bool
    """The embedded broker runs only while we do, so it never has a session to lose."""
    retains: bool
    """Whether we may publish retained messages. A broker that keeps none would hang up on us."""

    @property
    def session_lost(self) -> bool:
        # A broker that takes both connections for one has told only the dropped first one
        # whether our session was there.
        ours = [*(found for found in self.senders[:-1] if not found.connected), self.senders[-1]]
        return not self.embedded and not ours[0].session_present

    @cached_property
    def _sender(self) -> Sender:
        """The best sender that is connected. It is chosen once, so losing it makes us reconnect."""
        return next((found for found in self.senders if found.connected), self.senders[-1])

    @property
    def tells_refusals(self) -> bool:
        return self._sender.tells_refusals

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

    async def publish(self, topic: str, payload: str, *, retain: bool = True) -> None:
        with link_errors():
            await self._sender.publish(topic, payload, retain and self.retains)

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
        raise LinkError(with_cause(f"{place}: {error}" if place else str(error))) from error
    # aiomqtt's time limits can swallow a cancellation on Python 3.11, and we would never stop.
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
