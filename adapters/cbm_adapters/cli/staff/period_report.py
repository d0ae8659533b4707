"""`cbm report`, which prints the report of a period or writes it as a spreadsheet."""

import time
from contextlib import closing
from pathlib import Path

import click

from cbm_adapters.cli.options import (
    array_option,
    chosen,
    config_option,
    json_option,
    language_option,
    spreadsheet_option,
)
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.cli.posts import require_database
from cbm_adapters.files.writing.formats import creating
from cbm_adapters.language import Translator, translator
from cbm_adapters.reports.layout import heading, instructions, notes, tables
from cbm_adapters.reports.reading import read_report, report_json
from cbm_adapters.reports.table import Table, cell_as_text
from cbm_adapters.reports.workbook import workbook
from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.post.post import Post
from cbm_daemon.reporting.periods import parse_period

_MOST_ROWS_SIDEWAYS = 3


@click.command()
@config_option
@click.option("--month", metavar="YYYY-MM", help="Report on this month, such as 2026-11.")
@click.option("--year", metavar="YYYY", help="Report on this year.")
@click.option("--from", "first_day", metavar="DATE", help="The first day, such as 2026-11-01.")
@click.option("--to", "last_day", metavar="DATE", help="The last day, which is included.")
@click.option("--from-hours", metavar="HOURS", help="Begin the period at this operating hour.")
@click.option("--to-hours", metavar="HOURS", help="End the period at this operating hour.")
@array_option
@language_option
@spreadsheet_option
@json_option
def report(
    settings: Settings,
    array: str | None,
    language: str | None,
    output: Path | None,
    as_json: bool,
    **given: str | None,
) -> None:
    """Report on a month, a year or another period.

    The report gives the availability, the failures, the visits, the spares used, and the spares to
    order for next year. Without a period it covers the whole history. Dates are in the post's time
    zone.

    \b
    Example:
      cbm report --month 2026-11 -o november.xlsx
    """
    period, arrays = parse_period(**given), chosen(array, settings.arrays, "array")
    require_database(settings)
    with closing(connect_in_memory(settings.post.database)) as db:
        status = Post(settings, sqlite_store(db), time.time).catch_up()
        found = read_report(db, settings, status, arrays, period)
    _ = translator(language or settings.post.language, settings)
    title, subtitle = heading(settings.post.name, period, time.time(), _)
    if output:
        with creating(output) as stream:
            lines = [title, subtitle, *instructions(found, _), *notes(found, _)]
            stream.write(workbook(lines, tables(found, _), _))
    if as_json:
        print_json(report_json(settings, period, found))
    elif output:
        print_line(_("The report is in {file}.", file=str(output)))
    else:
        print_line(title, "bold")
        print_line(subtitle)
        for instruction in instructions(found, _):
            print_line(instruction, "bold")
        for note in notes(found, _):
            print_line(note, "yellow")
        for table in tables(found, _):
            print_report_table(table, _)


def print_report_table(table: Table, _: Translator) -> None:
    """Prints a table. One of up to three rows is transposed, so that it fits a narrow terminal."""
    names, kinds = zip(*table.columns, strict=True)
    rows = [
        # Thousands are parted by a narrow space, which a terminal's font may lack.
        [" ".join(cell_as_text(*cell, _).split()) for cell in zip(row, kinds, strict=True)]
        for row in table.rows
    ]
    print_line()
    print_line(table.title, "bold")
    if len(rows) <= _MOST_ROWS_SIDEWAYS:
        first, *others = zip(names, *rows, strict=True)
        print_table(first, others)
    else:
        print_table(names, rows, text_columns=sum(kind in ("text", "time") for kind in kinds))
    if table.remark:
        print_line(table.remark)
