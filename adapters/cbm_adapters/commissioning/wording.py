"""Shortens an event or a message to one line for the terminal."""

from cbm_daemon.errors import quote
from cbm_daemon.events.payloads import Document, dumps

_MOST_CHARACTERS = 300
_MOST_UNITS = 8


def described(event: Document) -> str:
    """Returns an event as JSON, cut to 300 characters.

    For a snapshot, the number of failed units and the first eight of them follow the JSON, so that
    the installer can compare them with BSKK's own display.
    """
    if event["type"] != "snapshot":
        return shortened(dumps(event))
    failed, rest = event["failed"], {name: v for name, v in event.items() if name != "failed"}
    units = [_unit_text(unit) for unit in failed[:_MOST_UNITS]]
    listed = ", ".join([*units, "…"] if len(failed) > len(units) else units)
    return f"{shortened(dumps(rest))}, {len(failed)} failed{': ' if units else ''}{listed}"


def _unit_text(unit: object) -> str:
    if isinstance(unit, dict) and "part" in unit and "position" in unit:
        return f"{unit['part']} {unit['position']}"
    return quote(unit)


def shortened(text: str) -> str:
    if len(text) <= _MOST_CHARACTERS:
        return text
    return f"{text[:_MOST_CHARACTERS]}… ({len(text)} characters)"
