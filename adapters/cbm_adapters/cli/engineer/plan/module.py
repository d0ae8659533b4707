"""`cbm plan module`."""

from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import plot_option
from cbm_adapters.cli.file_options import source_of, table_options
from cbm_adapters.cli.options import PROBABILITY, json_option
from cbm_adapters.cli.output import hours, print_json, print_line, print_table
from cbm_adapters.files.bytes.source import rereadable
from cbm_adapters.files.equipment.bill_of_materials import read_bill
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.planning import series


@click.command()
@click.argument("file", type=click.Path(allow_dash=True, readable=False, path_type=Path))
@click.option(
    "--gamma",
    type=PROBABILITY,
    default=0.9,
    help="The chance that the module lasts its gamma life.",
)
# The configuration is not used. It is accepted so that a script can pass -c to every subcommand.
@click.option("-c", "--config", expose_value=False, hidden=True)
@table_options
@plot_option
@json_option
def module(file: Path, gamma: float, plot: Path | None, as_json: bool, **how: str | None) -> None:
    """Compute a module's MTTF from its bill of materials.

    FILE is a CSV or xlsx table with the columns component, quantity, and either mttf_hours or
    failures_per_million_hours. The command also gives the module's gamma life, and each component's
    influence on it.
    """
    with rereadable(source_of(file, **how)) as source:
        bill = read_bill(source)
    for note in bill.notes:
        print_line(f"Note: {source.name}: {note}", err=True)
    needed = [(component.life, component.quantity) for component in bill.components]
    mttf_hours, life_hours = series.mean_hours(needed), series.gamma_life_hours(needed, gamma)
    hazards = series.hazards(needed, life_hours) + 1e-300
    shares = zip(bill.components, (hazards / hazards.sum()).tolist(), strict=True)
    ranked = sorted(shares, key=lambda pair: -pair[1])
    if plot:
        grid = np.linspace(0, 2.5 * mttf_hours, 300)
        lines = {file.name: (grid, series.reliability(needed, grid))}
        save_plot(plot, "Module", [Panel("Hours", "Reliability", lines, [(life_hours, gamma)])])
    if as_json:
        listed = [{"component": c.name, "quantity": c.quantity, "influence": s} for c, s in ranked]
        lives = {"mttf_hours": mttf_hours, "gamma": gamma, "gamma_life_hours": life_hours}
        print_json({**lives, "components": listed, "source": "bill of materials"})
        return
    lives_text = f"MTTF {hours(mttf_hours)} h, gamma life {hours(life_hours)} h at γ = {gamma:g}"
    print_line(f"{lives_text}, from the bill of materials", "bold")
    rows = [[c.name, c.life.law.name, c.quantity, f"{share:.1%}"] for c, share in ranked]
    print_table(["Component", "Law", "Quantity", "Influence"], rows, text_columns=2)
