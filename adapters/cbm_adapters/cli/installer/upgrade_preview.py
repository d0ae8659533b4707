"""`cbm upgrade-preview`, which compares the stored conclusions with this release's."""

import time

import click

from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.cli.posts import require_database
from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon import __version__
from cbm_daemon.errors import CbmError
from cbm_daemon.post.interruptions.upgrades import ArraySummary, due_text, order_text, stock_changes
from cbm_daemon.post.post import Post


@click.command()
@config_option
@json_option
def upgrade_preview(settings: Settings, as_json: bool) -> None:
    """Show what an upgrade to this release would change.

    Run the new release's command on the old release's database. It compares each array's verdict,
    work order and failures before and after. It works on a copy, so it is safe while the old
    release runs.
    """
    require_database(settings)
    store = sqlite_store(connect_in_memory(settings.post.database))
    post = Post(settings, store, time.time)
    post.step()
    before, after = post.upgrade
    if as_json:
        for array, now in after.items():
            print_json({"array": array, "before": before.get(array), "after": now})
    else:
        _print_changes(before, after)
    for array, found in post.status.assessments.items():
        if found["error"] and (array not in before or before[array]["verdict"]):
            raise CbmError(f"release {__version__} cannot assess {array}: {found['error']}")


def _print_changes(before: dict[str, ArraySummary], after: dict[str, ArraySummary]) -> None:
    rows = []
    for array, now in after.items():
        pairs = zip(_cells(before.get(array, now)), _cells(now), strict=True)
        rows.append([array, *(new if old == new else f"{old} → {new}" for old, new in pairs)])
    headers = ["Array", "Verdict", "Open order (units)", "Due hour", "Down", "Failures"]
    print_table(headers, rows, text_columns=3)
    changed = [array for array in before if _cells(before[array]) != _cells(after[array])]
    stocks = [change for array in before for change in stock_changes(before[array], after[array])]
    for text in dict.fromkeys(change.text() for change in stocks):
        print_line(f"The ledger corrects the {text}.", "yellow")
    if changed := changed + ["the stock"] * bool(stocks):
        print_line(f"Release {__version__} changes {', '.join(changed)}.", "yellow")
    else:
        print_line(f"Release {__version__} changes none of these.")


def _cells(summary: ArraySummary) -> list[object]:
    verdict = summary["verdict"] or "unknown"
    return [
        verdict,
        order_text(summary),
        due_text(summary),
        summary["down"],
        summary["failures"],
    ]
