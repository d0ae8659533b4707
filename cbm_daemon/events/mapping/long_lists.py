"""Reads JSON in which a long list is nearly always the same as in the message before.

Parsing 6400 flags takes most of the time that an unchanged frame may cost. So such a list is cut
out of the text and looked up, and only the rest is parsed.
"""

import json
import re
from functools import lru_cache
from typing import Any

from cbm_daemon.events.payloads import loads

_LEAST_CHARACTERS, _MOST_CHARACTERS = 500, 500_000
_MOST_LISTS = 16
_OPENING = re.compile(r"\[{1,5}")
_PLACEHOLDER = "NaN"  # the JSON reader lets us say what this stands for


def loads_sharing_lists(text: str) -> Any:
    """As `loads`, but a long list is the very same object as last time. Leave it unchanged."""
    if not _LEAST_CHARACTERS <= len(text) <= _MOST_CHARACTERS:
        return loads(text)
    pieces, lists = _cut(text)
    if not lists or any(word in piece for piece in pieces for word in ("NaN", "Infinity")):
        return loads(text)
    try:
        value = json.loads(_PLACEHOLDER.join(pieces), parse_constant=lambda _: lists.pop(0))
    except (ValueError, RecursionError):
        return loads(text)  # which names the fault
    return loads(text) if lists else value  # one that is left over stood inside a string


def _cut(text: str) -> tuple[list[str], list[list[Any]]]:
    """The text around the long lists, and the lists."""
    pieces, lists, kept_from, at = [], [], 0, 0
    for _ in range(_MOST_LISTS):
        if not (opening := _OPENING.match(text, max(text.find("[", at), at))):
            break
        start, closing = opening.start(), "]" * len(opening[0])
        end = text.find(closing, start) + len(closing)
        if end - start >= _LEAST_CHARACTERS and (found := _plain_list(text[start:end])):
            pieces.append(text[kept_from:start])
            lists.append(found)
            kept_from = at = end
        else:
            at = opening.end()
    return [*pieces, text[kept_from:]], lists


@lru_cache(maxsize=32)
def _plain_list(text: str) -> list[Any] | None:
    try:
        return None if "{" in text else list(json.loads(text))
    except (ValueError, RecursionError):
        return None
