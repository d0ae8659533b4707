"""`cbm simulate`, which writes or publishes the events of a simulated BSKK and crew."""

import asyncio
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TextIO

import click

from cbm_adapters.cli.options import Between, array_option, chosen, config_option
from cbm_adapters.cli.output import print_line
from cbm_adapters.cli.posts import scratch_post
from cbm_adapters.mqtt.publisher import publishing
from cbm_adapters.settings import Settings
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.tidy_site import TidySite
from cbm_daemon.simulation.untidy.habits import HABITS, Habit
from cbm_daemon.simulation.untidy.site import UntidySite

_STEP_HOURS = 24  # how often the crew looks for a work order
_LINES = click.File("w", "utf-8")


@dataclass(frozen=True)
class _Player:
    """One simulated array with its crew."""

    array: str
    play: Callable[[float], list[Document]]
    """Runs the array for so many more hours, and returns the events of that time."""
    follow: Callable[[Recommendation | None], None]
    """Tells the crew of the array's open work order, or that there is none."""


@click.command()
@config_option
@array_option
@click.option(
    "-o",
    "--output",
    type=_LINES,
    default="-",
    help="Write the events to this .jsonl file.  [default: standard output]",
)
@click.option(
    "--publish",
    is_flag=True,
    help="Send the events to the configured broker instead. Never do this at a live post: "
    "its daemon would take them as real.",
)
@click.option(
    "--hours",
    type=click.IntRange(1, 10**7),
    default=17_520,
    show_default=True,
    help="The operating hours to simulate.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    help="The random seed. Another seed gives other failures.",
)
@click.option(
    "--mttf-factor",
    type=Between(1e-3, 1e3),
    default=1.0,
    show_default=True,
    help="The simulated MTTFs divided by the datasheet's. With 0.5, units last half as long.",
)
@click.option(
    "--crew/--no-crew",
    default=True,
    help="Whether a crew carries out the work orders.  [default: crew]",
)
@click.option(
    "--habit",
    "habits",
    type=click.Choice(HABITS),
    multiple=True,
    help="A reporting fault of BSKK or the crew to simulate. May be repeated.",
)
@click.option("--untidy", is_flag=True, help="Simulate all the reporting faults of --habit.")
@click.option(
    "--truth",
    type=_LINES,
    help="Also write what a faultless BSKK and crew would have reported, to this .jsonl file.",
)
@click.option(
    "--speed",
    type=click.IntRange(1),
    help="With --publish, the simulated hours that pass in one second.  [default: as fast as "
    "possible]",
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
    habits: tuple[Habit, ...],
    untidy: bool,
    truth: TextIO | None,
    speed: int | None,
) -> None:
    """Make up BSKK's events for the configured arrays.

    Units fail at random, and a simulated crew does what the work orders ask. The events are written
    as JSON Lines, which cbm replay reads. With --habit, --untidy or --truth, the simulated BSKK
    also sends a snapshot every day.

    \b
    Example:
      cbm simulate --hours 8760 -o year.jsonl
    """
    scenario = Scenario(seed=seed, mttf_factor=mttf_factor)
    habits = HABITS if untidy else habits
    names = chosen(array, settings.arrays, "array")
    players = [_player(Bskk(settings, name, scenario), habits, truth) for name in names]
    days = _days(settings, players, hours, has_crew=crew)
    if publish:
        count = asyncio.run(_publish(settings, days, _STEP_HOURS / (speed or math.inf)))
        print_line(f"Published {count} events to {settings.events_topic}.")
    else:
        output.writelines(f"{dumps(event)}\n" for day in days for event in day)


def _player(bskk: Bskk, habits: Sequence[Habit], truth: TextIO | None) -> _Player:
    if habits or truth:
        site = UntidySite(bskk, habits)
        return _Player(bskk.array, partial(_play_untidy, site, truth), site.follow)
    tidy = TidySite(bskk)
    return _Player(bskk.array, lambda hours: list(tidy.run_until(bskk.hours + hours)), tidy.follow)


def _play_untidy(site: UntidySite, truth: TextIO | None, hours: float) -> list[Document]:
    events = [arrival.event for arrival in site.run_until(site.hours + hours)]
    if truth:
        truth.writelines(f"{dumps(event)}\n" for event in site.truth)
    site.truth.clear()
    return events


def _days(
    settings: Settings, players: list[_Player], hours: int, *, has_crew: bool
) -> Iterator[list[Document]]:
    """Yields the events of each simulated day.

    If `has_crew`, a post in memory assesses the events, and the crew follows its work orders.
    """
    post = scratch_post(settings, empty=True)
    for start in range(0, hours, _STEP_HOURS):
        step = min(_STEP_HOURS, hours - start)
        events = [event for player in players for event in player.play(step)]
        yield events
        if has_crew:
            for event in events:
                post.store.events.append(parse_event(settings, event), "simulation", 0.0)
            status = post.catch_up()
            for player in players:
                player.follow(status.open_recommendation(player.array))


async def _publish(settings: Settings, days: Iterator[list[Document]], pause_seconds: float) -> int:
    count = 0
    async with publishing(settings) as send:
        for events in days:
            for event in events:
                await send(event)
            count += len(events)
            await asyncio.sleep(pause_seconds)
    return count
