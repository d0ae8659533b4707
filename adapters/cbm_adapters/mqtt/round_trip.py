"""Proves that the broker passes the daemon's topics, under the daemon's own login."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass

from cbm_adapters.mqtt.client import MqttBroker, MqttLink
from cbm_adapters.mqtt.visiting import harmless_client_id
from cbm_adapters.settings import Settings
from cbm_daemon.errors import LinkError
from cbm_daemon.running.inbox import Inbox
from cbm_daemon.running.subscriptions import matching, send_probe
from cbm_daemon.running.tasks import first_of
from cbm_daemon.sentences import say

_ECHO_SECONDS = 3.0
_WHOLE_SECONDS = 30.0
_NOT_RETAINED = (
    "The broker keeps no retained messages (retain_available). The daemon works without them, but "
    "a subscriber that connects later sees a verdict or an order only when it is next published."
)


@dataclass(frozen=True)
class Finding:
    topic: str
    passed: bool
    text: str


async def prove_round_trip(settings: Settings) -> list[Finding]:
    """Sends a test message on each topic, and reports which topics the broker passes.

    It has its own client id and retains nothing, so a running daemon is not disturbed.
    """
    inbox, findings = Inbox(), list[Finding]()

    async def prove(link: MqttLink) -> None:
        outgoing = f"{settings.topic_prefix}/probe"
        topics = [*settings.sources.filters, outgoing]
        await link.subscribe(topics)
        # Without MQTT 5, a refused message cannot be told from one that was taken.
        taken = {topic for topic in topics if await send_probe(link, topic) and link.tells_refusals}
        heard = await _heard(inbox, topics)
        findings.extend(_incoming(topics[:-1], taken, heard))
        findings.append(_outgoing(settings.topic_prefix, outgoing in taken | heard))
        if not link.retains:
            findings.append(Finding(f"{settings.topic_prefix}/#", True, _NOT_RETAINED))

    try:
        async with asyncio.timeout(_WHOLE_SECONDS):
            client_id = await harmless_client_id(settings.mqtt, "check")
            broker = MqttBroker(settings.mqtt, client_id, keep_queue=False)
            async with broker.connect(inbox, None) as link:
                await first_of(link.watch(), prove(link))
    except (LinkError, TimeoutError) as error:
        reason = str(error) or "it does not answer"
        return [Finding("", False, say("no_broker", error=reason).text())]
    return findings


async def _heard(inbox: Inbox, subscriptions: list[str]) -> set[str]:
    """Returns the subscriptions on which any message arrives within a few seconds."""
    heard, clock = set[str](), asyncio.get_running_loop().time
    deadline = clock() + _ECHO_SECONDS
    while heard != set(subscriptions) and (left := deadline - clock()) > 0:
        batch = await inbox.take(left)
        heard |= matching(subscriptions, {delivery.message.topic for delivery in batch})
        for delivery in batch:
            delivery.acknowledge()
    return heard


def _incoming(subscriptions: list[str], taken: set[str], heard: set[str]) -> Iterator[Finding]:
    for topic in subscriptions:
        if topic in heard:
            yield Finding(topic, True, f"Messages on {topic} reach the daemon.")
        else:
            fault = say("topic_denied" if topic in taken else "topic_unproven", topic=topic)
            yield Finding(topic, False, fault.text())


def _outgoing(prefix: str, passed: bool) -> Finding:
    topic = f"{prefix}/#"
    if passed:
        return Finding(topic, True, f"The broker takes what the daemon publishes to {topic}.")
    return Finding(topic, False, say("publish_refused", topic=topic, error="not passed on").text())
