"""Readiness and watchdog messages for systemd. Without systemd they go nowhere."""

import asyncio
import os
import socket
from contextlib import suppress

from cbm_daemon.daemon import Daemon


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(state.encode(), f"\0{address[1:]}" if address[0] == "@" else address)


async def reassure(daemon: Daemon) -> None:
    """The watchdog is fed only while both the loop and the worker answer.

    A lost broker or a full disk does not starve it, because a restart would cure neither.
    """
    interval = min(int(os.environ.get("WATCHDOG_USEC", "0")) / 4e6 or 5.0, 5.0)
    await daemon.ready.wait()
    notify("READY=1")
    while True:
        await daemon.worker.call(lambda: None)
        status = " ".join(problem.text() for problem in daemon.problems()) or "Watching"
        notify(f"WATCHDOG=1\nSTATUS={' '.join(status.split())}")
        await asyncio.sleep(interval)
