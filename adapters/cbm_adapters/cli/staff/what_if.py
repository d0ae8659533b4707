"""`cbm worklist` and `cbm what-if`, which show what work would achieve and record nothing."""

import time
from collections import Counter
from collections.abc import Sequence

import click

from cbm_adapters.cli.assessment_text import (
    position,
    print_order_instruction,
    remark,
    safe_hours_label,
)
from cbm_adapters.cli.options import (
    HOURS,
    array_option,
    config_option,
    json_option,
    one_array,
    unit_fields,
)
from cbm_adapters.cli.output import hours, print_json, print_line, print_table
from cbm_adapters.cli.posts import analysis_of, post_as_it_stands
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.plan import Means
from cbm_daemon.assessment.work.steps import stepped_work_list
from cbm_daemon.assessment.work.whole_list import ranking_hours, spare_of
from cbm_daemon.errors import CbmError, EventError, quote
from cbm_daemon.events.event import Event
from cbm_daemon.events.fields import as_choice, as_whole
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.previews.what_if import column_of, supposed_event, supposing
from cbm_daemon.recommendations.model import Recommendation, required_units

_hours_option = click.option(
    "--hours",
    "ahead_hours",
    type=HOURS,
    help="Give the risk of array failure within this many operating hours.  [default: the "
    "lead time, but at least 72]",
)


@click.command()
@config_option
@array_option
@_hours_option
@click.option("--limit", type=click.IntRange(1), help="Use at most this many spares.")
@click.option(
    "--stock",
    "stated",
    multiple=True,
    metavar="PART=COUNT",
    help="The spares at hand of one part type, such as channel=20. May be repeated.  "
    "[default: the recorded stock]",
)
@click.option("--ignore-stock", is_flag=True, help="Do not limit the list by the recorded stock.")
@click.option(
    "--work-hours",
    type=HOURS,
    help="The hours available for the work. A replacement takes its part type's unit_hours, "
    "from the configuration.",
)
@json_option
def worklist(
    settings: Settings,
    array: str | None,
    ahead_hours: float | None,
    limit: int | None,
    stated: Sequence[str],
    ignore_stock: bool,
    work_hours: float | None,
    as_json: bool,
) -> None:
    """List what to replace with the spares and time at hand.

    The replacement that lowers the risk of array failure most comes first. Each row gives the risk
    that is left once it and the rows above it are done.

    \b
    Example:
      cbm worklist --stock channel=20 --work-hours 4
    """
    name, post = one_array(settings, array), post_as_it_stands(settings)
    now = analysis_of(post, name)
    assessment = post.status.assessments[name]
    shelves = {} if ignore_stock else post.status.shelves
    stock = {part: shelf.stock for part, shelf in shelves.items() if shelf.stock is not None}
    stock |= dict(_stated_stock(settings, text) for text in stated)
    means = Means(stock, limit, work_hours)
    found = stepped_work_list(now, assessment, ahead_hours or ranking_hours(now), means)
    if as_json:
        print_json(found)
        return
    to_do, order = print_order_instruction(post, name), post.status.open_recommendation(name)
    within = f"within {hours(found['ahead_hours'])} h"
    print_line(
        f"{name} at hour {hours(found['hours'])}: risk {within} {_risk(found['risk'])}", "bold"
    )
    if found["replace"]:
        _print_work(found, order, to_do.units if to_do else ())
        safe_hours = hours(found["after"]["safe_hours"])
        print_line(
            f"{safe_hours_label(now.config.gamma)} after all the table's work: {safe_hours}."
        )
    elif not found["left"]:
        print_line("No unit is down or drifting.")
    if found["left"]:
        print_line(f"No spare or no time is left for {_counts(found['left'])}.", "yellow")
    aim = f"the risk {within} at or under {_risk(found['max_risk'])}"
    print_line(_advice(found, aim, is_ordered=to_do is not None))
    high = None if to_do else assessment.get("high_risk")
    if high and (least := sum(u.get("required", False) for u in high["replace"])):
        print_line(
            f"To leave some room, cbm status asks for all {len(high['replace'])} "
            f"units, and for at least the first {least}."
        )


def _print_work(
    found: Document, order: Recommendation | None, planned: Sequence[ListedUnit]
) -> None:
    """Prints the work list, and the spares and hours that it takes.

    Three columns of marks show which units are on the order's short list, which are in its plan,
    and which are needed to keep to the accepted risk. A column with no mark is left out.
    """
    units, in_plan = found["replace"], set(map(spare_of, planned))
    starred = set(map(spare_of, required_units(order))) if order else set()
    goes_beyond_plan = order is not None and any(spare_of(u) not in in_plan for u in units)
    marks = {
        "★": ["★" * (spare_of(u) in starred) for u in units],
        "In the plan": ["yes" * (goes_beyond_plan and spare_of(u) in in_plan) for u in units],
        "Needed": ["*" * u["needed"] for u in units],
    }
    marks = {name: cells for name, cells in marks.items() if any(cells)}
    rows = [
        [i, u["part"], position(u["position"]), remark(u), *own, _risk(u["risk"])]
        for i, (u, *own) in enumerate(zip(units, *marks.values(), strict=True), start=1)
    ]
    headers = ["#", "Part", "Position", "", *marks, "Risk left"]
    print_table(headers, rows, text_columns=len(headers) - 1)
    work = f"{_counts(found['spares'])}: {hours(found['work_hours'])} h of work."
    if goes_beyond_plan and planned:
        print_line(f"The plan takes {_counts(Counter(u['part'] for u in planned))}.")
    print_line(f"The whole table would take {work}" if goes_beyond_plan else f"Take {work}")


def _stated_stock(settings: Settings, text: str) -> tuple[str, int]:
    part, equals, count = text.rpartition("=")
    if not equals:
        raise CbmError(f"--stock takes PART=COUNT, such as channel=20, not {quote(text)}")
    return as_choice(part, "part", settings.parts), as_whole(count, f"--stock {part}")


def _counts(by_part: dict[str, int]) -> str:
    return ", ".join(f"{count} × {part}" for part, count in by_part.items())


def _advice(found: Document, aim: str, *, is_ordered: bool) -> str:
    """Says how much of the list is needed to keep to the accepted risk.

    `aim` is that goal in words, such as "the risk within 72 h at or under 1%".
    """
    if found["shortest"] is None:
        return (
            f"No list keeps {aim}: replacing every failed unit leaves {_risk(found['least_risk'])}."
        )
    if not (count := len(found["shortest"])):
        if is_ordered:
            return f"The order stands, although the array as it is keeps {aim}."
        return f"No replacement is needed to keep {aim}."
    if count > sum(item["needed"] for item in found["replace"]):
        spares = Counter(item["part"] for item in found["shortest"])
        return f"The limit is too low to keep {aim}, which takes {_counts(spares)}."
    if is_ordered:
        return f"Keeping {aim} takes the {count} marked *. That does not shorten the order."
    return f"To keep {aim}, replace the {count} marked *."


@click.command()
@config_option
@array_option
@click.option(
    "--fail",
    "failed",
    multiple=True,
    metavar="[PART:]POSITION",
    help="Suppose that this unit fails, such as channel:12/7. May be repeated.",
)
@click.option(
    "--replace",
    "replaced",
    multiple=True,
    metavar="[PART:]POSITION",
    help="Suppose that this unit is replaced. May be repeated.",
)
@click.option("--replace-all", is_flag=True, help="Suppose that every failed unit is replaced.")
@_hours_option
@json_option
def what_if(
    settings: Settings,
    array: str | None,
    failed: Sequence[str],
    replaced: Sequence[str],
    replace_all: bool,
    ahead_hours: float | None,
    as_json: bool,
) -> None:
    """Show what a failure or a replacement would change.

    The command compares the verdict and the risk now with those after the events that you suppose.
    It applies the failures first, and then the replacements. Nothing is recorded.

    \b
    Example:
      cbm what-if --fail channel:12/7 --replace channel:3/14
    """
    if not (failed or replaced or replace_all):
        raise CbmError("say what to suppose: --fail, --replace or --replace-all")
    name = one_array(settings, array)
    events = [_supposed(settings, name, "failure", unit) for unit in failed]
    events += [_supposed(settings, name, "replacement", unit) for unit in replaced]
    events += [_supposed(settings, name, "replacement", None)] * replace_all
    post = post_as_it_stands(settings)
    now = analysis_of(post, name)
    ahead_hours = ahead_hours or ranking_hours(now)
    before, after = column_of(post, name, ahead_hours), supposing(post, name, events, ahead_hours)
    if as_json:
        asked = {"array": name, "hours": now.state.hours, "ahead_hours": ahead_hours}
        print_json(asked | {"before": before.to_json(), "after": after.to_json()})
        return
    sides = before.figures, after.figures
    rows = [
        ["Verdict", before.headline.title.text(), after.headline.title.text()],
        ["Units down", *(side["failed"] for side in sides)],
        ["Margin", *(side["margin"] for side in sides)],
        [f"Risk within {hours(ahead_hours)} h", *(_risk(side["risk"]) for side in sides)],
        [safe_hours_label(now.config.gamma), *(hours(side["safe_hours"]) for side in sides)],
    ]
    english = translator("en", settings).about(name)
    if now.config.aperture:
        peaks = (english.number(side["peak_sidelobe_db"], ".1f") for side in sides)
        rows.append(["Peak sidelobe (computed), dB", *peaks])
    print_table([f"{name} at hour {hours(now.state.hours)}", "Now", "Then"], rows)
    to_do = after.headline.instruction
    print_line(" ".join(["Then:", *(english(s) for s in (to_do.sentence, *to_do.remarks))]))
    if after.headline.reason:
        print_line(after.headline.reason["reason"])
    for sentence in after.elsewhere:
        print_line(english(sentence))


def _supposed(settings: Settings, array: str, kind: str, unit: str | None) -> Event:
    try:
        fields = {} if unit is None else unit_fields(unit)
        return supposed_event(settings, array, {"type": kind, **fields}, time.time())
    except EventError as error:
        raise CbmError(f"{quote(unit)}: {error}") from None


def _risk(risk: float | None) -> str:
    if risk is None:
        return ""
    return "< 0.0001%" if risk < 1e-6 else f"{100 * risk:.3g}%"
