"""`cbm listen`, which shows what the daemon would make of each message on the broker."""

import asyncio
import signal
import time
from collections import Counter
from contextlib import suppress

import click

from cbm_adapters.cli.options import Between, config_option, json_option
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.commissioning.preview import Outcome, preview
from cbm_adapters.commissioning.wording import described, shortened
from cbm_adapters.mqtt.watching import watching
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError
from cbm_daemon.events.mapping import check_filter, topic_pattern
from cbm_daemon.post.intake import Message
from cbm_daemon.running.subscriptions import PROBE

_MOST_EVENTS = 20


@click.command()
@config_option
@click.option(
    "-t",
    "--topic",
    "topics",
    metavar="FILTER",
    multiple=True,
    help="Watch only the topics that match this filter, such as bskk/#. May be repeated.  "
    "[default: all but the daemon's own]",
)
@click.option("-n", "--count", type=click.IntRange(min=1), help="Stop after this many messages.")
@click.option("--seconds", type=Between(0.001, 1e9), help="Stop after this many seconds.")
@json_option
def listen(
    settings: Settings,
    topics: tuple[str, ...],
    count: int | None,
    seconds: float | None,
    as_json: bool,
) -> None:
    """Watch the broker, and show how each message is read.

    Each message is shown with the events that it becomes, or with the reason for rejecting it and a
    hint. Nothing is stored, and a running daemon still gets every message. Ctrl+C ends the command.

    If the broker names its clients by their user name, give this command a different mqtt.username
    from the daemon's.
    """
    for topic in topics:
        try:
            check_filter(topic)
        except ValueError as error:
            raise CbmError(f"--topic {error}") from None
    tally: Counter[str] = Counter()
    with suppress(asyncio.CancelledError, KeyboardInterrupt):
        asyncio.run(_listen(settings, topics, count, seconds, tally, as_json=as_json))
    print_line(
        f"Messages: {tally['messages']}. Events: {tally['accepted']} accepted, "
        f"{tally['rejected']} rejected. Nothing was stored.",
        err=True,
    )
    if not tally["messages"]:
        print_line(
            "If BSKK is sending, check mqtt.host and the broker's ACL: "
            "Mosquitto grants a subscription that its ACL denies, and then sends nothing.",
            err=True,
        )


async def _listen(
    settings: Settings,
    topics: tuple[str, ...],
    count: int | None,
    seconds: float | None,
    tally: Counter[str],
    *,
    as_json: bool,
) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    mqtt = settings.mqtt
    choices = [topics] if topics else [("#",), settings.sources.filters]
    async with watching(mqtt, choices) as (filters, messages):
        print_line(f"Listening to {', '.join(filters)} on {mqtt.host}:{mqtt.port}.", err=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                async for message in messages:
                    ours = not topics and _is_from_a_daemon(settings, message.topic)
                    if ours or message.payload == PROBE:
                        continue
                    outcomes = preview(settings, message, time.time())
                    tally["messages"] += 1
                    tally.update("accepted" if o.event else "rejected" for o in outcomes)
                    (_print_json if as_json else _print_text)(message, outcomes)
                    if tally["messages"] == count:
                        return


def _is_from_a_daemon(settings: Settings, topic: str) -> bool:
    """Returns whether the topic carries a daemon's output, such as a status, and not events."""
    if not topic.startswith(("cbm/", f"{settings.topic_prefix}/")):
        return False
    return not any(topic_pattern(wanted).fullmatch(topic) for wanted in settings.sources.filters)


def _print_json(message: Message, outcomes: list[Outcome]) -> None:
    """Prints a line for each event of the message, so that a tool such as grep can filter them."""
    sent = {"topic": message.topic, "retained": message.retained, "payload": _text(message)}
    for outcome in outcomes or [Outcome()]:
        print_json(sent | outcome._asdict())
        sent["payload"] = None  # only the first event's line repeats the message


def _print_text(message: Message, outcomes: list[Outcome]) -> None:
    retained = " (retained)" if message.retained else ""
    print_line(f"{message.topic}{retained}  {shortened(_text(message))}", "bold")
    shown = outcomes
    if len(outcomes) > _MOST_EVENTS:
        shown = sorted(outcomes, key=lambda outcome: outcome.reason is None)[:_MOST_EVENTS]
    for outcome in shown:
        if outcome.event:
            at = "" if outcome.calendar_hours is None else f" at {int(outcome.calendar_hours)} h"
            print_line(f"  event{at}: {described(outcome.event)}", "green")
        if outcome.reason:
            print_line(f"  {'but' if outcome.event else 'rejected'}: {outcome.reason}", "red")
        if outcome.hint:
            print_line(f"  hint: {outcome.hint}", "yellow")
    if len(shown) < len(outcomes):
        print_line(f"  and {len(outcomes) - len(shown)} more; --json shows all")
    if not outcomes:
        print_line("  no event")


def _text(message: Message) -> str:
    return message.payload.decode(errors="backslashreplace")
