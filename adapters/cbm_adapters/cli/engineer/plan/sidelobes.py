"""`cbm plan sidelobes`."""

from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from cbm_adapters.cli.engineer.plan.common import figure, plot_option
from cbm_adapters.cli.options import Between, array_option, chosen, config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.files.writing.plots import Panel, save_plot
from cbm_adapters.settings import Settings
from cbm_daemon.config import Array
from cbm_daemon.config.face import face_of
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.sidelobes import SidelobeFit, fit_sidelobes

_USUAL_SHARE = 0.1


@click.command()
@config_option
@array_option
@click.option(
    "--max-dark-share",
    type=Between(0.001, 0.9),
    help="Fit up to this share of dark channels.  [default: 0.1, or the array's limit if higher]",
)
@click.option(
    "--draws",
    type=click.IntRange(1, 10_000),
    default=10,
    help="The number of random sets of dark channels to try at each share.",
)
@click.option(
    "--phase-bits",
    type=click.IntRange(1, 16),
    help="The bits of the phase shifters, to include the sidelobes that their rounding causes.",
)
@click.option("--seed", type=click.IntRange(0), default=1, help="The random seed.")
@plot_option
@json_option
def sidelobes(
    settings: Settings,
    array: str | None,
    max_dark_share: float | None,
    draws: int,
    phase_bits: int | None,
    seed: int,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Simulate how dark channels raise the sidelobes.

    The command darkens random channels of the configured aperture, and computes the antenna's
    pattern. It prints the sidelobe_coefficients that fit the results, for you to put in the
    configuration.
    """
    names = chosen(array, settings.arrays, "array")
    fits = {}
    for name in names:
        if (config := settings.arrays[name]).aperture is not None:
            share = max_dark_share or _default_dark_share(config)
            try:
                fits[name] = fit_sidelobes(face_of(config).antenna, share, draws, seed, phase_bits)
            except CbmError as error:
                raise CbmError(f"{name}: {error}") from None
    if not fits:
        raise CbmError(
            f"this needs the antenna's shape: add [arrays.{names[0]}.aperture] with "
            "spacing_wavelengths and taper, and columns on each level or a positions_file"
        )
    if plot:
        save_plot(plot, "Sidelobes", [_panel(name, fit) for name, fit in fits.items()])
    if as_json:
        arrays = {name: _document(fit) for name, fit in fits.items()}
        print_json({"arrays": arrays, "draws": draws, "seed": seed, "source": "simulation"})
        return
    for name, fit in fits.items():
        _print(name, fit)
    print_line(f"Simulated, not measured: {draws} draws of random dark channels each.", "dim")


def _default_dark_share(config: Array) -> float:
    """Returns the share of dark channels that the array permits, but from 10% to 90%."""
    permitted = (config.structure.max_dark or 0) / config.layout.fitted_count
    return min(max(permitted, _USUAL_SHARE), 0.9)


def _document(fit: SidelobeFit) -> Document:
    return {
        "sidelobe_coefficients": fit.coefficients,
        "max_dark_share": fit.trials[-1].dark_share,
        "worst_error_db": fit.worst_error_db,
        "trials": [
            asdict(trial) | {"rise_db": fit.rise_db(trial), "fitted_db": fit.fitted_rise_db(trial)}
            for trial in fit.trials
        ],
    }


def _print(name: str, fit: SidelobeFit) -> None:
    print_line(f"{name}: sidelobe_coefficients = {list(fit.coefficients)}", "bold")
    rows = [
        [
            f"{trial.dark_share:.1%}",
            f"{trial.rms_sidelobe_db:.1f}",
            f"{fit.rise_db(trial):.1f}",
            f"{fit.fitted_rise_db(trial):.1f}",
            figure(trial.peak_sidelobe_db, ".1f"),
            figure(trial.worst_peak_sidelobe_db, ".1f"),
        ]
        for trial in fit.trials
    ]
    headers = ["Dark", "R.m.s., dB", "Rise", "Fitted rise", "Median peak", "Worst peak"]
    print_table(headers, rows, text_columns=0)
    print_line(
        f"They give the rise of the r.m.s. level within {fit.worst_error_db:.1f} dB at these "
        f"shares. Do not use them beyond {fit.trials[-1].dark_share:.1%}."
    )
    print_line()


def _panel(name: str, fit: SidelobeFit) -> Panel:
    shares = np.array([trial.dark_share for trial in fit.trials])
    lines = {
        f"{name}, simulated": (shares, np.array([fit.rise_db(t) for t in fit.trials])),
        f"{name}, fitted": (shares, np.array([fit.fitted_rise_db(t) for t in fit.trials])),
    }
    return Panel("Share of dark channels", "Rise of the r.m.s. level, dB", lines, [])
