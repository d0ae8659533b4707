"""cbm simulate"""

import asyncio
import math
from collections.abc import Iterator
from typing import TextIO

import click

from cbm_adapters.cli.options import Between, array_option, chosen, config_option
from cbm_adapters.cli.output import print_line
from cbm_adapters.cli.posts import scratch_post
from cbm_adapters.mqtt.publisher import publishing
from cbm_adapters.settings import Settings
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.crew import Crew

_STEP_HOURS = 24  # how often the crew looks for a recommendation


@click.command()
@config_option
@array_option
@click.option(
    "-o",
    "--output",
    type=click.File("w", "utf-8"),
    default="-",
    help="A .jsonl file.  [default: standard output]",
)
@click.option(
    "--publish", is_flag=True, help="To the configured broker instead. Never at a live post."
)
@click.option("--hours", type=click.IntRange(1, 10**7), default=17_520, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@click.option(
    "--mttf-factor",
    type=Between(1e-3, 1e3),
    default=1.0,
    show_default=True,
    help="The true MTTFs over the datasheet's.",
)
@click.option("--crew/--no-crew", default=True, help="Whether the recommended work is done.")
@click.option(
    "--speed", type=click.IntRange(1), help="Hours a second, when publishing.  [default: at once]"
)
def simulate(
    settings: Settings,
    array: str | None,
    output: TextIO,
    publish: bool,
    hours: int,
    seed: int,
    mttf_factor: float,
    crew: bool,
    speed: int | None,
) -> None:
    """Play a seeded BSKK for the configured arrays."""
    scenario = Scenario(seed=seed, mttf_factor=mttf_factor)
    crews = [
        Crew(Bskk(settings, name, scenario)) for name in chosen(array, settings.arrays, "array")
    ]
    days = _days(settings, crews, hours, called=crew)
    if publish:
        count = asyncio.run(_publish(settings, days, _STEP_HOURS / (speed or math.inf)))
        print_line(f"Published {count} events to {settings.events_topic}.")
    else:
        output.writelines(f"{dumps(event)}\n" for day in days for event in day)


def _days(
    settings: Settings, crews: list[Crew], hours: int, *, called: bool
) -> Iterator[list[Document]]:
    post = scratch_post(settings, empty=True)
    for start in range(0, hours, _STEP_HOURS):
        step = min(_STEP_HOURS, hours - start)
        events = [event for crew in crews for event in crew.run_until(crew.bskk.hours + step)]
        yield events
        if called:
            for event in events:
                post.store.events.append(parse_event(settings, event), "simulation", 0.0)
            status = post.catch_up()
            for crew in crews:
                crew.follow(status.open_recommendation(crew.bskk.array))


async def _publish(settings: Settings, days: Iterator[list[Document]], pause_seconds: float) -> int:
    count = 0
    async with publishing(settings) as send:
        for events in days:
            for event in events:
                await send(event)
            count += len(events)
            await asyncio.sleep(pause_seconds)
    return count
