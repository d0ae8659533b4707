"""Prints how a journal differs from the versions of it that were imported before.

A plain `cbm import` only adds events, so it warns about rows that have left the journal. With
`--sync` it retracts their events. `files/corrections/` does the comparing.
"""

import json
import sys
from collections.abc import Sequence

import click

from cbm_adapters.cli.output import print_line
from cbm_adapters.commissioning.wording import shortened
from cbm_adapters.files.corrections.comparison import Comparison, Sync
from cbm_daemon.engine.ports import Stored
from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import digest_id
from cbm_daemon.events.payloads import Document

_MOST_IN_A_WARNING = 5
_DETAILS = ("time", "serial", "count", "lot", "parameter", "value", "note")


def warn_of_differences(found: Comparison) -> None:
    """Warns about the differences that an import without `--sync` leaves as they are."""
    if found.missing:
        _say("Warning: earlier rows are missing from this file, and their events still count:")
        _list([_described(stored) for stored in found.missing], _MOST_IN_A_WARNING)
        _say("If this file is the whole journal, import it again with --sync to retract them.")
    if found.returned:
        _say("Warning: an earlier --sync retracted these rows, so they do not count:")
        _list(_returned(found), _MOST_IN_A_WARNING)
        _say("If they are right after all, import the file again with --sync.")


def show_sync(found: Comparison, sync: Sync, *, ask: bool) -> None:
    """Prints what `--sync` is about to change.

    With `ask`, a person at a terminal must agree to any retraction. A refusal raises `CbmError`.
    """
    for name in dict.fromkeys(version.path for version in found.unrelated):
        _say(
            f"Note: the earlier import of {name} seems to be another journal, and is left alone. "
            f"If this file takes its place, add --replaces {name}"
        )
    for stored, version in found.kept:
        _say(f"Note: {version.path} has this event too, so it stays: {_described(stored)}")
    if found.returned:
        _say("These rows were retracted by an earlier --sync, and will count again:")
        _list(_returned(found), len(found.returned))
    if moved := len(sync.retracted) + len(sync.staff_copies) - len(found.missing):
        _say(f"Unchanged events that are logged again, to keep their place in the order: {moved}.")
    if not found.missing:
        _say("There is nothing to retract.")
        return
    _say("The journal no longer has these events, so --sync retracts them:")
    _list([_described(stored) for stored in found.missing], len(found.missing))
    if ask and sys.stdin.isatty() and not click.confirm("Go on?", err=True):
        raise CbmError("nothing was imported or retracted")


def differences_as_json(found: Comparison, *, is_sync: bool) -> Document:
    return {
        "missing": len(found.missing),
        "retracted": len(found.missing) if is_sync else 0,
        "restored": len(found.returned) if is_sync else 0,
        "missing_events": [{"id": digest_id(s.body)} | json.loads(s.body) for s in found.missing],
    }


def _returned(found: Comparison) -> list[str]:
    return list(dict.fromkeys(f"{item.file}, {item.place}" for item in found.returned))


def _described(stored: Stored) -> str:
    """Describes an event, such as "failure of channel 3/14 in tx, 790 h (event 0a1b2c3d4e5f)"."""
    fields = json.loads(stored.body)
    unit = f"{fields.get('part', '')} {_slashed(fields.get('position'))}".strip()
    what = fields["type"] + (f" of {unit}" if unit else "")
    what += f" with {_slashed(fields['with'])}" if fields["type"] == "swap" else ""
    # The shelf belongs to the whole post, though a count is stored under an array.
    what += f" in {stored.array}" if stored.array and fields["type"] != "stock" else ""
    hours = [f"{fields['hours']} h".replace(".0 h", " h")] if "hours" in fields else []
    details = [what, *hours]
    for name in filter(fields.__contains__, _DETAILS):
        details.append(f"{name} {fields[name]}" if name in ("count", "lot") else str(fields[name]))
    return f"{shortened(', '.join(details))} (event {digest_id(stored.body)})"


def _slashed(position: object) -> str:
    return "/".join(map(str, position)) if isinstance(position, list) else ""


def _list(lines: Sequence[str], most: int) -> None:
    for line in lines[:most]:
        print_line(f"  {line}", err=True)
    if len(lines) > most:
        print_line(f"  … and {len(lines) - most} more", err=True)


def _say(text: str) -> None:
    print_line(text, "yellow", err=True)
