"""The staff's actions, as on the page."""

import getpass
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import click

from cbm_adapters.cli.assessment_text import print_order_instruction
from cbm_adapters.cli.options import array_option, config_option, json_option, unit_fields
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import require_database, scratch_post, writing
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError, printable
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import MAX_SHELF_HOURS, Request, act, foresee, parse_request
from cbm_daemon.post.staff.checks import completed, questions
from cbm_daemon.post.staff.consequences import needs_preview, units_concerned
from cbm_daemon.post.staff.rows import planned_rows, position_text, recommendation_of, replaced_rows
from cbm_daemon.recommendations.model import required_units

_by = click.option("--by", default=getpass.getuser, help="Who does it.  [default: the login name]")
_note = click.option("--note", default="", help="A remark to store with it.")
_hours = click.option("--hours", type=float, help="The meter's reading.  [default: the latest]")
_some_units = click.option(
    "-u",
    "--unit",
    "units",
    multiple=True,
    metavar="[PART:]12/7",
    help="Only for these units.",
)
_new_units = click.option(
    "-u", "--unit", "units", multiple=True, metavar="[PART:]12/7[=SERIAL]", help="May be repeated."
)
_age = click.option(
    "--age-hours", type=float, help="What each --unit had already run when it was put in."
)
_lot = click.option("--lot", help="The lot of the units that were put in.")


def _action(function: Callable[..., None]) -> click.Command:
    return click.command()(config_option(_by(json_option(function))))


def _weighed(function: Callable[..., None]) -> Callable[..., None]:
    """For an action that changes units, and so may be questioned or shown first."""
    dry_run = click.option("--dry-run", is_flag=True, help="Only show what it would do.")
    confirm = click.option("--confirm", is_flag=True, help="Record it without any question.")
    return array_option(dry_run(confirm(_note(function))))


@_action
@click.argument("recommendation")
@_note
def acknowledge(**given: Any) -> None:
    """Take charge of a recommendation, such as tx-1. Its reminders stop unless it gets worse."""
    _record("acknowledge", **given)


@_action
@click.argument("recommendation")
@_note
def take_over(**given: Any) -> None:
    """Take a recommendation over from the shift before."""
    _record("take-over", **given)


@_action
@click.argument("recommendation")
@click.option(
    "--until",
    type=click.DateTime(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d"]),
    help="In the post's time zone.",
)
@click.option("--hours", type=click.IntRange(1, MAX_SHELF_HOURS), help="From now.")
@_note
def shelve(until: datetime | None, hours: int | None, **given: Any) -> None:
    """Silence a recommendation until a set time."""
    if (until is None) == (hours is None):
        raise click.UsageError("give either --until or --hours")
    if until is None:
        end = datetime.now(UTC) + timedelta(hours=hours or 0)
    else:
        end = until.replace(tzinfo=given["settings"].time_zone)
    _record("shelve", until=end, **given)


@_action
@click.argument("recommendation")
@_note
def narrow(**given: Any) -> None:
    """Narrow a recommendation's plan to the least that would do."""
    settings = given["settings"]
    require_database(settings)
    order = scratch_post(settings).store.decisions.recommendation(given["recommendation"])
    if order and order["state"] == "open" and not required_units(order):
        raise CbmError(
            f"No unit of {order['id']} has to be replaced before the next visit, so there is no "
            "short list to narrow the plan to. The plan is unchanged"
        )
    _record("plan", **given)


@_action
@click.argument("recommendation")
@_note
def widen(**given: Any) -> None:
    """Widen a recommendation's plan to its whole list."""
    _record("plan", all=True, **given)


@_action
@click.argument("recommendation", required=False)
@click.argument("note", required=False)
@click.option("--shift", "for_shift", metavar="TEXT", help="A note for the next shift.")
def note(note: str | None, for_shift: str | None, **given: Any) -> None:
    """Add a note to a recommendation, or leave one for the next shift."""
    if (note is None) == (for_shift is None):
        raise click.UsageError("give a work order and the note, or --shift TEXT")
    _record("note", note=note or for_shift or "", **given)


@_action
@click.argument("number", type=int)
def close_note(**given: Any) -> None:
    """Take a note off the open ones, by the number that cbm history notes shows."""
    _record("close-note", **given)


@_action
@click.argument("recommendation", required=False)
@_new_units
@_age
@_lot
@click.option("--all", "everything", is_flag=True, help="All that the recommendation lists.")
@click.option("--plan", "planned", is_flag=True, help="Only the units of its narrowed plan.")
@click.option(
    "--revision",
    type=click.IntRange(1),
    help="For --all or --plan.  [default: the last that you signed, or else the latest]",
)
@_hours
@_weighed
def replace(
    units: tuple[str, ...], age_hours: float | None, everything: bool, planned: bool, **given: Any
) -> None:
    """Record replacements, against a recommendation or without one."""
    if bool(units) + everything + planned != 1 or not (units or given["recommendation"]):
        raise click.UsageError("give --unit, or a work order with --all or --plan")
    if not units and age_hours is not None:
        raise click.UsageError("--age-hours goes with --unit")
    rows = _the_plan(given) if planned else [_new_unit(text, age_hours) for text in units]
    _record("replace", units=rows or None, **given)


def _the_plan(given: Document) -> list[Document]:
    """The rows that --plan stands for. They are printed, because a plan can take on units."""
    require_database(given["settings"])
    fields = {name: given[name] for name in ("by", "recommendation", "revision")}
    request = parse_request({"action": "replace"} | fields)
    _, rows = _listed_and_planned(scratch_post(given["settings"]), request)
    if not rows:
        raise CbmError(
            f"{request.recommendation} has no plan with units left to record. A plan lapses when "
            "the order gets worse. Name the replaced units with --unit, or give --all"
        )
    names = ", ".join(f"{row['part']}:{position_text(row)}" for row in rows)
    print_line(f"The plan of {request.recommendation}: {names}.", err=True)
    return rows


def _listed_and_planned(
    post: Post, request: Request
) -> tuple[list[Document], list[Document] | None]:
    """The rows of a replacement with --all, and those of them that a plan in force has."""
    order = recommendation_of(post.store, post.equipment, request)
    if order is None or request.action != "replace" or request.units is not None:
        return [], None
    listed = replaced_rows(post.store, request, order)
    return listed, planned_rows(post.store, order, listed)


def _beyond_the_plan(post: Post, request: Request) -> str:
    """A warning if --all would record units that the crew was not asked to replace."""
    listed, planned = _listed_and_planned(post, request)
    if planned is None or len(planned) == len(listed):
        return ""
    if not planned:
        return (
            f"The plan of {request.recommendation} has no units left, but --all records the rest "
            f"of the list as replaced: {len(listed)}."
        )
    return (
        f"The plan of {request.recommendation} has {len(planned)} of the {len(listed)} listed "
        f"units, but --all records all {len(listed)} as replaced. To record only the plan, give "
        "--plan in place of --all."
    )


@_action
@click.argument("event")
@_new_units
@_age
@_lot
@_weighed
def correct(units: tuple[str, ...], age_hours: float | None, lot: str | None, **given: Any) -> None:
    """Put right the serial number, the age or the lot in one row of a recorded replacement."""
    rows = [_new_unit(text, age_hours) | ({"lot": lot} if lot else {}) for text in units]
    _record("correct", units=rows, **given)


@_action
@click.argument("units", nargs=2, metavar="[PART:]12/7 1/1")
@_hours
@_weighed
def swap(units: tuple[str, str], **given: Any) -> None:
    """Record that two modules have changed places, each with its hours and any fault."""
    _record("swap", units=[unit_fields(text) for text in units], **given)


@_action
@click.argument("units", nargs=-1, required=True, metavar="[PART:]12/7...")
@_hours
@_weighed
def fail(units: tuple[str, ...], **given: Any) -> None:
    """Report a failure that BSKK cannot see. No snapshot clears it."""
    _record("fail", units=[unit_fields(text) for text in units], **given)


@_action
@click.argument("event")
@_some_units
@click.option("--all", is_flag=True, help="Also the other events that the same action recorded.")
@_weighed
def retract(units: tuple[str, ...], **given: Any) -> None:
    """Void a wrong entry by its id, which cbm history shows."""
    _record("retract", units=[unit_fields(text) for text in units] or None, **given)


_ANSWERS = "\n".join(f"{doubt}: {', '.join(answers)}" for doubt, answers in ANSWERS.items())


@click.command(epilog=f"\b\nThe answers to each doubt:\n{_ANSWERS}")
@config_option
@_by
@json_option
@click.argument("doubt")
@click.argument("answer")
@_some_units
@_weighed
def settle(units: tuple[str, ...], **given: Any) -> None:
    """Answer a doubt that cbm status shows, for all of its units or for some."""
    _record("settle", units=[unit_fields(text) for text in units] or None, **given)


@_action
@click.option("--reading", type=float, required=True, help="What the meter shows now.")
@click.option("--hours", type=float, required=True, help="The hours that the array has really run.")
@array_option
@_note
def meter(**given: Any) -> None:
    """Set right an hour meter that was reset, swapped or misread."""
    _record("meter", **given)


def _record(
    action: str, *, settings: Settings, as_json: bool, dry_run: bool = False, **fields: Any
) -> None:
    request = parse_request({"action": action} | fields)
    if action not in ("replace", "swap", "fail", "meter"):
        require_database(settings)
    if dry_run:
        _show_only(scratch_post(settings), request, as_json)
        return
    if "confirm" in fields:
        request = _agreed(settings, request, may_ask=not as_json)
    with writing(settings) as store:
        stored = act(store, settings, request, time.time())
    if as_json:
        print_json(stored)
        return
    event = f" It is event {stored['event']}." if "event" in stored else ""
    print_line(f"Recorded: {action}, by {stored['by']}.{event}")
    if action == "plan":
        print_order_instruction(scratch_post(settings), settings.current_names[stored["array"]])
    if stored.get("units", 0) > 1:
        print_line(f"To undo it: cbm retract {stored['event']}{' --all' * (action == 'fail')}")
    if stored.get("left_out"):
        print_line(
            f"That is the {stored['units']} of revision {stored['revision']}. Units listed since "
            f"are not recorded: {stored['left_out']}. cbm status shows them.",
            "yellow",
        )


def _show_only(post: Post, request: Request, as_json: bool) -> None:
    foreseen = foresee(post, request)
    if as_json:
        print_json(foreseen.to_json())
        return
    if warning := _beyond_the_plan(post, request):
        print_line(warning, "yellow")
    for sentence in foreseen.sentences():
        print_line(translator("en", post.equipment)(sentence))
    print_line("Nothing is recorded.")


def _agreed(settings: Settings, request: Request, *, may_ask: bool) -> Request:
    """Only a terminal is asked about the consequences, so that a script runs as it always has."""
    post = scratch_post(settings)
    request = completed(post, request)
    units = units_concerned(post, request)
    doubtful = " ".join(sentence.text() for sentence in questions(post, request))
    if warning := _beyond_the_plan(post, request):
        if may_ask and sys.stdin.isatty() and not request.confirm:
            doubtful = f"{warning} {doubtful}".strip()
        else:  # a script is only told
            print_line(warning, "yellow", err=True)
    if is_previewed := needs_preview(post, request, units):
        for sentence in foresee(post, request).sentences():
            print_line(translator("en", settings)(sentence), err=True)
    if request.confirm:
        return request
    if sys.stdin.isatty() and (doubtful or (is_previewed and may_ask)):
        if not click.confirm(f"{printable(doubtful)} Record it?".strip(), err=True):
            raise CbmError("Nothing is recorded")
        if units_concerned(scratch_post(settings), request) != units:
            raise CbmError("The units have changed meanwhile, so nothing is recorded. Try again")
    elif doubtful:
        raise CbmError(f"{doubtful} Nothing is recorded. If it is right, add --confirm")
    return request


def _new_unit(text: str, age_hours: float | None) -> Document:
    place, _, serial = text.partition("=")
    stated = {"serial": serial or None, "age_hours": age_hours}
    return unit_fields(place) | {name: v for name, v in stated.items() if v is not None}
