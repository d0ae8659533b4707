"""`cbm plan spares`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import finish_answer, planning_options, plot_option
from cbm_adapters.cli.options import HOURS, PROBABILITY
from cbm_adapters.cli.output import hours, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.spares import for_cycle, for_life, for_resupply, used_by


@click.command()
@planning_options
@click.option(
    "--resupply-hours",
    type=HOURS,
    help="The hours that new spares take to arrive.  [default: the part type's "
    "resupply_hours, or else 720]",
)
@click.option(
    "--life-hours",
    type=HOURS,
    default=175_200,
    help="The radar's service life, in operating hours.",
)
@click.option(
    "--probability",
    type=PROBABILITY,
    help="The chance with which the stock must suffice.  [default: spares_confidence in the "
    "configuration]",
)
@plot_option
def spares(
    arrays: Sequence[ArrayModel],
    resupply_hours: float | None,
    life_hours: float,
    probability: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Find how many spares the arrays will need.

    The command sizes the stock for three periods: one cycle between visits, the wait for a
    resupply, and the radar's whole service life.
    """
    probability = probability or max(array.config.spares_confidence for array in arrays)
    parts = {name: part for array in arrays for name, part in array.parts.items()}
    arrays_by_part = {name: [array for array in arrays if name in array.parts] for name in parts}
    found, rows = {}, []
    for part, with_part in arrays_by_part.items():
        period = resupply_hours or parts[part].resupply_hours or 720.0
        cycles = {array.name: for_cycle(array, part, probability) for array in with_part}
        spans = {
            "resupply": for_resupply(with_part, part, period, life_hours, probability),
            "service_life": for_life(with_part, part, life_hours, probability),
        }
        found[part] = {"cycle": {name: asdict(demand) for name, demand in cycles.items()}}
        found[part] |= {span: asdict(demand) for span, demand in spans.items()}
        named = [(f"a cycle of {name}", demand) for name, demand in cycles.items()]
        named += [(span.replace("_", " "), demand) for span, demand in spans.items()]
        rows += [
            [part, span, *map(hours, (d.hours, d.mean, d.expected)), d.stock] for span, d in named
        ]
    if plot:
        grid = np.linspace(life_hours / 100, life_hours, 200)
        lines = {
            part: (grid, used_by(with_part, part, grid))
            for part, with_part in arrays_by_part.items()
        }
        save_plot(plot, "Spares", [Panel("Hours", "Spares used by then", lines, log_y=True)])
    if not as_json:
        stock = f"Stock for {100 * probability:g}%"
        headers = ["Part", "For", "Hours", "Published mean", "Expected use", stock]
        print_table(headers, rows, text_columns=2)
    finish_answer(arrays, {"probability": probability, "parts": found}, as_json=as_json)
