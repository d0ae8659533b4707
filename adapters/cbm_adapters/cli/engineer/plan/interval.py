"""`cbm plan interval`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import (
    figure,
    finish_answer,
    planning_options,
    plot_option,
)
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.interval import CRITERIA, Criterion, Optimum, PeriodicService

_TOGETHER = "(together)"
_TITLES = {"utilisation": "Utilisation", "cost": "Cost per hour"}


@click.command()
@planning_options
@plot_option
def interval(arrays: Sequence[ArrayModel], plot: Path | None, as_json: bool) -> None:
    """Find the best fixed interval between services.

    Frequent service wastes time on stops, and rare service lets the array fail. The command finds
    the interval that loses the least time, and the interval that costs the least money.
    """
    # The key "/" stands for all arrays serviced together. No array's name can hold a slash.
    groups = {array.name: [array] for array in arrays} | {"/": list(arrays)}
    best = {
        name: {criterion: PeriodicService(group, criterion).optimum() for criterion in CRITERIA}
        for name, group in groups.items()
    }
    shown = {name: group for name, group in groups.items() if name != "/" or len(arrays) > 1}
    if plot:
        panels = [_panel(shown, {n: best[n][c] for n in shown}, c) for c in CRITERIA]
        save_plot(plot, "Service interval", panels)
    if not as_json:
        _print({_label(name): best[name] for name in shown})
    found = {name: {c: asdict(optimum) for c, optimum in by.items()} for name, by in best.items()}
    together = found.pop("/")
    finish_answer(arrays, {"arrays": found, "group": together}, as_json=as_json)


def _label(name: str) -> str:
    return _TOGETHER if name == "/" else name


def _print(best: Mapping[str, Mapping[Criterion, Optimum]]) -> None:
    rows, notes = [], []
    for name, by_criterion in best.items():
        for criterion, found in by_criterion.items():
            spec = ".5f" if criterion == "utilisation" else ".4g"
            near = found.near_hours and " … ".join(map(hours, found.near_hours))
            values = (figure(value, spec) for value in (found.value, found.run_to_failure))
            gain = figure(found.gain, ".1%")
            rows.append(
                [name, _TITLES[criterion], hours(found.interval_hours), near, *values, gain]
            )
            notes += [f"{name}, by {criterion}. {found.note}"] * bool(found.note)
    headers = ["Array", "By", "Interval, h", "Within 1%", "Best", "Run to failure", "Gain"]
    print_table(headers, rows, text_columns=2)
    for note in notes:
        print_line(note, "yellow")


def _panel(
    groups: Mapping[str, Sequence[ArrayModel]], best: Mapping[str, Optimum], criterion: Criterion
) -> Panel:
    lines, marks = {}, []
    for name, group in groups.items():
        found = best[name]
        around = found.interval_hours or max(array.gamma_life_hours for array in group) or 1.0
        grid = around * np.linspace(0.2, 2, 200)
        lines[_label(name)] = (grid, PeriodicService(group, criterion).value(grid))
        if found.value is not None:
            marks.append((around, found.value))
    return Panel("Interval, h", _TITLES[criterion], lines, marks)
