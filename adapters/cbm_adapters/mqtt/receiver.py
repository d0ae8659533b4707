"""The only place that reaches under aiomqtt, to paho.

aiomqtt acknowledges a message on receipt and queues it without limit. We must acknowledge only
after the commit, and stop reading while the inbox is full. The kill tests guard this.
"""

import asyncio
import ssl
from functools import partial
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage

from cbm_daemon.errors import LinkError
from cbm_daemon.monitoring.intake import Message
from cbm_daemon.running.inbox import Delivery, Inbox

_READS_PER_TURN = 200  # then the loop's other work gets its turn


class Receiver:
    def __init__(self, client: aiomqtt.Client, inbox: Inbox) -> None:
        self._paho, self._inbox, self._received = client._client, inbox, 0
        self._paho.manual_ack_set(True)
        self._paho.on_message = self._on_message
        self._interrupted = asyncio.Event()
        self._error: Exception | None = None

    async def run(self) -> None:
        """Read the socket, whenever there is room, until it closes."""
        loop = asyncio.get_running_loop()
        while (sock := self._paho.socket()) is not None:
            self._interrupted.clear()
            loop.add_reader(sock.fileno(), self._read)
            self._read()
            await self._interrupted.wait()
            if self._error:
                raise LinkError(f"unreadable packet from the broker: {self._error!r}")
            await self._inbox.has_room.wait()

    def close(self) -> None:
        """aiomqtt leaves the socket open when the broker accepts it but never answers."""
        self._paho._sock_close()

    def _read(self) -> None:
        for turn in range(1 << 30):
            sock, received = self._paho.socket(), self._received
            if sock is None:
                return
            if self._error or not self._inbox.has_room.is_set():
                asyncio.get_running_loop().remove_reader(sock.fileno())
                self._interrupted.set()
                return
            try:
                self._paho.loop_read()
            except Exception as error:  # paho lets all kinds through
                self._error = error
                continue
            # What TLS has already decrypted does not wake the loop again.
            buffered = isinstance(sock, ssl.SSLSocket) and sock.pending()
            if not buffered and (received == self._received or turn >= _READS_PER_TURN):
                return

    def _on_message(self, _client: object, _userdata: Any, message: MQTTMessage) -> None:
        self._received += 1
        content = Message(message.topic, bytes(message.payload), bool(message.retain))
        self._inbox.put(Delivery(content, partial(self._acknowledge, message.mid, message.qos)))

    def _acknowledge(self, packet_id: int, qos: int) -> None:
        if self._paho.socket() is not None:
            self._paho.ack(packet_id, qos)
