"""cbm explain"""

from pathlib import Path
from typing import Any

import click

from cbm_adapters.cli.engineer.replay import replayed
from cbm_adapters.cli.file_options import Reading, optional_reading_options
from cbm_adapters.cli.options import (
    chosen,
    config_option,
    json_option,
    language_option,
    spreadsheet_option,
)
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import analysis_of, require_database, scratch_post
from cbm_adapters.cli.wide_table import print_wide_table
from cbm_adapters.files.writing.formats import creating
from cbm_adapters.language import Translator, translator
from cbm_adapters.reports.explanation import layout
from cbm_adapters.reports.explanation.notes import notes
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError, quote
from cbm_daemon.post.post import Post
from cbm_daemon.reporting.explanation.cycle import CycleReading
from cbm_daemon.reporting.explanation.model import Explanation


@click.command()
@config_option
@optional_reading_options
@click.option("--part", metavar="NAME", help="Only the failures of this part type.")
@click.option("--row", metavar="N|now", help="Only this row, with every term of its mean.")
@language_option
@spreadsheet_option
@json_option
def explain(
    settings: Settings,
    part: str | None,
    row: str | None,
    language: str | None,
    output: Path | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Show the method's calculation at each failure of the present cycle.

    It reads the database, whether or not the daemon runs, or else files of events as replay does.
    With --array it shows only that array.
    """
    arrays = _arrays(settings, reading["array"], part)
    if (output or row) and len(arrays) > 1:
        raise CbmError(f"choose an array with --array: {', '.join(arrays[:20])}")
    if reading["paths"]:
        post = replayed(settings, Reading(**reading))
    else:
        require_database(settings)
        post = scratch_post(settings)
    _ = translator(language or settings.post.language, settings)
    for array in arrays:
        found = _explanation(post, array, part, row)
        if output:
            with creating(output) as stream:
                stream.write(layout.spreadsheet(found, _))
        if as_json:
            print_json(found)
        elif output:
            print_line(_("The table is in {file}.", file=str(output)))
        else:
            _print(found, _, with_now=row in (None, "now"))


def _arrays(settings: Settings, array: str | None, part: str | None) -> list[str]:
    """Those of the chosen arrays that have the part type."""
    names = chosen(array, settings.arrays, "array")
    chosen(part, dict.fromkeys(p for name in names for p in settings.parts_of(name)), "part")
    return [name for name in names if part is None or part in settings.parts_of(name)]


def _explanation(post: Post, array: str, part: str | None, row: str | None) -> Explanation:
    analysis_of(post, array)  # it says why, if the array could not be assessed
    cycle = CycleReading(post.equipment, post.store, array, part)
    if row is None:
        return cycle.explain(cycle.numbers)
    if (found := cycle.explain_row(row)) is None:
        raise CbmError(
            f"{array} has no row {quote(row)}; give a number from the table's first column, or now"
        )
    return found


def _print(found: Explanation, _: Translator, *, with_now: bool) -> None:
    title, *lines = layout.heading(found, _)
    print_line(title, "bold")
    for line in lines:
        print_line(line)
    for table in (*layout.term_tables(found, _), *layout.tables(found, _, with_now=with_now)):
        print_line()
        print_line(table.title, "bold")
        print_wide_table(table, _)
        if table.remark:
            print_line(table.remark)
    print_line()
    for note in notes(found, _, with_now=with_now):
        print_line(note, "yellow")
