"""`cbm plan states`."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

import click

from cbm_adapters.cli.engineer.plan.common import (
    figure,
    finish_answer,
    planning_options,
    plot_option,
)
from cbm_adapters.cli.options import HOURS, PROBABILITY, Between
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.errors import CbmError
from cbm_daemon.events.fields import as_whole
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning import states as model
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.reliability import aperture
from cbm_daemon.reliability.values import finite


@dataclass(frozen=True)
class _Question:
    """The values of the command's own options."""

    outer: str | None
    inner: str | None
    role: aperture.Role | None
    max_range_loss: float | None
    max_sidelobe_rise_db: float | None
    at_hours: float | None


@click.command()
@planning_options
@click.option(
    "--outer",
    metavar="N,N,…",
    help="The numbers of lost top-level nodes, such as subarrays, to try as the tolerance.",
)
@click.option(
    "--inner",
    metavar="N,N,…",
    help="The tolerances to try at the second level, such as lost channels in a subarray.",
)
@click.option(
    "--max-range-loss",
    type=PROBABILITY,
    help="Also find the highest tolerances that lose at most this share of the range, such as 0.1.",
)
@click.option(
    "--max-sidelobe-rise-db",
    type=Between(1e-6, 200),
    help="Also find the highest tolerances that raise the sidelobes by at most this much.",
)
@click.option(
    "--role",
    type=click.Choice(get_args(aperture.Role)),
    help="What the array does, which decides its range loss.  [default: as configured, or "
    "else both]",
)
@click.option(
    "--at-hours",
    type=HOURS,
    help="For the redundancy gain, compare the chances of failure within this many hours.  "
    "[default: the gamma life]",
)
@plot_option
def states(arrays: Sequence[ArrayModel], plot: Path | None, as_json: bool, **asked: Any) -> None:
    """Compare how many lost nodes the array might tolerate.

    The more losses an array tolerates, the longer it runs between visits, and the worse it performs
    by the end. For each choice of tolerances, the command gives the array's MTTF, and the range
    loss and sidelobe rise by then.

    \b
    Example:
      cbm plan states --outer 10,20 --inner 8,14
    """
    question = _Question(**asked)
    found = {array.name: _answer(array, question) for array in arrays}
    post = _post_range(arrays, question.max_range_loss)
    if plot:
        save_plot(plot, "Tolerances", [_panel(array, found[array.name]) for array in arrays[:4]])
    if not as_json:
        for array in arrays:
            _print(array, found[array.name])
        if post:
            print_line(
                f"The post loses {post['range_loss']:.1%} of its range in {hours(post['hours'])} h "
                f"({hours(post['summed_hours'])} h by the published sum of shares)."
            )
    finish_answer(arrays, {"arrays": found, "post_range": post}, as_json=as_json)


def _answer(array: ArrayModel, question: _Question) -> Document:
    config, role = array.config, question.role or array.config.role or "both"
    given = zip(("--outer", "--inner"), (question.outer, question.inner), strict=True)
    tried = [_tolerances(array, depth, *option) for depth, option in enumerate(given)]
    pairs = itertools.product(*filter(None, tried))
    shares = []
    if question.max_range_loss:
        shares.append(aperture.dark_share_at_range_loss(question.max_range_loss, role))
    if rise_db := question.max_sidelobe_rise_db:
        shares.append(aperture.dark_share_at_sidelobe_rise(rise_db, model.sidelobe_model(array)))
    if not shares and (max_dark := config.structure.max_dark) is not None:
        shares.append((max_dark + 1) / config.structure.channel_count)
    gain = model.redundancy_gain(array, question.at_hours or array.gamma_life_hours)
    matching = model.highest_tolerances(array, min(shares), role) if shares else None
    return {
        "role": role,
        "states": [asdict(model.state_at_mttf(array, pair, role)) for pair in pairs],
        "dark_limit": min(shares) * config.structure.channel_count if shares else None,
        "matching": matching and [asdict(state) for state in matching],
        "note": "No tolerances keep within that limit." if matching == [] else None,
        "redundancy_gain": asdict(gain),
    }


def _tolerances(array: ArrayModel, depth: int, option: str, text: str | None) -> list[int]:
    """Returns the tolerances to try at one level: those that the user listed in `text`.

    By default they are the configured tolerance, and a few that are evenly spaced.
    """
    if depth >= len(array.structure.levels):
        return []
    level = array.structure.levels[depth]
    if text is None:
        highest = min(max(3 * level.tolerate // 2, math.ceil(level.count / 5)), level.count - 1)
        return sorted({*model.evenly_spaced_tolerances(highest, 5), level.tolerate})
    values = sorted({as_whole(item, option) for item in text.split(",")})
    if values[-1] >= level.count:
        raise CbmError(f"{option}: {array.name} has only {level.count} × {level.name}")
    return values


def _post_range(arrays: Sequence[ArrayModel], loss: float | None) -> Document | None:
    """Finds the hours until any one sector of the radar has lost this share of its range."""
    ours = [array for array in arrays if array.config.role]
    if not (loss and ours):
        return None
    sectors = [
        [array for array in ours if array.config.sector == sector]
        for sector in {array.config.sector for array in ours}
    ]
    exact, summed = (
        min(model.range_life_hours(sector, loss, summed=s) for sector in sectors)
        for s in (False, True)
    )
    return {"range_loss": loss, "hours": finite(exact), "summed_hours": finite(summed)}


def _print(array: ArrayModel, found: Document) -> None:
    def table(listed: Sequence[Document]) -> None:
        tolerated = [f"Tolerate {level.name}" for level in array.structure.levels[:2]]
        rows = [
            [
                *state["tolerate"],
                *(hours(state[key]) for key in ("mttf_hours", "dark_channels")),
                figure(state["range_loss"], ".1%"),
                figure(state["sidelobe_rise_db"], ".1f"),
            ]
            for state in listed
        ]
        figures = ["MTTF, h", "Dark by then", "Range loss", "Sidelobe rise, dB"]
        print_table([*tolerated, *figures], rows, text_columns=0)

    print_line(f"{array.name}, in the role {found['role']}", "bold")
    table(found["states"])
    if array.config.sidelobe_model is None:
        print_line("The sidelobe rise is that of the published aperture, not of this one.", "dim")
    if found["dark_limit"] is not None:
        print_line(f"The most that keeps within {hours(found['dark_limit'])} dark channels", "bold")
        table(found["matching"]) if found["matching"] else print_line(found["note"], "yellow")
    gain = found["redundancy_gain"]
    times = [figure(gain[key], ".4g") or "unbounded" for key in ("mttf", "failure_probability")]
    print_line(
        f"Redundancy gain: {times[0]} in MTTF, and {times[1]} in the chance of failure "
        f"within {hours(gain['at_hours'])} h."
    )


def _panel(array: ArrayModel, found: Document) -> Panel:
    levels = array.structure.levels
    lines: dict[str, tuple[list[int], list[float]]] = {}
    for state in found["states"]:
        outer, *inner = state["tolerate"]
        x, y = lines.setdefault(f"{levels[1].name}: {inner[0]}" if inner else array.name, ([], []))
        x.append(outer)
        y.append(state["mttf_hours"] or math.nan)
    return Panel(f"{array.name}: tolerate {levels[0].name}", "Array MTTF, h", lines)
