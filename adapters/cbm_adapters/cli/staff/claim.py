"""`cbm claim`, which documents a bad lot for its maker."""

import time
from dataclasses import asdict
from pathlib import Path

import click

from cbm_adapters.cli.options import (
    chosen,
    config_option,
    json_option,
    language_option,
    spreadsheet_option,
)
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import require_database, scratch_post
from cbm_adapters.cli.staff.period_report import print_report_table
from cbm_adapters.files.writing.formats import creating
from cbm_adapters.language import translator
from cbm_adapters.reports.lots import claim_heading, claim_tables
from cbm_adapters.reports.workbook import workbook
from cbm_adapters.settings import Settings
from cbm_daemon.reporting.claim import make_claim


@click.command()
@config_option
@click.argument("lot")
@click.option("--part", help="The part type, if several part types have a lot of this name.")
@language_option
@spreadsheet_option
@json_option
def claim(
    settings: Settings,
    lot: str,
    part: str | None,
    language: str | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Draw up a claim to the maker about a bad lot.

    The claim lists the lot's failed units, and compares its MTTF with the datasheet's. cbm fit
    shows the lots on record.
    """
    part = chosen(part, settings.parts, "part")[0] if part else None
    require_database(settings)
    found = make_claim(scratch_post(settings), lot, part)
    _ = translator(language or settings.post.language, settings)
    heading = claim_heading(found, settings.post.name, time.time(), _)
    if output:
        with creating(output) as stream:
            stream.write(workbook(heading, claim_tables(found, _), _, _("Claim")))
    if as_json:
        print_json(asdict(found))
    elif output:
        print_line(_("The claim is in {file}.", file=str(output)))
    else:
        print_line(heading[0], "bold")
        for line in heading[1:]:
            print_line(" ".join(line.split()))
        for table in claim_tables(found, _):
            print_report_table(table, _)
