"""From a table or a mapping, a replacement of every failed unit must say so.

A blank cell or a missing field looks the same, and would clear units that are still dead.
"""

from typing import Any

from cbm_daemon.errors import EventError
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.payloads import Document

_WORDS_FOR_ALL = {"all", "усі", "всі", "усе", "все"}
_WORDS_FOR_YES = {"true", "1", "yes", "так", "да", "істина", *_WORDS_FOR_ALL}


def says_all(position: Any) -> bool:
    """Whether the word for every failed unit stands in place of a position."""
    words = position if isinstance(position, list) else [position]
    return bool(words) and all(isinstance(w, str) and spelling(w) in _WORDS_FOR_ALL for w in words)


def says_yes(value: Any) -> bool:
    return spelling(value) in _WORDS_FOR_YES


def with_explicit_all(fields: Document) -> Document:
    """Raises EventError for a replacement that names no unit and does not say `all`."""
    if spelling(fields.get("type")) != "replacement":
        return fields
    rest = {name: value for name, value in fields.items() if name != "all"}
    if says_all(fields.get("position")):
        del rest["position"]
    elif "position" in fields or "units" in fields:
        return rest  # a named unit is the cautious reading
    elif not says_yes(fields.get("all")):
        raise EventError(
            "the replacement names no position; give it, "
            "or write all in its place if every failed unit was replaced"
        )
    return rest | {"all": True}
