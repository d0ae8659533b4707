"""Builds the daemon, by joining the core to the broker, the database, the alerts and the page."""

import asyncio
import gc
import signal
import sys
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from cbm_adapters import systemd
from cbm_adapters.mqtt.client import MqttBroker
from cbm_adapters.mqtt.embedded import embedded_broker
from cbm_adapters.notify.channels import channels
from cbm_adapters.settings import Settings
from cbm_adapters.starting import opened_database
from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.backups import remember_post_name
from cbm_adapters.storage.scratchpad import scratchpad
from cbm_adapters.storage.store import sqlite_store
from cbm_adapters.web.server import serving
from cbm_daemon.daemon import Daemon
from cbm_daemon.errors import StorageError
from cbm_daemon.post.post import Post
from cbm_daemon.running.alert_sender import AlertPolicy
from cbm_daemon.running.health import Clocks, Health


@asynccontextmanager
async def assembled(settings: Settings, stop: asyncio.Event | None = None) -> AsyncIterator[Daemon]:
    """Yields the daemon with its database open and its page served, ready for `Daemon.run`.

    If the disk is full, this waits until the database can be opened. Setting `stop` ends that wait.
    """
    broker = MqttBroker(settings.mqtt, settings.mqtt.client_id or f"cbm-{settings.post.name}")
    notify = settings.notify
    policy = AlertPolicy(channels(settings), notify.reminder_minutes, notify.gather_seconds)
    sys.setswitchinterval(0.001)  # so that a busy worker does not keep the page waiting
    # A full garbage collection stops every thread. It is shorter if it skips the objects that exist
    # by now, which mostly belong to the libraries and are never freed.
    gc.freeze()
    async with AsyncExitStack() as stack:
        db = await stack.enter_async_context(opened_database(settings, policy.channels, stop))
        archive, post = Archive(db, settings.time_zone), Post(settings, sqlite_store(db), time.time)
        with suppress(StorageError):  # a full disk is reported when the first event comes
            remember_post_name(post.store, settings.post.name)
        health = Health(Clocks(time.time, time.monotonic), settings.post.silence_minutes)
        health.last_event_time, health.last_event_topic = archive.last_heard()
        pad = stack.enter_context(scratchpad(settings.post.database))
        daemon = Daemon(post, broker, settings.sources, settings.topic_prefix, policy, health, pad)
        if settings.mqtt.embedded:
            stack.enter_context(embedded_broker(settings.mqtt.port))
        await stack.enter_async_context(serving(settings, daemon, archive))
        stack.callback(asyncio.create_task(systemd.feed_watchdog(daemon)).cancel)
        stack.callback(systemd.notify, "STOPPING=1")
        yield daemon


def stop_on_signals() -> asyncio.Event:
    """Returns an event that is set when the process gets SIGTERM or Ctrl+C."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    return stop
