"""The errors that users can meet, and helpers that word their messages.

Each message names the cause and the place, so that a person can put it right without a programmer.
"""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

_LOOK_ALIKES = str.maketrans("аеіорсухкмтвн", "aeiopcyxkmtbh")


class CbmError(Exception):
    """An error that the user can put right. It is shown as one message, with no traceback."""


class ConfigError(CbmError):
    """The configuration cannot be used."""


class EventError(CbmError):
    """An event is malformed or impossible."""


class StorageError(CbmError):
    """The database cannot be read or written."""


class LinkError(CbmError):
    """The MQTT broker cannot be reached, or has refused the daemon."""


class DeliveryError(CbmError):
    """An alert could not be delivered to its recipient."""


def quote(value: object, limit: int = 60) -> str:
    """Quotes a value from the user's input for a message, cut to `limit` characters."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def printable(text: str) -> str:
    """Spells out control characters, so that they cannot act on a terminal or a header."""
    return text if text.isprintable() else "".join(_spelled(character) for character in text)


def _spelled(character: str) -> str:
    return character if character.isprintable() else repr(character)[1:-1]


def explain(error: ValidationError) -> str:
    """Words pydantic's first ten complaints for a user, one on each line after the key at fault.

    Items of a list are counted from 1. A password or a notification URL is never repeated.
    """
    faults = []
    for fault in error.errors()[:10]:
        steps = (f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in fault["loc"])
        key = "".join(steps).lstrip(".").removesuffix(".[key]")
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = "is missing"
        elif fault["type"] == "too_short" and isinstance(fault["input"], list) and fault["input"]:
            continue  # The list is short only because its items are wrong, as reported.
        elif fault["type"] != "value_error":
            secret = "password" in key or key.startswith("notify.urls")
            given = "" if secret else f", not {quote(fault['input'])}{_hint(fault)}"
            message = f"{message[0].lower()}{message[1:]}{given}"
        faults.append(f"{key}: {message}" if key else message)
    return "\n".join(faults) or str(error)


def _hint(fault: Mapping[str, Any]) -> str:
    """Advises how to write a number, a date or a choice that the user has mistyped."""
    if not isinstance(text := fault["input"], str):
        return ""
    if fault["type"] in ("float_parsing", "int_parsing") and re.fullmatch(r"[−\d\s,.-]+", text):
        return "; write a number with a decimal point and no spaces, such as 0.9 or 100000"
    if fault["type"].startswith("datetime"):
        return "; write the year first, such as 2019-05-01T00:00:00"
    if fault["type"] == "literal_error":
        advice = suggest(text, re.findall("'([^']*)'", fault["ctx"]["expected"]))
        return "" if advice.startswith("known") else f"; {advice}"
    return ""


def suggest(word: str, known: Iterable[str]) -> str:
    """Words the end of a message about an unknown name.

    The advice is the nearest known name, as in "did you mean 'channel'?". If no name is near, it is
    a list of the known names.
    """
    names = list(known)
    for name in names:
        if name.lower() != word.lower() and _in_latin(name) == _in_latin(word):
            return f"did you mean {name!r}? Some letters look alike in Cyrillic and Latin"
    if nearest := get_close_matches(word[:100].lower(), names, n=1):
        return f"did you mean {nearest[0]!r}?"
    more = ", …" if len(names) > 20 else ""
    return f"known: {', '.join(names[:20]) or 'none'}{more}"


def _in_latin(word: str) -> str:
    return word.lower().translate(_LOOK_ALIKES)
