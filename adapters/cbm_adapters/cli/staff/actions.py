"""The commands by which staff act on a work order, record work, or correct the record.

Each command passes its options to `_record` as `**given`. The options are named after the fields of
the core's `Request`, so most need no code of their own.
"""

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
from cbm_adapters.cli.posts import require_database, scratch_post, store_for_writing
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError, printable
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import MAX_SHELVING_HOURS, Request, act, foresee, parse_request
from cbm_daemon.post.staff.checks import complete_request, questions
from cbm_daemon.post.staff.consequences import needs_preview, units_concerned
from cbm_daemon.post.staff.rows import planned_rows, position_text, recommendation_of, replaced_rows
from cbm_daemon.recommendations.model import required_units

_by = click.option(
    "--by", default=getpass.getuser, help="Your name, for the history.  [default: your login name]"
)
_note = click.option("--note", default="", help="A remark to keep with this entry in the history.")
_hours = click.option(
    "--hours",
    type=float,
    help="The reading of the hour meter when it happened.  [default: the latest reading]",
)
_some_units = click.option(
    "-u",
    "--unit",
    "units",
    multiple=True,
    metavar="[PART:]12/7",
    help="Only this unit, such as channel:12/7. Repeat the option for more units.",
)
_new_units = click.option(
    "-u",
    "--unit",
    "units",
    multiple=True,
    metavar="[PART:]12/7[=SERIAL]",
    help="A replaced unit, such as channel:12/7. Add =SN104 to give the serial number of the "
    "unit that was fitted. Repeat the option for more units.",
)
_age = click.option(
    "--age-hours",
    type=float,
    help="The hours that each fitted unit had already run, if it was not new.",
)
_lot = click.option("--lot", help="The maker's lot of the fitted units.")


def _staff_command(function: Callable[..., None]) -> click.Command:
    """Makes a command of the function, with `--config`, `--by` and `--json`."""
    return click.command()(config_option(_by(json_option(function))))


def _unit_change_options(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the options of an action that changes units, such as `--dry-run` and `--confirm`."""
    dry_run = click.option(
        "--dry-run", is_flag=True, help="Show what would change, and record nothing."
    )
    confirm = click.option(
        "--confirm", is_flag=True, help="Record it without asking, even if it looks mistaken."
    )
    return array_option(dry_run(confirm(_note(function))))


@_staff_command
@click.argument("recommendation", metavar="ORDER")
@_note
def acknowledge(**given: Any) -> None:
    """Put your name to a work order, and stop its reminders.

    ORDER is the id that cbm status shows. The reminders begin again if the order gets worse.

    \b
    Example:
      cbm acknowledge tx-1
    """
    _record("acknowledge", **given)


@_staff_command
@click.argument("recommendation", metavar="ORDER")
@_note
def take_over(**given: Any) -> None:
    """Take a work order over from the previous shift.

    \b
    Example:
      cbm take-over tx-1
    """
    _record("take-over", **given)


@_staff_command
@click.argument("recommendation", metavar="ORDER")
@click.option(
    "--until",
    type=click.DateTime(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d"]),
    help="Silence it until this date and time, in the post's time zone.",
)
@click.option(
    "--hours",
    type=click.IntRange(1, MAX_SHELVING_HOURS),
    help="Silence it for this many hours from now.",
)
@_note
def shelve(until: datetime | None, hours: int | None, **given: Any) -> None:
    """Silence a work order's reminders for a time.

    Give either --until or --hours. The order stays open, and its due hour does not change.

    \b
    Example:
      cbm shelve tx-1 --hours 12
    """
    if (until is None) == (hours is None):
        raise click.UsageError("give either --until or --hours")
    if until is None:
        end = datetime.now(UTC) + timedelta(hours=hours or 0)
    else:
        end = until.replace(tzinfo=given["settings"].time_zone)
    _record("shelve", until=end, **given)


@_staff_command
@click.argument("recommendation", metavar="ORDER")
@_note
def narrow(**given: Any) -> None:
    """Plan to replace only a work order's short list.

    The short list, marked ★, is the fewest units that would last until the next visit. cbm widen
    returns to the whole list.

    \b
    Example:
      cbm narrow tx-1
    """
    settings = given["settings"]
    require_database(settings)
    order = scratch_post(settings).store.decisions.recommendation(given["recommendation"])
    if order and order["state"] == "open" and not required_units(order):
        raise CbmError(
            f"No unit of {order['id']} has to be replaced before the next visit, so there is no "
            "short list to narrow the plan to. The plan is unchanged"
        )
    _record("plan", **given)


@_staff_command
@click.argument("recommendation", metavar="ORDER")
@_note
def widen(**given: Any) -> None:
    """Plan to replace a work order's whole list.

    \b
    Example:
      cbm widen tx-1
    """
    _record("plan", all=True, **given)


@_staff_command
@click.argument("recommendation", metavar="[ORDER]", required=False)
@click.argument("note", required=False)
@click.option(
    "--shift",
    "for_shift",
    metavar="TEXT",
    help="Leave this note for the next shift, without naming an order.",
)
def note(note: str | None, for_shift: str | None, **given: Any) -> None:
    """Leave a note on a work order, or for the next shift.

    \b
    Examples:
      cbm note tx-1 "The crew comes on Monday"
      cbm note --shift "The fan of subarray 12 is noisy"
    """
    if (note is None) == (for_shift is None):
        raise click.UsageError("give a work order and the note, or --shift TEXT")
    _record("note", note=note or for_shift or "", **given)


@_staff_command
@click.argument("number", type=int)
def close_note(**given: Any) -> None:
    """Close a note that has been dealt with.

    NUMBER is the note's number, which cbm history notes shows.
    """
    _record("close-note", **given)


@_staff_command
@click.argument("recommendation", metavar="[ORDER]", required=False)
@_new_units
@_age
@_lot
@click.option(
    "--all", "everything", is_flag=True, help="Record every unit that the work order lists."
)
@click.option(
    "--plan", "planned", is_flag=True, help="Record only the units in the work order's plan."
)
@click.option(
    "--revision",
    type=click.IntRange(1),
    help="The revision of the order that the crew worked from, for --all or --plan. Units "
    "listed later are not recorded.  [default: the last that you signed, or else the "
    "latest]",
)
@_hours
@_unit_change_options
def replace(
    units: tuple[str, ...], age_hours: float | None, everything: bool, planned: bool, **given: Any
) -> None:
    """Record that units have been replaced.

    Name each unit with --unit, or give a work order with --all or --plan. A unit can also be
    recorded without any order.

    \b
    Examples:
      cbm replace tx-1 --all
      cbm replace tx-1 -u channel:12/7=SN104
      cbm replace -a tx -u channel:12/7
    """
    if bool(units) + everything + planned != 1 or not (units or given["recommendation"]):
        raise click.UsageError("give --unit, or a work order with --all or --plan")
    if not units and age_hours is not None:
        raise click.UsageError("--age-hours goes with --unit")
    rows = _rows_of_plan(given) if planned else [_new_unit(text, age_hours) for text in units]
    _record("replace", units=rows or None, **given)


def _rows_of_plan(given: Document) -> list[Document]:
    """Returns the units that `--plan` records.

    They are also printed, because the plan may have gained units since the user last saw it.
    """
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
    """Returns the units that `replace --all` would record, and those of them that are planned.

    The second list is None if no plan is in force.
    """
    order = recommendation_of(post.store, post.equipment, request)
    if order is None or request.action != "replace" or request.units is not None:
        return [], None
    listed = replaced_rows(post.store, request, order)
    return listed, planned_rows(post.store, order, listed)


def _warning_beyond_plan(post: Post, request: Request) -> str:
    """Returns a warning if `--all` would record units outside the plan, or else an empty text."""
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


@_staff_command
@click.argument("event")
@_new_units
@_age
@_lot
@_unit_change_options
def correct(units: tuple[str, ...], age_hours: float | None, lot: str | None, **given: Any) -> None:
    """Correct the serial number, age or lot of a fitted unit.

    EVENT is the id of the recorded replacement, which cbm history shows. Name the unit with --unit,
    and give the right values.

    \b
    Example:
      cbm correct 0a1b2c3d4e5f -u channel:12/7=SN140
    """
    rows = [_new_unit(text, age_hours) | ({"lot": lot} if lot else {}) for text in units]
    _record("correct", units=rows, **given)


@_staff_command
@click.argument("units", nargs=2, metavar="[PART:]12/7 [PART:]1/1")
@_hours
@_unit_change_options
def swap(units: tuple[str, str], **given: Any) -> None:
    """Record that two modules have changed places.

    Each module takes its age, and any fault, to its new position. No spare is used.

    \b
    Example:
      cbm swap channel:12/7 channel:1/1
    """
    _record("swap", units=[unit_fields(text) for text in units], **given)


@_staff_command
@click.argument("units", nargs=-1, required=True, metavar="[PART:]12/7...")
@_hours
@_unit_change_options
def fail(units: tuple[str, ...], **given: Any) -> None:
    """Record a failure that BSKK cannot see.

    The unit counts as down even if BSKK's snapshots do not list it.

    \b
    Example:
      cbm fail channel:12/7
    """
    _record("fail", units=[unit_fields(text) for text in units], **given)


@_staff_command
@click.argument("event")
@_some_units
@click.option(
    "--all",
    is_flag=True,
    help="Also cancel the other entries that were recorded together with this one.",
)
@_unit_change_options
def retract(units: tuple[str, ...], **given: Any) -> None:
    """Cancel a wrong entry in the history.

    EVENT is the entry's id, which cbm history shows. The entry no longer counts, but stays in the
    history, marked as retracted.
    """
    _record("retract", units=[unit_fields(text) for text in units] or None, **given)


_ANSWERS = "\n".join(f"{doubt}: {', '.join(answers)}" for doubt, answers in ANSWERS.items())


@click.command(epilog=f"\b\nThe answers to each doubt:\n{_ANSWERS}")
@config_option
@_by
@json_option
@click.argument("doubt")
@click.argument("answer")
@_some_units
@_unit_change_options
def settle(units: tuple[str, ...], **given: Any) -> None:
    """Answer a question that cbm status asks.

    The daemon has a doubt when the reports conflict or leave a gap. DOUBT is its code and ANSWER is
    one of its answers, both from the list below. The answer applies to all the units in doubt,
    unless you name some with --unit.

    \b
    Example:
      cbm settle intermittent faulty
    """
    _record("settle", units=[unit_fields(text) for text in units] or None, **given)


@_staff_command
@click.option("--reading", type=float, required=True, help="What the meter shows now.")
@click.option("--hours", type=float, required=True, help="The hours that the array has really run.")
@array_option
@_note
def meter(**given: Any) -> None:
    """Correct an hour meter that was reset, swapped or misread.

    Give what the meter shows now, and the hours that the array has really run. In the example, a
    new meter shows 12 h on an array that has run 8400 h.

    \b
    Example:
      cbm meter --reading 12 --hours 8400
    """
    _record("meter", **given)


def _record(
    action: str, *, settings: Settings, as_json: bool, dry_run: bool = False, **fields: Any
) -> None:
    """Checks and stores one staff action, and prints what was recorded.

    Only an action that changes units has `confirm` among its `fields`, and may be questioned.
    """
    request = parse_request({"action": action} | fields)
    if action not in ("replace", "swap", "fail", "meter"):
        require_database(settings)
    if dry_run:
        _print_dry_run(scratch_post(settings), request, as_json)
        return
    if "confirm" in fields:
        request = _confirmed(settings, request, may_ask=not as_json)
    with store_for_writing(settings) as store:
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


def _print_dry_run(post: Post, request: Request, as_json: bool) -> None:
    """Prints what the request would change, for `--dry-run`."""
    foreseen = foresee(post, request)
    if as_json:
        print_json(foreseen.to_json())
        return
    if warning := _warning_beyond_plan(post, request):
        print_line(warning, "yellow")
    for sentence in foreseen.sentences():
        print_line(translator("en", post.equipment)(sentence))
    print_line("Nothing is recorded.")


def _confirmed(settings: Settings, request: Request, *, may_ask: bool) -> Request:
    """Shows what the request would change, and returns it completed if it may be recorded.

    A person at a terminal is asked to confirm a request that looks mistaken. With `may_ask`, they
    are also asked about one that `needs_preview`, such as a change of several units. A script
    cannot answer, so its request is refused only if it looks mistaken. `--confirm` skips every
    question.
    """
    post = scratch_post(settings)
    request = complete_request(post, request)
    units = units_concerned(post, request)
    doubtful = " ".join(sentence.text() for sentence in questions(post, request))
    if warning := _warning_beyond_plan(post, request):
        if may_ask and sys.stdin.isatty() and not request.confirm:
            doubtful = f"{warning} {doubtful}".strip()
        else:  # a script cannot answer, so it only gets the warning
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
    """Reads one `--unit` of a replacement, such as `channel:12/7=SN104`."""
    place, _, serial = text.partition("=")
    stated = {"serial": serial or None, "age_hours": age_hours}
    return unit_fields(place) | {name: v for name, v in stated.items() if v is not None}
