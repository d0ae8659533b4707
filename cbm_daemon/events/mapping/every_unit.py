"""Requires a replacement of every failed unit to say "all", if it comes from a table or a mapping.

In our own JSON, a replacement that names no unit means every failed unit. In a table or a site's
message, the position is more likely to be missing by mistake, and reading it as "all" would clear
units that are still down.
"""

from typing import Any

from cbm_daemon.errors import EventError
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.payloads import Document

_WORDS_FOR_ALL = {"all", "усі", "всі", "усе", "все"}
_WORDS_FOR_YES = {"true", "1", "yes", "так", "да", "істина", *_WORDS_FOR_ALL}


def says_all(position: Any) -> bool:
    """Whether a word such as `all` or `усі` stands in place of a position."""
    words = position if isinstance(position, list) else [position]
    return bool(words) and all(isinstance(w, str) and spelling(w) in _WORDS_FOR_ALL for w in words)


def says_yes(value: Any) -> bool:
    return spelling(value) in _WORDS_FOR_YES


def with_explicit_all(fields: Document) -> Document:
    """Returns a replacement that either names its units or has `"all": true`.

    A replacement that names no unit and does not say "all" raises EventError. Other types of event
    are returned unchanged.
    """
    if spelling(fields.get("type")) != "replacement":
        return fields
    rest = {name: value for name, value in fields.items() if name != "all"}
    if says_all(fields.get("position")):
        del rest["position"]
    elif "position" in fields or "units" in fields:
        return rest  # if "all" is given too, clearing only the named units is safer
    elif not says_yes(fields.get("all")):
        raise EventError(
            "the replacement names no position; give it, "
            "or write all in its place if every failed unit was replaced"
        )
    return rest | {"all": True}
