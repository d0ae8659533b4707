"""`cbm readiness`, which gives the chance that the radar stays on watch with no work."""

import click

from cbm_adapters.cli.assessment_text import position, remark
from cbm_adapters.cli.options import Between, config_option, json_option
from cbm_adapters.cli.output import UNKNOWN, hours, print_json, print_line, print_table
from cbm_adapters.cli.posts import post_as_it_stands
from cbm_adapters.settings import Settings
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.planning.readiness import MAX_DAYS, USUAL_DAYS, Readiness, readiness, rounded_down
from cbm_daemon.post.instruction import decisive_doubt
from cbm_daemon.post.paces import last_report_time
from cbm_daemon.post.post import Post

_UNSTORED_HOURS = 2.0  # unchanged snapshots may reach the log only once an hour
_SILENT_BSKK_HOURS = 168.0  # the normal silence of a BSKK that sends no heartbeats


@click.command("readiness")
@click.option(
    "--days",
    type=Between(0.01, MAX_DAYS),
    default=USUAL_DAYS,
    show_default=True,
    help="How many calendar days the radar must stay on watch.",
)
@config_option
@json_option
def show_readiness(settings: Settings, days: float, as_json: bool) -> None:
    """Give the chance of staying on watch with no work.

    This is the chance that the radar lasts so many days if nothing is replaced. The command also
    lists the replacements that would raise it.
    """
    post = post_as_it_stands(settings)
    found = readiness(post, days)
    for name, assessment in post.status.assessments.items():
        if doubt := decisive_doubt(assessment):
            print_line(f"The figures of {name} are in doubt. {doubt['text']}", "yellow", err=True)
        if silent_hours := _silent_hours(settings, post, name):
            print_line(
                f"The figures of {name} may be stale: its latest report is {silent_hours:.0f} h "
                "old, and the days count from that report. Check the daemon and the link to BSKK.",
                "yellow",
                err=True,
            )
    if as_json:
        print_json(found.to_json())
    else:
        _print(found)


def _silent_hours(settings: Settings, post: Post, array: str) -> float | None:
    """Returns the age of the array's latest report in hours, or None if that age is normal."""
    log = ArrayLog(post.store.events, settings, array)
    time = last_report_time(log, post.status.assessments[array]["hours"])
    limit_hours = settings.post.silence_minutes / 60 or _SILENT_BSKK_HOURS
    silent_hours = 0.0 if time is None else (post.clock() - time) / 3600
    return silent_hours if silent_hours > limit_hours + _UNSTORED_HOURS else None


def _print(found: Readiness) -> None:
    print_line(
        f"The chance of staying on watch for {found.days:g} days with no work is "
        f"{_percent(found.chance)}.",
        "bold",
    )
    print_line(found.advice().text())
    print_line()
    rows = [[name, hours(found.hours[name]), _percent(c)] for name, c in found.arrays.items()]
    print_table(["Array", "Operating hours", "Chance"], rows)
    if why_lower := found.remark():
        print_line(why_lower.text())
    if found.replace:
        units = [
            [name, unit["part"], position(unit["position"]), remark(unit)]
            for name, listed in found.replace.items()
            for unit in listed
        ]
        print_line()
        print_table(["Array", "Part", "Position", ""], units, text_columns=4)


def _percent(chance: float | None) -> str:
    return UNKNOWN if chance is None else f"{rounded_down(chance):.2%}"
