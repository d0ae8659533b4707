"""`cbm explain`, which shows the working so that an engineer can check it by hand."""

from pathlib import Path
from typing import Any

import click

from cbm_adapters.cli.engineer.replay import replayed
from cbm_adapters.cli.file_options import FileOptions, optional_event_file_options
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
@optional_event_file_options
@click.option("--part", metavar="NAME", help="Only the failures of this part type.")
@click.option(
    "--row",
    metavar="N|now",
    help='Show only row N, or the row "now", with every term of its estimate.',
)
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
    **file_options: Any,
) -> None:
    """Show the calculation, so that you can check it by hand.

    The table has a row for each failure of the present cycle, with the figures of the quantile
    method. The events come from the database, or from the files that you name, as for cbm replay.
    With --array, only that array is shown.
    """
    arrays = _arrays(settings, file_options["array"], part)
    if (output or row) and len(arrays) > 1:
        raise CbmError(f"choose an array with --array: {', '.join(arrays[:20])}")
    if file_options["paths"]:
        post = replayed(settings, FileOptions(**file_options))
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
    """Returns the arrays to explain: the named one or else all, less those without `part`."""
    names = chosen(array, settings.arrays, "array")
    chosen(part, dict.fromkeys(p for name in names for p in settings.parts_of(name)), "part")
    return [name for name in names if part is None or part in settings.parts_of(name)]


def _explanation(post: Post, array: str, part: str | None, row: str | None) -> Explanation:
    analysis_of(post, array)  # raises an error if the array could not be assessed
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
