"""`cbm import` and `cbm export`, which move events between files and the database."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import click

from cbm_adapters.cli.file_options import FileOptions, event_file_options, with_notes
from cbm_adapters.cli.installer.dry_run import FilePreview, preview_file
from cbm_adapters.cli.installer.sync import differences_as_json, show_sync, warn_of_differences
from cbm_adapters.cli.options import NewFile, config_option, json_option
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.cli.posts import require_database, scratch_post, store_for_writing
from cbm_adapters.files import importing
from cbm_adapters.files.corrections.comparison import Comparison, Sync, compare, plan_sync
from cbm_adapters.files.corrections.logged_rows import LoggedRows
from cbm_adapters.files.records.header_search import HeaderError
from cbm_adapters.files.spans import Spans
from cbm_adapters.files.writing import exporting
from cbm_adapters.files.writing.formats import creating
from cbm_adapters.settings import Settings
from cbm_adapters.storage.exporting import event_bodies, event_count, one_moment, rejects
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.history.old_history import WhichMeter

_MOST_BAD_SHOWN = 50
_MOST_DUPLICATES_SHOWN = 5


@click.command("import")
@config_option
@event_file_options
@click.option(
    "--dry-run",
    is_flag=True,
    help="Show the first rows as events, propose a mapping, and change nothing.",
)
@click.option(
    "--skip-bad",
    is_flag=True,
    help="Import the good rows, and keep the bad ones as rejected messages.",
)
@click.option(
    "--sync",
    "is_sync",
    is_flag=True,
    help="The file is a corrected journal. Retract the events that an earlier import of it "
    "had, and that it no longer has.",
)
@click.option(
    "--replaces",
    metavar="FILE",
    multiple=True,
    help="With --sync, the name under which this journal was imported before. May be "
    "repeated.  [default: detected]",
)
@click.option(
    "--meter",
    "which_meter",
    type=click.Choice(["old", "present"]),
    help="If the hour meter has been reset or swapped, the meter that the file's hours were "
    "read from.  [default: detected]",
)
@json_option
def import_events(
    settings: Settings,
    dry_run: bool,
    skip_bad: bool,
    is_sync: bool,
    replaces: tuple[str, ...],
    which_meter: WhichMeter | None,
    as_json: bool,
    **file_options: Any,
) -> None:
    """Add events from CSV, xlsx or JSON Lines to the database.

    Importing the same file again adds nothing. If any row is bad, nothing is imported, unless you
    give --skip-bad. A FILE of - means standard input.

    Try a post's own journal with --dry-run first.

    \b
    Example:
      cbm import journal.xlsx --dry-run
    """
    if is_sync and skip_bad:
        raise CbmError("--sync with --skip-bad would retract a row that is only mistyped")
    spans, previews, found = Spans(settings), [], Comparison([])
    with FileOptions(**file_options).files_without_notes(settings) as files:
        if dry_run:
            previews = [
                preview_file(settings, file, is_mapped=bool(file_options["mapping"]))
                for file in files
            ]
        for preview in () if as_json else previews:
            preview.print()
        with _pointing_to_mapping(previews, dry_run=dry_run, as_json=as_json), with_notes(files):
            # The first pass writes nothing, so a bad last row cannot leave half an import.
            tally = importing.check(spans.following(chain(*files)))
            imported = not dry_run and (skip_bad or not tally.bad)
            if imported or dry_run:
                with (
                    store_for_writing(settings)
                    if imported
                    else nullcontext(scratch_post(settings).store) as store
                ):
                    log, sync = LoggedRows(store, settings), Sync()
                    found = compare(log, files, replaces)
                    if is_sync and not tally.bad:
                        sync = plan_sync(log, files, found)
                        show_sync(found, sync, ask=imported)
                    tally = importing.load(
                        store, settings, files, found, sync, time.time, which_meter
                    )
    if not is_sync:
        warn_of_differences(found)
    _print_hours(spans, tally, with_range=dry_run and not as_json)
    if as_json:
        shown = {"files": [preview.as_json() for preview in previews]} if dry_run else {}
        counts = _as_json(tally) | {"set_aside": spans.set_aside.total()}
        counts |= differences_as_json(found, is_sync=is_sync and not tally.bad)
        print_json({"imported": imported, "dry_run": dry_run} | counts | shown)
    else:
        _print_tally(tally, imported=imported, dry_run=dry_run)
        if is_sync and imported:
            print_line(f"Retracted: {len(found.missing)}.")
    if tally.bad and not (skip_bad or imported):
        raise CbmError(
            f"nothing {'would be' if dry_run else 'was'} imported. Correct the bad rows "
            f"({tally.bad} of {tally.bad + tally.valid})"
            + ("" if is_sync else ", or leave them out with --skip-bad")
        )


@click.command("export")
@click.argument("file", type=NewFile(allow_dash=True), default="-")
@config_option
@click.option(
    "--format",
    "form",
    type=click.Choice(exporting.FORMATS, case_sensitive=False),
    help="The format to write.  [default: by the file's extension, or else jsonl]",
)
@click.option("--rejected", is_flag=True, help="Write the rejected messages instead of the events.")
@json_option
def export_events(
    settings: Settings, file: Path, form: str | None, rejected: bool, as_json: bool
) -> None:
    """Write all events to a CSV, xlsx or JSON Lines file.

    The events are in order of arrival. Without FILE they go to standard output. It is safe to do
    this while the daemon runs.
    """
    require_database(settings)
    form, to_file = form or _format_of(file), str(file) != "-"
    if to_file:
        mqtt = settings.mqtt
        keys = (mqtt.password_file, mqtt.ca_file, mqtt.cert_file, mqtt.key_file)
        exporting.refuse_protected_target(
            file, settings.post.database, (*keys, settings.http.password_file)
        )
    elif form == "xlsx" and sys.stdout.isatty():
        raise CbmError("a workbook cannot be shown here; name a file: cbm export events.xlsx")
    with one_moment(settings.post.database) as db:
        if rejected:
            export = exporting.of_rejects(rejects(db))
        else:
            export = exporting.of_events(
                settings, event_count(db), partial(event_bodies, db, settings)
            )
        with creating(file) if to_file else nullcontext(sys.stdout.buffer) as stream:
            export.write(stream, form, to_file=to_file)
            stream.flush()
    if to_file and as_json:
        print_json({"file": str(file), "format": form, "rows": export.count})
    elif to_file:
        print_line(f"Wrote {file}. {export.title.capitalize()}: {export.count}.", err=True)


@contextmanager
def _pointing_to_mapping(
    previews: list[FilePreview], *, dry_run: bool, as_json: bool
) -> Iterator[None]:
    """If a table's columns are not recognised, makes the error point to the proposed mapping."""
    try:
        yield
    except HeaderError as error:
        if as_json and dry_run:
            print_json(
                {"imported": False, "dry_run": True, "files": [x.as_json() for x in previews]}
            )
        if any(preview.proposal for preview in previews):
            raise CbmError("without that mapping, nothing would be imported") from None
        raise error if dry_run else CbmError(f"{error}. --dry-run proposes a mapping") from None


def _format_of(file: Path) -> str:
    suffix = file.suffix.lower().lstrip(".")
    if suffix in ("xls", "xlsm", "ods", "tsv"):
        raise CbmError(f"{file}: that format cannot be written; name it .xlsx, .csv or .jsonl")
    return suffix if suffix in exporting.FORMATS else "jsonl"


def _as_json(tally: importing.Tally) -> Document:
    return {
        **{name: getattr(tally, name) for name in ("valid", "new", "old", "duplicate", "bad")},
        "duplicate_rows": [{"file": file, "place": place} for file, place in tally.duplicate_rows],
        "bad_rows": [
            {"file": b.file, "place": b.place, "reason": b.reason} for b in tally.bad_rows
        ],
    }


def _print_hours(spans: Spans, tally: importing.Tally, *, with_range: bool) -> None:
    for array, (least, most) in spans.hours.items() if with_range else ():
        print_line(f"The events of {array} run from hour {int(least)} to {int(most)}.")
    for warning in spans.warnings():
        print_line(warning, "yellow", err=True)
    for file, array, which in tally.guesses:
        note = f"Note: {file} has no times, so it counts as read off the {which} meter of {array}."
        print_line(f"{note} --meter says otherwise.", "yellow", err=True)


def _print_tally(tally: importing.Tally, *, imported: bool, dry_run: bool) -> None:
    for bad in tally.bad_rows[:_MOST_BAD_SHOWN]:
        print_line(str(bad), err=True)
    if tally.bad > _MOST_BAD_SHOWN:
        print_line(f"… and {tally.bad - _MOST_BAD_SHOWN} more bad rows", err=True)
    for file, place in tally.duplicate_rows[:_MOST_DUPLICATES_SHOWN]:
        print_line(f"{file}, {place}: a duplicate")
    if tally.duplicate > _MOST_DUPLICATES_SHOWN:
        print_line(f"… and {tally.duplicate - _MOST_DUPLICATES_SHOWN} more duplicates")
    if tally.old:
        print_line(f"Older than the latest stored event, and so kept in the past: {tally.old}.")
    if imported or dry_run:
        counts = f"{tally.new} new, {tally.duplicate} duplicate, {tally.bad} bad."
        print_line(f"Imported: {counts}" if imported else f"Dry run, nothing changed: {counts}")
