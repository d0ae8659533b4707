"""Prints lines, tables and JSON.

A text may come from a user or from BSKK. So it is never read as Rich's markup, and its control
characters are escaped before they reach the terminal.
"""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cbm_daemon.errors import printable

UNKNOWN = "–"


def print_json(value: Any) -> None:
    """Prints the value as one line of JSON."""
    click.echo(json.dumps(value, ensure_ascii=False, allow_nan=False))


def print_line(text: str = "", style: str = "", *, err: bool = False) -> None:
    """Prints a line in a Rich `style` such as "bold red", on standard error if `err`."""
    console(err=err).print(Text(printable(text), style), soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    """Prints a table, with a dash for each cell that is None.

    The first `text_columns` columns are aligned left. The others hold figures, and are aligned
    right.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=False)
    for index, header in enumerate(headers):
        justify: Any = "left" if index < text_columns else "right"
        table.add_column(Text(printable(header)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(UNKNOWN if cell is None else str(cell))) for cell in row))
    console().print(table)


def console(*, err: bool = False) -> Console:
    """Returns a Rich console. Output to a file or a pipe may be 200 characters wide."""
    stream = sys.stderr if err else sys.stdout
    return Console(file=stream, highlight=False, width=None if stream.isatty() else 200)


def hours(value: float | None) -> str:
    """Formats hours as a whole number from 100 up, and to three significant digits below that."""
    if value is None:
        return UNKNOWN
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
