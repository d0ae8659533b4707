"""`cbm history` and `cbm serial`, which look things up in the record."""

from contextlib import closing

import click

from cbm_adapters.cli.options import array_option, config_option, json_option
from cbm_adapters.cli.output import hours, print_json, print_line, print_table
from cbm_adapters.cli.posts import require_database, scratch_post
from cbm_adapters.language import Translator, translator
from cbm_adapters.settings import Settings
from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.connection import connect_read_only
from cbm_adapters.storage.entry_names import STEP_NAMES, VIA_NAMES, WHEREABOUTS_NAMES
from cbm_adapters.storage.history_filter import history_filter, time_of
from cbm_adapters.storage.unit_history import LISTS_OF_UNITS, UnitHistory
from cbm_daemon.errors import CbmError, quote
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.position_history import PositionHistories
from cbm_daemon.post.modules.trace import Step, Trace, traces_of
from cbm_daemon.post.staff.rows import position_text

_EVENT_COLUMNS = ("id", "array", "hours", "type", "gist", "changed", "via", "retracted")
_COLUMNS = {
    "events": _EVENT_COLUMNS,
    "log": _EVENT_COLUMNS,
    "recommendations": ("id", "state", "outcome", "opened_hours", "closed_hours"),
    "actions": ("by", "via", "action", "recommendation", "event", "changed", "note"),
    "notes": ("number", "by", "recommendation", "note"),
    "rejects": ("source", "reason", "repeats", "content"),
}
_MOST_UNITS_SHOWN = 4


@click.command()
@click.argument("what", type=click.Choice(list(_COLUMNS)), default="events")
@click.option(
    "-n",
    "--limit",
    type=click.IntRange(1, 10**9),
    default=20,
    show_default=True,
    help="Show at most this many entries.",
)
@array_option
@click.option("--type", "kind", help="Only this type of event or action, such as failure.")
@click.option("--part", help="Only events of this part type.")
@click.option(
    "--from",
    "first_day",
    metavar="DAY",
    help="Only from this day on, such as 2026-03-01 or 01.03.2026.",
)
@click.option("--to", "last_day", metavar="DAY", help="Only up to the end of this day.")
@click.option(
    "--find",
    "text",
    help="Search for a position or label, or for a part of a serial number, name or note.",
)
@click.option(
    "--position",
    metavar="[PART:]12/7",
    help="Only this position and all within it. For example, 12 includes 12/7.",
)
@click.option("--serial", help="Only the module with exactly this serial number.")
@click.option("--lot", help="Only the modules of this lot.")
@click.option("--person", "--by", "person", help="Only the entries made under exactly this name.")
@config_option
@json_option
def history(
    settings: Settings, what: str, limit: int, as_json: bool, **filters: str | None
) -> None:
    """List the latest events, work orders or staff actions.

    \b
    Name the list that you want:
      events           failures, replacements and other events (the default)
      log              the same, with the heartbeats and measurements
      recommendations  work orders
      actions          what the staff have recorded, and who did it
      notes            the notes that are still open
      rejects          messages that could not be read, with the reasons
    """
    require_database(settings)
    wanted = history_filter(settings, **filters)
    position_histories = PositionHistories({}, {})
    if what in LISTS_OF_UNITS:
        position_histories = PositionHistories.of(scratch_post(settings))
    elif wanted.is_by_unit or wanted.person:
        raise click.UsageError(f"{what} cannot be filtered by position, serial, lot or person")
    with closing(connect_read_only(settings.post.database)) as db:
        past = UnitHistory(Archive(db, settings.time_zone), settings, position_histories, wanted)
        rows = past.rows(what, limit)[::-1]
    if as_json:
        for row in rows:
            print_json(row)
        return
    english, columns = translator("en", settings), _COLUMNS[what]
    cells = [[_when(english, row), *(_cell(row, name) for name in columns)] for row in rows]
    headers = [f"Time, {english.zone_name}", *map(_header, columns)]
    print_table(headers, cells, text_columns=len(headers))


@click.command()
@click.argument("number")
@config_option
@json_option
def serial(settings: Settings, number: str, as_json: bool) -> None:
    """Trace one module by its serial number.

    The command shows when the module was delivered, fitted, moved, found failed, removed and
    returned from repair.
    """
    require_database(settings)
    if not (traces := traces_of(scratch_post(settings), number.strip())):
        raise CbmError(f"no module on record has the serial number {quote(number)}")
    for trace in traces:
        if as_json:
            for row in trace.rows():
                print_json(row)
        else:
            _print_trace(translator("en", settings), trace)


def _print_trace(english: Translator, trace: Trace) -> None:
    lot = f", lot {trace.lot}" if trace.lot else ""
    run = "" if trace.age_hours is None else f" It has run {hours(trace.age_hours)} h."
    state = WHEREABOUTS_NAMES[trace.whereabouts]
    print_line(f"{trace.serial} ({trace.part}{lot}): {state}.{run} Failures: {trace.failures}.")
    headers = [f"Time, {english.zone_name}", "Step", "Array", "Position", "Hours"]
    print_table(headers, [_step_cells(english, step) for step in trace.steps], text_columns=4)


def _step_cells(english: Translator, step: Step) -> list[str]:
    when = "" if step.time is None else english.moment(step.time)
    place = step.array or "", "/".join(map(str, step.position or ()))
    return [when, STEP_NAMES[step.kind], *place, hours(step.hours) if step.array else ""]


def _changed(row: Document) -> str:
    """Describes up to four of the units that an entry changed.

    If the user's filter matches some of them, only those are named. A swap always names both sides.
    """
    asked = [unit for unit in row.get("matching", ()) if unit["change"]]
    units = asked if asked and row.get("type", row.get("action")) != "swap" else row["changed"]
    words = [
        " ".join([unit["change"], f"{unit['part']}:{position_text(unit)}", *unit["serials"]])
        for unit in units[:_MOST_UNITS_SHOWN]
        if unit["position"]
    ]
    more = len(row["changed"]) - len(words)
    return "; ".join(words) + (f"; {more} more" if words and more else "")


def _when(english: Translator, row: Document) -> str:
    unknown = "happened" in row and row["happened"] is None
    return english.moment(time_of(row)) + (" (received)" if unknown else "")


def _header(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _cell(row: Document, name: str) -> str:
    value = row.get(name)
    if name.endswith("hours"):
        return hours(value)
    if name == "via":
        return VIA_NAMES[row[name]]
    if name == "changed":
        return _changed(row)
    return "yes" if value is True else str(value or "")[:200]
