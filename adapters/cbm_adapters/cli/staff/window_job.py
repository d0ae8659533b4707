"""`cbm window order` and `cbm window record`, which treat a window's work as one job."""

import getpass
import time

import click

from cbm_adapters.cli.assessment_text import print_recommendation
from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.cli.posts import require_database, scratch_post, store_for_writing
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError
from cbm_daemon.post.staff import Request, act, parse_request
from cbm_daemon.post.staff.checks import complete_request, questions
from cbm_daemon.post.windows.job import JobPart, WindowJob, window_job

_NO_JOB = "No work is planned for a window at present"


@click.command("order")
@config_option
@json_option
def show_order(settings: Settings, as_json: bool) -> None:
    """Show the next window's work, and the spares to take.

    The work of all arrays is listed together. It is chosen one lead time before the window begins.
    """
    require_database(settings)
    job = window_job(scratch_post(settings))
    if as_json:
        print_json(job.to_json() if job else {"window": None, "spares": {}, "arrays": {}})
    elif job:
        _print_job(settings, job)
    else:
        print_line(f"{_NO_JOB}. A window is filled one lead time before it begins.")


@click.command("record")
@config_option
@click.option(
    "--by", default=getpass.getuser, help="Your name, for the history.  [default: your login name]"
)
@click.option("--note", default="", help="A remark to keep with this entry in the history.")
@click.option("--confirm", is_flag=True, help="Record it even if it looks mistaken.")
@json_option
def record_order(settings: Settings, by: str, note: str, confirm: bool, as_json: bool) -> None:
    """Record all of the window's work as done, on every array.

    To record only a part of the work, or to give serial numbers, use cbm replace with each array's
    own work order.
    """
    require_database(settings)
    post = scratch_post(settings)
    if (job := window_job(post)) is None:
        raise CbmError(f"{_NO_JOB}. Record other work with cbm replace")
    requests = [
        complete_request(post, _request(part, by, note)) for part in job.parts if part.units
    ]
    doubtful = " ".join(found.text() for request in requests for found in questions(post, request))
    if doubtful and not confirm:
        raise CbmError(f"{doubtful} Nothing is recorded. If it is right, add --confirm")
    if not as_json:
        _print_job(settings, job)
    with store_for_writing(settings) as store, store.transaction():
        actions = [act(store, settings, request, time.time()) for request in requests]
    for action in actions:
        if as_json:
            print_json(action)
        else:
            print_line(
                f"Recorded for {action['recommendation']}: {action['units']}, by {action['by']}. "
                f"To undo it: cbm retract {action['event']}"
            )


def _request(part: JobPart, by: str, note: str) -> Request:
    rows = [{"part": unit["part"], "position": unit["position"]} for unit in part.units]
    fields = {"recommendation": part.order["id"], "units": rows, "by": by, "note": note}
    return parse_request({"action": "replace", **fields})


def _print_job(settings: Settings, job: WindowJob) -> None:
    start = translator("en", settings).moment(job.window.start)
    print_line(
        f"The window of {start}. Units to replace: {job.count}, about {job.work_hours:g} h of its "
        f"{job.window.work_hours:g} h.",
        "bold",
    )
    print_table(["Take from the shelf", "Count"], [list(row) for row in job.spares.items()])
    for part in job.parts:
        print_recommendation(part.order, part.units, most_listed=len(part.units))
