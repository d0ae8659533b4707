"""`cbm plan service-time`."""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import finish_answer, planning_options, plot_option
from cbm_adapters.cli.options import HOURS, Between
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.service_time import ContinuousService, by_nodes, by_units
from cbm_daemon.reliability.values import finite


@click.command("service-time")
@planning_options
@click.option(
    "--target",
    type=Between(1e-6, 1),
    default=0.99,
    help="The utilisation that the array must have.",
)
@click.option(
    "--restore-hours",
    type=HOURS,
    help="Give the utilisation if each failed unit is restored in this many hours.  "
    "[default: the lead time, or 24 if that is 0]",
)
@plot_option
def service_time(
    arrays: Sequence[ArrayModel],
    target: float,
    restore_hours: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Find how long a failed unit may wait for replacement.

    This is for a radar whose units are replaced while it runs. The command gives the utilisation,
    which is the share of the time that the array is fit for use. It also gives the longest time to
    restore a unit that still meets the target.
    """
    found: Document = {array.name: {} for array in arrays}
    rows, notes, lines = [], [], {}
    for array in arrays:
        tried = restore_hours or array.config.lead_hours or 24.0
        policies = [
            ("units", "each failed unit", by_units(array)),
            ("nodes", f"each lost {array.structure.levels[0].name}", by_nodes(array)),
        ]
        for key, label, policy in policies:
            answer = found[array.name][key] = policy and _answer(policy, tried, target)
            if policy and answer:
                longest = answer["longest_restore_hours"]
                utilisation = f"{answer['utilisation']:.6f}"
                rows.append([array.name, label, hours(tried), utilisation, hours(longest)])
                notes.append(answer["note"])
                grid = np.linspace(0, 1.5 * (longest or tried), 200)
                lines[f"{array.name}, {label}"] = (grid, policy.utilisation(grid))
    if plot:
        save_plot(plot, "Continuous service", [Panel("Time to restore, h", "Utilisation", lines)])
    if not as_json:
        headers = ["Array", "Restoring", "In, h", "Utilisation", f"Longest for {target:g}, h"]
        print_table(headers, rows, text_columns=2)
        for note in filter(None, dict.fromkeys(notes)):
            print_line(note, "yellow")
    finish_answer(arrays, {"target": target, "arrays": found}, as_json=as_json)


def _answer(policy: ContinuousService, restore_hours: float, target: float) -> Document:
    longest = finite(policy.longest_restore_hours(target)) if target < 1 else None
    unreachable = f"No time to restore meets a utilisation of {target:.12g}; lower the target."
    return {
        "mean_hours": policy.mean_hours,
        "restore_hours": restore_hours,
        "utilisation": float(policy.utilisation(restore_hours)),
        "longest_restore_hours": longest or None,
        "note": None if longest else unreachable,
    }
