"""Printing. Users' text stays text: no markup is read from it, and no control code gets out."""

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
    """On one line."""
    click.echo(json.dumps(value, ensure_ascii=False, allow_nan=False))


def print_line(text: str = "", style: str = "", *, err: bool = False) -> None:
    console(err=err).print(Text(printable(text), style), soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    """The first `text_columns` are set left, and the figures after them right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=False)
    for index, header in enumerate(headers):
        justify: Any = "left" if index < text_columns else "right"
        table.add_column(Text(printable(header)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(UNKNOWN if cell is None else str(cell))) for cell in row))
    console().print(table)


def console(*, err: bool = False) -> Console:
    stream = sys.stderr if err else sys.stdout
    return Console(file=stream, highlight=False, width=None if stream.isatty() else 200)


def hours(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
