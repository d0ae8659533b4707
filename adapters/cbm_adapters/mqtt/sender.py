"""Publishes a message and waits for the broker's answer.

aiomqtt discards the answer, so this module uses the paho client underneath it.
"""

import asyncio
from dataclasses import dataclass
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTv5
from paho.mqtt.reasoncodes import ReasonCode

from cbm_daemon.errors import LinkError
from cbm_daemon.running.link import PublishRefused, TooLarge

_HEADER_BYTES = 10  # of a PUBLISH packet with QoS 1, at most


@dataclass
class SizeLimit:
    """Learns the size limit of a broker that states none, and just hangs up on a large message.

    If the connection ends twice while a message larger than any accepted so far is on its way, that
    size is taken to be over the limit.
    """

    too_large_bytes: int | None = None
    _taken_bytes: int = 0
    _suspect_bytes: int | None = None

    def note_taken(self, size: int) -> None:
        self._taken_bytes = max(self._taken_bytes, size)
        if self._suspect_bytes and size >= self._suspect_bytes:
            self._suspect_bytes = None

    def note_lost(self, size: int | None) -> None:
        """Notes that the connection has ended. `size` is that of the message on its way, if any."""
        if size is None or size <= self._taken_bytes:
            # The broker may come back with another limit.
            self.too_large_bytes, self._taken_bytes, self._suspect_bytes = None, 0, None
        elif self._suspect_bytes is None:
            self._suspect_bytes = size  # once may be chance
        else:
            self.too_large_bytes, self._suspect_bytes = min(size, self._suspect_bytes), None


class Sender:
    """Publishes on one client. It must be made before the client connects, to see the answer."""

    def __init__(self, client: aiomqtt.Client, limit: SizeLimit) -> None:
        self.unanswered_bytes: int | None = None
        self.session_present = False
        self.retains: bool | None = None
        """Whether the broker keeps retained messages. None if it has not said."""
        self.allows_only_qos_0 = False
        self._client, self._paho, self._limit = client, client._client, limit
        self._stated_bytes: int | None = None
        self._answers: dict[int, asyncio.Future[ReasonCode]] = {}
        self._paho.on_connect = self._on_connect
        self._paho.on_publish = self._on_publish

    @property
    def tells_refusals(self) -> bool:
        return self._paho.protocol == MQTTv5

    @property
    def connected(self) -> bool:
        return self._paho.is_connected() and not self._client._disconnected.done()

    async def publish(self, topic: str, payload: str, retain: bool) -> None:
        content = payload.encode()
        size = _HEADER_BYTES + len(topic.encode()) + len(content)
        if self._stated_bytes and size > self._stated_bytes:
            raise TooLarge(f"{size} > {self._stated_bytes} B")
        if self._limit.too_large_bytes and size >= self._limit.too_large_bytes:
            raise TooLarge(f"{size} B")
        if not self.connected:
            raise LinkError("the connection was lost")
        self.unanswered_bytes = size
        reason = await self._answer(self._paho.publish(topic, content, 1, retain).mid)
        self.unanswered_bytes = None
        if not reason.is_failure:
            self._limit.note_taken(size)
        elif reason.getName() in ("Packet too large", "Implementation specific error"):
            raise TooLarge(f"{size} B")  # the second is Mosquitto's word for message_size_limit
        else:
            raise PublishRefused(str(reason))

    def close(self) -> None:
        """Closes the socket, which aiomqtt leaves open if the broker never answers."""
        self._paho._sock_close()
        if (ended := self._client._disconnected).done() and not ended.cancelled():
            ended.exception()  # or asyncio would log that nobody has looked at it

    async def _answer(self, packet_id: int) -> ReasonCode:
        answer: asyncio.Future[ReasonCode] = asyncio.get_running_loop().create_future()
        self._answers[packet_id] = answer
        either: list[asyncio.Future[Any]] = [answer, self._client._disconnected]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            del self._answers[packet_id]
        if not answer.done():
            raise LinkError("the connection was lost")
        return answer.result()

    def _on_connect(self, paho: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        self.session_present = flags.session_present
        self._stated_bytes = getattr(properties, "MaximumPacketSize", None)
        if self.tells_refusals and (reason == "Retain not supported" or not reason.is_failure):
            self.retains = not reason.is_failure and bool(getattr(properties, "RetainAvailable", 1))
        most_qos = getattr(properties, "MaximumQoS", 1)
        self.allows_only_qos_0 = most_qos == 0 or reason == "QoS not supported"
        self._client._on_connect(paho, data, flags, reason, properties)

    def _on_publish(self, _paho: Any, _data: Any, packet_id: int, reason: Any, _more: Any) -> None:
        if (answer := self._answers.get(packet_id)) and not answer.done():
            answer.set_result(reason)
