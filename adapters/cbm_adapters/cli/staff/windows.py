"""`cbm window`, which keeps the calendar of the stops that have been granted for work."""

import getpass
import json
import time
from collections.abc import Callable
from itertools import islice
from typing import Any

import click

from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.cli.posts import require_database, scratch_post, store_for_writing
from cbm_adapters.cli.staff.window_job import record_order, show_order
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_adapters.window_wording import recurrence, window_gist
from cbm_daemon.events.windows import Calendar
from cbm_daemon.post.staff import act, parse_request

_SHOWN_AFTER_A_CHANGE = 4


@click.group()
def window() -> None:
    """Manage the windows (stops) granted for work.

    A window is a stop of the radar that has been granted in advance. Give times in the post's time
    zone, such as "2027-03-14 09:00" or "14.03.2027 09:00".
    """


window.add_command(show_order)
window.add_command(record_order)


def _calendar_command(function: Callable[..., None]) -> click.Command:
    """Makes a subcommand of `cbm window`, with the options of every change to the calendar."""
    by = click.option(
        "--by",
        default=getpass.getuser,
        help="Your name, for the history.  [default: your login name]",
    )
    note = click.option(
        "--note", default="", help="A remark to keep with this entry in the history."
    )
    return window.command()(config_option(by(note(json_option(function)))))


def _recurring(function: Callable[..., None]) -> Callable[..., None]:
    days = click.option("--every-days", type=int, help="The window recurs every so many days.")
    months = click.option(
        "--every-months", type=int, help="The window recurs every so many months."
    )
    return days(months(function))


def _work_hours(*, required: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    names = ("--hours", "--work-hours", "work_hours")
    return click.option(
        *names, type=float, required=required, help="How many hours the window lasts."
    )


_whole_series = click.option(
    "--series",
    "all",
    is_flag=True,
    help="Apply this to every date of a recurring window, not only to DAY.",
)


@_calendar_command
@click.argument("start")
@_work_hours(required=True)
@_recurring
def add(**given: Any) -> None:
    """Enter a window that begins at START, once or recurring.

    \b
    Example:
      cbm window add "2027-03-14 09:00" --hours 8 --every-months 3
    """
    _record("window", **given)


@_calendar_command
@click.argument("window", metavar="DAY")
@click.option(
    "--to",
    "start",
    metavar="START",
    help="The new start. If you give only a day, the time of day stays the same.",
)
@_work_hours(required=False)
@_whole_series
@_recurring
def move(**given: Any) -> None:
    """Move the window that begins on DAY, or change its hours.

    \b
    Example:
      cbm window move 2027-03-14 --to 2027-03-21
    """
    recurs = given["every_days"] is not None or given["every_months"] is not None
    if recurs and not given["all"]:
        raise click.UsageError("--every-days and --every-months go with --series")
    if given["start"] is None and given["work_hours"] is None and not recurs:
        raise click.UsageError("give --to or --hours")
    _record("move-window", **given)


@_calendar_command
@click.argument("window", metavar="DAY")
@_whole_series
def cancel(**given: Any) -> None:
    """Cancel the window that begins on DAY.

    \b
    Example:
      cbm window cancel 2027-03-14
    """
    _record("cancel-window", **given)


@window.command("list")
@click.option(
    "-n",
    "--limit",
    type=click.IntRange(1, 1000),
    default=8,
    show_default=True,
    help="Show at most this many windows.",
)
@config_option
@json_option
def list_windows(settings: Settings, limit: int, as_json: bool) -> None:
    """List the window that is under way, and the next ones."""
    require_database(settings)
    calendar = scratch_post(settings).calendar
    if not as_json:
        _print_windows(settings, calendar, limit)
        return
    for found in islice(calendar.windows_from(time.time()), limit):
        series = calendar.series_called(found.series)
        rule = {"every_days": series.every_days, "every_months": series.every_months}
        print_json(found.to_json(settings.time_zone) | rule)


def _record(action: str, *, settings: Settings, as_json: bool, **fields: Any) -> None:
    request = parse_request({"action": action} | fields)
    if action != "window":
        require_database(settings)
    with store_for_writing(settings) as store:
        stored = act(store, settings, request, time.time())
        event = store.events.find(stored["event"])
    if as_json:
        print_json(stored)
        return
    assert event is not None
    gist = window_gist(translator("en", settings), json.loads(event.body))
    print_line(f"Recorded, by {stored['by']}: {gist}.")
    print_line(f"To undo it: cbm retract {stored['event']} --all")
    _print_windows(settings, scratch_post(settings).calendar, _SHOWN_AFTER_A_CHANGE)


def _print_windows(settings: Settings, calendar: Calendar, limit: int) -> None:
    english, now = translator("en", settings), time.time()
    rows = []
    for found in islice(calendar.windows_from(now), limit):
        series = calendar.series_called(found.series)
        remarks = ["under way"] if found.start <= now else []
        if found.granted_start != found.start:
            remarks.append(f"moved from {english.moment(found.granted_start)}")
        times = english.moment(found.start), english.moment(found.end)
        rule = recurrence(english, series.every_days, series.every_months)
        rows.append([*times, f"{found.work_hours:g}", rule, ", ".join(remarks)])
    if not rows:
        print_line("No window is ahead. Enter one with cbm window add.")
        return
    headers = [f"Start, {english.zone_name}", "End", "Hours", "Recurs", ""]
    print_table(headers, rows, text_columns=len(headers))
