"""Prints a table that may be wider than the terminal, without ever breaking a number in two."""

import textwrap
from collections.abc import Iterator, Sequence

import click

from cbm_adapters.cli.output import console
from cbm_adapters.language import Translator
from cbm_adapters.reports.table import Table, cell_as_text
from cbm_daemon.errors import printable

_GAP = "  "
_Column = list[str]
"""The printed lines of one column, from its heading down, all padded to the same width."""


def print_wide_table(table: Table, _: Translator) -> None:
    """Prints as many columns as fit. The rest follow underneath, with the first column repeated."""
    headings, bodies = [], []
    for index, (name, kind) in enumerate(table.columns):
        # Thousands are parted by a narrow space, which a terminal's font may lack.
        cells = [" ".join(cell_as_text(row[index], kind, _).split()) for row in table.rows]
        bodies.append([printable(cell) for cell in cells])
        width = max(map(len, [*bodies[-1], *name.split(), " " * 8]))
        headings.append(textwrap.wrap(printable(name), width))
    height = max(map(len, headings))
    first, *others = (_column(*each, height) for each in zip(headings, bodies, strict=True))
    blocks = _blocks(others, console().width - len(first[0]))
    texts = ("\n".join(map(_GAP.join, zip(first, *block, strict=True))) for block in blocks)
    click.echo("\n\n".join(texts))


def _column(heading: list[str], cells: list[str], height: int) -> _Column:
    width = max(map(len, [*heading, *cells]))
    lines = [*[""] * (height - len(heading)), *heading, "─" * width, *cells]
    return [line.rjust(width) for line in lines]


def _blocks(columns: Sequence[_Column], width: int) -> Iterator[list[_Column]]:
    """Splits the columns into groups that each fit in `width` characters."""
    block: list[_Column] = []
    for column in columns:
        if block and sum(len(_GAP) + len(each[0]) for each in (*block, column)) > width:
            yield block
            block = []
        block.append(column)
    yield block
