"""Publishes events as BSKK would."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from uuid import uuid4

import aiomqtt

from cbm_adapters.mqtt.client import client_options, link_errors
from cbm_adapters.settings import Settings
from cbm_daemon.errors import ConfigError
from cbm_daemon.monitoring.payloads import Document, dumps


@asynccontextmanager
async def publishing(settings: Settings) -> AsyncIterator[Callable[[Document], Awaitable[None]]]:
    mqtt, topic = settings.mqtt, settings.events_topic
    if "+" in topic or "#" in topic:
        raise ConfigError(f"mqtt.events_topic: one cannot publish to {topic}")
    name = f"cbm-bskk-{uuid4().hex[:8]}"
    with link_errors(f"{mqtt.host}:{mqtt.port}"):
        async with aiomqtt.Client(identifier=name, **client_options(mqtt)) as client:
            yield lambda event: client.publish(topic, dumps(event), qos=1)
