"""Watches the broker beside a running daemon, and takes nothing from it."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from cbm_adapters.mqtt.client import client_options, link_errors
from cbm_adapters.mqtt.visiting import harmless_client_id
from cbm_adapters.settings import MqttSettings
from cbm_daemon.errors import LinkError
from cbm_daemon.post.intake import Message


@asynccontextmanager
async def watching(
    settings: MqttSettings, choices: Sequence[Sequence[str]]
) -> AsyncIterator[tuple[Sequence[str], AsyncIterator[Message]]]:
    """Yields the first of the lists of filters that the broker grants, and its messages."""
    client_id = await harmless_client_id(settings, "listen")
    client = aiomqtt.Client(identifier=client_id, **client_options(settings))
    with link_errors(f"{settings.host}:{settings.port}"):
        async with client:
            yield await _subscribe(client, choices), _messages(client)


async def _subscribe(client: aiomqtt.Client, choices: Sequence[Sequence[str]]) -> Sequence[str]:
    for filters in choices:
        codes = await client.subscribe([(topic, 1) for topic in filters])
        if not any(isinstance(code, ReasonCode) and code.is_failure for code in codes):
            return filters
    raise LinkError(f"the broker refuses the subscription to {', '.join(choices[-1])}")


async def _messages(client: aiomqtt.Client) -> AsyncIterator[Message]:
    async for message in client.messages:
        yield Message(message.topic.value, message.payload, message.retain)
