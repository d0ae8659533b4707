"""A broker of our own on loopback, for the demo and for trials. It keeps nothing on disk."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import MAX_PAYLOAD_BYTES

LOOPBACK = "127.0.0.1"


@contextmanager
def embedded_broker(port: int) -> Iterator[None]:
    try:
        from iotcore import Broker  # here, as a post with Mosquitto need not carry it
    except ImportError:
        raise CbmError(
            "the embedded broker needs the package iotcore, which is not installed: it has no "
            "wheel for some systems, such as musl and 32-bit ARM. Use Mosquitto instead"
        ) from None

    broker = Broker(port=port, listen=LOOPBACK, max_payload_size=2 * MAX_PAYLOAD_BYTES)
    try:
        broker.start()
    except (OSError, RuntimeError) as error:
        raise CbmError(f"the embedded broker cannot start on port {port}: {error}") from None
    try:
        yield
    finally:
        broker.stop()


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
