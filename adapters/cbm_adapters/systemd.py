"""Tells systemd that the daemon is ready and alive. Without systemd, nothing is sent."""

import asyncio
import os
import socket
from contextlib import suppress

from cbm_daemon.daemon import Daemon


def notify(state: str) -> None:
    """Sends a state, such as "READY=1", by the protocol of sd_notify(3)."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(state.encode(), f"\0{address[1:]}" if address[0] == "@" else address)


async def feed_watchdog(daemon: Daemon) -> None:
    """Tells systemd when the daemon is ready, and then every few seconds that it is alive.

    A message is sent only if both the event loop and the worker thread respond, so systemd restarts
    a daemon that hangs. A lost broker or a full disk does not stop the messages, because a restart
    would cure neither. Such a problem is shown in `systemctl status`.
    """
    interval = min(int(os.environ.get("WATCHDOG_USEC", "0")) / 4e6 or 5.0, 5.0)
    await daemon.ready.wait()
    notify("READY=1")
    while True:
        await daemon.worker.call(lambda: None)
        status = " ".join(problem.text() for problem in daemon.problems()) or "Watching"
        notify(f"WATCHDOG=1\nSTATUS={' '.join(status.split())}")
        await asyncio.sleep(interval)
