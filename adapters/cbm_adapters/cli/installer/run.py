"""`cbm run`, which is the daemon. `cbm_adapters/wiring.py` puts its parts together."""

import asyncio

import click
import structlog

from cbm_adapters.cli.options import config_option
from cbm_adapters.settings import MqttSettings, Settings
from cbm_adapters.wiring import assembled, stop_on_signals

log = structlog.get_logger()


@click.command()
@config_option
@click.option(
    "--embedded-broker",
    is_flag=True,
    help="For a trial: start a broker that only this machine can reach, and use it.",
)
def run(settings: Settings, embedded_broker: bool) -> None:
    """Run the daemon until it is stopped.

    The daemon takes BSKK's events from the broker, serves the page and sends alerts. Ctrl+C or
    SIGTERM stops it.
    """
    if embedded_broker:
        kept = settings.mqtt.model_dump(include={"port", "events_topic", "topic_prefix"})
        settings = settings.model_copy(update={"mqtt": MqttSettings(embedded=True, **kept)})
    asyncio.run(_run(settings))


async def _run(settings: Settings) -> None:
    stop = stop_on_signals()
    async with assembled(settings, stop) as daemon:
        log.info(
            "started",
            post=settings.post.name,
            database=str(settings.post.database),
            page=f"http://{settings.http.listen}/",
        )
        await daemon.run(stop)
    log.info("stopped")
