"""The staff's actions, as on the page."""

import getpass
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import click

from cbm_adapters.cli.options import array_option, config_option, json_option, unit_fields
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import require_database, writing
from cbm_adapters.settings import Settings
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import MAX_SHELF_HOURS, act, parse_request

_by = click.option("--by", default=getpass.getuser, help="Who does it.  [default: the login name]")
_note = click.option("--note", default="", help="A remark to store with it.")


def _action(function: Callable[..., None]) -> click.Command:
    return click.command()(config_option(_by(json_option(function))))


@_action
@click.argument("recommendation")
@_note
def acknowledge(**given: Any) -> None:
    """Take charge of a recommendation, such as tx-1. Its reminders stop unless it gets worse."""
    _record("acknowledge", **given)


@_action
@click.argument("recommendation")
@click.option(
    "--until",
    type=click.DateTime(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d"]),
    help="In local time.",
)
@click.option("--hours", type=click.IntRange(1, MAX_SHELF_HOURS), help="From now.")
@_note
def shelve(until: datetime | None, hours: int | None, **given: Any) -> None:
    """Silence a recommendation until a set time."""
    if (until is None) == (hours is None):
        raise click.UsageError("give either --until or --hours")
    end = until or datetime.now() + timedelta(hours=hours or 0)
    _record("shelve", until=end.astimezone(), **given)


@_action
@click.argument("recommendation")
@click.argument("note")
def note(**given: Any) -> None:
    """Add a note to a recommendation."""
    _record("note", **given)


@_action
@click.argument("recommendation", required=False)
@click.option(
    "-u", "--unit", "units", multiple=True, metavar="[PART:]12/7[=SERIAL]", help="May be repeated."
)
@click.option("--all", "everything", is_flag=True, help="All that the recommendation lists.")
@click.option("--hours", type=float, help="The meter's reading.  [default: the latest]")
@array_option
@_note
def replace(units: tuple[str, ...], everything: bool, **given: Any) -> None:
    """Record replacements, against a recommendation or without one."""
    if bool(units) == everything or (everything and not given["recommendation"]):
        raise click.UsageError("give --unit, or a recommendation with --all")
    _record("replace", units=[_unit(text) for text in units] or None, **given)


@_action
@click.argument("event")
@array_option
@_note
def retract(**given: Any) -> None:
    """Void a wrong entry by its id, which cbm history shows."""
    _record("retract", **given)


@_action
@click.argument("part")
@click.argument("count", type=click.IntRange(0))
@_note
def stock(**given: Any) -> None:
    """Record how many spares of a part type are on the shelf."""
    _record("stock", **given)


@_action
@click.option("--reading", type=float, required=True, help="What the meter shows now.")
@click.option("--hours", type=float, required=True, help="The hours that the array has really run.")
@array_option
@_note
def meter(**given: Any) -> None:
    """Set right an hour meter that was reset, swapped or misread."""
    _record("meter", **given)


def _record(action: str, *, settings: Settings, as_json: bool, **fields: Any) -> None:
    request = parse_request({"action": action} | fields)
    if action in ("acknowledge", "shelve", "note", "retract"):
        require_database(settings)
    with writing(settings) as store:
        stored = act(store, settings, request, time.time())
    if as_json:
        print_json(stored)
    else:
        event = f" It is event {stored['event']}." if "event" in stored else ""
        print_line(f"Recorded: {action}, by {stored['by']}.{event}")


def _unit(text: str) -> Document:
    place, _, serial = text.partition("=")
    return unit_fields(place) | {"serial": serial or None}
