"""Saves curves as a picture."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from cbm_adapters.files.writing.formats import creating
from cbm_daemon.errors import CbmError

FORMATS = ("png", "svg", "pdf")
_DASHES = ("-", "--", "-.", ":")  # so that a grey printout can be read
_MOST_LINES = 12


@dataclass(frozen=True)
class Panel:
    """One chart. `lines` holds each curve's x and y by its label, and `marks` are drawn as dots."""

    x_label: str
    y_label: str
    lines: Mapping[str, tuple[ArrayLike, ArrayLike]]
    marks: Sequence[tuple[float, float]] = ()
    log_y: bool = False


def save_plot(path: Path, title: str, panels: Sequence[Panel]) -> None:
    """Draw the panels side by side, each with its last 12 lines at most, and save the picture."""
    if (form := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise CbmError(f"{path}: name the picture .png, .svg or .pdf")
    from matplotlib import rc_context  # large, and needed only here
    from matplotlib.figure import Figure

    picture = io.BytesIO()
    with rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        figure = Figure(figsize=(2 + 5.5 * len(panels), 4.5), layout="constrained")
        figure.suptitle(title)
        for index, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(1, len(panels), index)
            lines = list(panel.lines.items())[-_MOST_LINES:]
            drawn = [axes.plot(*xy, _DASHES[i % 4])[0] for i, (_, xy) in enumerate(lines)]
            for mark in panel.marks:
                axes.plot(*mark, "ko")
            if panel.log_y:
                axes.set_yscale("log")
                axes.yaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_minor_formatter("")
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
            axes.grid(alpha=0.3)
            axes.legend(drawn, [label for label, _ in lines])
        figure.savefig(picture, format=form, dpi=120)
    with creating(path) as stream:
        stream.write(picture.getvalue())
