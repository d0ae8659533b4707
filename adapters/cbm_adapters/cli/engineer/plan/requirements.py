"""`cbm plan requirements`."""

from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import (
    figure,
    finish_answer,
    planning_options,
    plot_option,
)
from cbm_adapters.cli.options import HOURS, chosen
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.requirements import best_mttf_hours, needed_factor, scaled
from cbm_daemon.reliability.values import finite


@click.command()
@planning_options
@click.option("--mttf-hours", type=HOURS, required=True, help="The MTTF that the array must have.")
@click.option(
    "--part", help="Change only this part type's MTTF.  [default: all, by the same factor]"
)
@plot_option
def requirements(
    arrays: Sequence[ArrayModel],
    mttf_hours: float,
    part: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Find the part MTTFs that give a required array MTTF."""
    parts = chosen(part, {name for array in arrays for name in array.parts}, "part")
    changed = {a.name: ours for a in arrays if (ours := [p for p in a.parts if p in parts])}
    arrays = [array for array in arrays if array.name in changed]
    found = {array.name: _answer(array, changed[array.name], mttf_hours) for array in arrays}
    if plot:
        lines = {}
        for array in arrays:
            grid = np.linspace(0.1, 2, 60) * (found[array.name]["factor"] or 5)
            arrays_then = (scaled(array, changed[array.name], factor) for factor in grid)
            lines[array.name] = (grid, [float(a.survival.mttf_hours()) for a in arrays_then])
        marks = [(answer["factor"], mttf_hours) for answer in found.values() if answer["factor"]]
        x_label = f"MTTF of {part or 'every part'}, over the present one"
        save_plot(plot, "Requirements", [Panel(x_label, "Array MTTF, h", lines, marks)])
    if not as_json:
        for name, answer in found.items():
            _print(name, answer, mttf_hours)
    finish_answer(arrays, {"mttf_hours": mttf_hours, "arrays": found}, as_json=as_json)


def _answer(array: ArrayModel, parts: Sequence[str], mttf_hours: float) -> Document:
    """Finds the factor on the MTTFs of `parts` that gives the array this MTTF."""
    present, factor, note = finite(float(array.survival.mttf_hours())), None, None
    if present is None:
        note = "It fails only with its last node, so the published method gives it no MTTF."
    elif (factor := needed_factor(array, parts, mttf_hours)) is None:
        best = hours(finite(best_mttf_hours(array, parts)))
        note = f"Unreachable: however good {', '.join(parts)} becomes, the MTTF is {best} h."
    needed = scaled(array, parts, factor).lives if factor else {}
    return {
        "present_mttf_hours": present,
        "factor": factor,
        "parts": {
            name: {
                "present_mttf_hours": life.mttf_hours,
                "needed_mttf_hours": needed[name].mttf_hours if needed else None,
                "times_array": needed[name].mttf_hours / mttf_hours if needed else None,
            }
            for name, life in array.lives.items()
        },
        "note": note,
    }


def _print(name: str, answer: Document, mttf_hours: float) -> None:
    present = hours(answer["present_mttf_hours"])
    print_line(f"{name}: MTTF {present} h now, {hours(mttf_hours)} h required", "bold")
    if answer["note"]:
        print_line(answer["note"], "yellow")
        return
    rows = [
        [
            part,
            *(hours(found[f"{key}_mttf_hours"]) for key in ("present", "needed")),
            figure(found["times_array"], ".3g"),
        ]
        for part, found in answer["parts"].items()
    ]
    print_table(["Part", "MTTF now, h", "Needed, h", "Times the array's"], rows)
