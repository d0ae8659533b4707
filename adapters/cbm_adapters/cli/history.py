"""cbm history"""

from contextlib import closing

import click

from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import hours, print_json, print_table
from cbm_adapters.cli.posts import require_database
from cbm_adapters.language import translator
from cbm_adapters.settings import Settings
from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.connection import connect_read_only
from cbm_daemon.events.payloads import Document

_EVENT_COLUMNS = ("received", "id", "array", "hours", "type", "gist", "retracted")
_COLUMNS = {
    "events": _EVENT_COLUMNS,
    "log": _EVENT_COLUMNS,
    "recommendations": ("opened_time", "id", "state", "outcome", "opened_hours", "closed_hours"),
    "actions": ("time", "by", "action", "recommendation", "event", "note"),
    "rejects": ("received", "source", "reason", "repeats", "content"),
}


@click.command()
@click.argument("what", type=click.Choice(list(_COLUMNS)), default="events")
@click.option("-n", "--limit", type=click.IntRange(1, 10**9), default=20, show_default=True)
@config_option
@json_option
def history(settings: Settings, what: str, limit: int, as_json: bool) -> None:
    """List the latest events, recommendations, actions or rejects.

    "log" is the events with the heartbeats and measurements among them.
    """
    require_database(settings)
    with closing(connect_read_only(settings.post.database)) as db:
        rows = Archive(db).lists[what](limit, None)[::-1]
    if as_json:
        for row in rows:
            print_json(row)
        return
    columns = _COLUMNS[what]
    headers = ["Time", *(name.replace("_", " ").capitalize() for name in columns[1:])]
    cells = [
        [translator("en").moment(row[columns[0]]), *(_cell(row, n) for n in columns[1:])]
        for row in rows
    ]
    print_table(headers, cells, text_columns=len(columns))


def _cell(row: Document, name: str) -> str:
    value = row.get(name)
    if name.endswith("hours"):
        return hours(value)
    return "yes" if value is True else str(value or "")[:200]
