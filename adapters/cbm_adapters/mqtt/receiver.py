"""Receives events, using the paho client underneath aiomqtt.

aiomqtt acknowledges a message on receipt and queues it without limit. We must acknowledge only
after the commit, and stop reading while the inbox is full. The kill tests guard this.

paho makes four system calls for each message, and each call lets the worker thread take the
interpreter, which is slow. So paho gets its bytes from a buffer, and the acknowledgements of one
commit go out in one write.
"""

import asyncio
import io
import ssl
import struct
from functools import partial
from typing import Any

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTMessage

from cbm_daemon.errors import LinkError
from cbm_daemon.post.intake import Message
from cbm_daemon.running.inbox import Delivery, Inbox

# One turn of the event loop reads about thirty events. More would keep HTTP requests waiting.
_BYTES_PER_TURN = 4096


class Receiver:
    def __init__(self, client: aiomqtt.Client, inbox: Inbox) -> None:
        self._paho, self._inbox = client._client, inbox
        self._paho.manual_ack_set(True)
        self._paho.on_message = self._on_message
        self._from_socket = self._paho._sock_recv
        self._buffer, self._may_refill, self._starved = io.BytesIO(), False, False
        self._acknowledgements = bytearray()
        self._interrupted = asyncio.Event()
        self._error: Exception | None = None

    async def run(self) -> None:
        """Read the socket, whenever there is room, until it closes."""
        loop = asyncio.get_running_loop()
        self._paho._sock_recv = self._from_buffer  # type: ignore[method-assign]  # see above
        while (sock := self._paho.socket()) is not None:
            self._interrupted.clear()
            loop.add_reader(sock.fileno(), self._read)
            self._read()
            await self._interrupted.wait()
            if self._error:
                raise LinkError(f"unreadable packet from the broker: {self._error!r}")
            await self._inbox.has_room.wait()

    def _read(self) -> None:
        self._may_refill, self._starved = True, False
        while (sock := self._paho.socket()) is not None:
            if self._error or not self._inbox.has_room.is_set():
                asyncio.get_running_loop().remove_reader(sock.fileno())
                self._interrupted.set()
                return
            if self._starved:
                # What TLS has already decrypted does not wake the loop again.
                if not (isinstance(sock, ssl.SSLSocket) and sock.pending()):
                    return
                self._may_refill, self._starved = True, False
            try:
                self._paho.loop_read()
            except Exception as error:  # paho lets all kinds through
                self._error = error

    def _from_buffer(self, bufsize: int) -> bytes:
        if data := self._buffer.read(bufsize):
            return data
        self._starved = True
        if not self._may_refill:
            raise BlockingIOError
        self._may_refill = False
        received = self._from_socket(max(bufsize, _BYTES_PER_TURN))  # a large message in one go
        self._buffer, self._starved = io.BytesIO(received), False
        return self._buffer.read(bufsize)

    def _on_message(self, _client: object, _userdata: Any, message: MQTTMessage) -> None:
        content = Message(message.topic, bytes(message.payload), bool(message.retain))
        acknowledge = partial(self._acknowledge, message.mid, message.qos)
        self._inbox.put(Delivery(content, acknowledge, message.qos))

    def _acknowledge(self, packet_id: int, qos: int) -> None:
        """Queues the acknowledgement of one message. We subscribe with QoS 1, so none has QoS 2."""
        if qos:
            if not self._acknowledgements:
                asyncio.get_running_loop().call_soon(self._send_acknowledgements)
            self._acknowledgements += struct.pack("!BBH", PUBACK, 2, packet_id)

    def _send_acknowledgements(self) -> None:
        packets, self._acknowledgements = bytes(self._acknowledgements), bytearray()
        if self._paho.socket() is not None:
            self._paho._packet_queue(PUBACK, packets, 0, 1)
