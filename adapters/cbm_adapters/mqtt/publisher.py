"""Publishes events as BSKK would."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import aiomqtt

from cbm_adapters.mqtt.client import client_options, link_errors
from cbm_adapters.mqtt.visiting import harmless_client_id
from cbm_adapters.settings import Settings
from cbm_daemon.errors import ConfigError
from cbm_daemon.events.payloads import Document, dumps


@asynccontextmanager
async def publishing(settings: Settings) -> AsyncIterator[Callable[[Document], Awaitable[None]]]:
    mqtt, topic = settings.mqtt, settings.events_topic
    if "+" in topic or "#" in topic:
        raise ConfigError(f"mqtt.events_topic: one cannot publish to {topic}")
    client_id = await harmless_client_id(mqtt, "bskk")
    client = aiomqtt.Client(identifier=client_id, **client_options(mqtt))
    place = f"{mqtt.host}:{mqtt.port}"

    async def send(event: Document) -> None:
        with link_errors(place):
            await client.publish(topic, dumps(event), qos=1)

    with link_errors(place):
        async with client:
            yield send
