"""cbm plan spares"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import conclude, planning, plot_option
from cbm_adapters.cli.options import HOURS, PROBABILITY
from cbm_adapters.cli.output import hours, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.spares import for_cycle, for_life, for_resupply, used_by


@click.command()
@planning
@click.option("--resupply-hours", type=HOURS, help="[default: each part's own, or 720]")
@click.option("--life-hours", type=HOURS, default=175_200, help="The service life.")
@click.option(
    "--probability", type=PROBABILITY, help="That the stock suffices.  [default: spares_confidence]"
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
    """Spares for a cycle, a resupply period and the service life."""
    probability = probability or max(array.config.spares_confidence for array in arrays)
    parts = {name: part for array in arrays for name, part in array.parts.items()}
    holders = {name: [array for array in arrays if name in array.parts] for name in parts}
    found, rows = {}, []
    for part, ours in holders.items():
        period = resupply_hours or parts[part].resupply_hours or 720.0
        cycles = {array.name: for_cycle(array, part, probability) for array in ours}
        spans = {
            "resupply": for_resupply(ours, part, period, life_hours, probability),
            "service_life": for_life(ours, part, life_hours, probability),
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
        lines = {part: (grid, used_by(ours, part, grid)) for part, ours in holders.items()}
        save_plot(plot, "Spares", [Panel("Hours", "Spares used by then", lines, log_y=True)])
    if not as_json:
        stock = f"Stock for {100 * probability:g}%"
        headers = ["Part", "For", "Hours", "Published mean", "Expected use", stock]
        print_table(headers, rows, text_columns=2)
    conclude(arrays, {"probability": probability, "parts": found}, as_json=as_json)
