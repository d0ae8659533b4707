"""cbm simulate"""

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

_STEP_HOURS = 24  # how often the crew looks for a recommendation
_LINES = click.File("w", "utf-8")


@dataclass(frozen=True)
class _Player:
    """One simulated array with its crew."""

    array: str
    play: Callable[[float], list[Document]]
    """The events of so many more hours."""
    follow: Callable[[Recommendation | None], None]


@click.command()
@config_option
@array_option
@click.option(
    "-o", "--output", type=_LINES, default="-", help="A .jsonl file.  [default: standard output]"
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
    "--habit",
    "habits",
    type=click.Choice(HABITS),
    multiple=True,
    help="A way in which BSKK or the crew is untidy. May be repeated.",
)
@click.option("--untidy", is_flag=True, help="Every habit at once.")
@click.option(
    "--truth", type=_LINES, help="A .jsonl file for what a perfect BSKK and crew would have sent."
)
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
    habits: tuple[Habit, ...],
    untidy: bool,
    truth: TextIO | None,
    speed: int | None,
) -> None:
    """Play a seeded BSKK for the configured arrays.

    With a habit or --truth, it also sends a snapshot every day.
    """
    scenario = Scenario(seed=seed, mttf_factor=mttf_factor)
    habits = HABITS if untidy else habits
    names = chosen(array, settings.arrays, "array")
    players = [_player(Bskk(settings, name, scenario), habits, truth) for name in names]
    days = _days(settings, players, hours, called=crew)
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
    settings: Settings, players: list[_Player], hours: int, *, called: bool
) -> Iterator[list[Document]]:
    post = scratch_post(settings, empty=True)
    for start in range(0, hours, _STEP_HOURS):
        step = min(_STEP_HOURS, hours - start)
        events = [event for player in players for event in player.play(step)]
        yield events
        if called:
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
