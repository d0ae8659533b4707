"""Errors that are meant for the user: each message names the cause and the place."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError


class CbmError(Exception):
    """Shown as one message, with no traceback."""


class ConfigError(CbmError):
    """The configuration cannot be used."""


class EventError(CbmError):
    """An event is malformed or impossible."""


class StorageError(CbmError):
    """The database cannot be read or written."""


class LinkError(CbmError):
    """The broker cannot be reached, or has refused us."""


class DeliveryError(CbmError):
    """A notification did not get through."""


def quote(value: object, limit: int = 60) -> str:
    """Someone else's value, made short and printable for a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def printable(text: str) -> str:
    """With control codes spelled out, so that they cannot act on a terminal or a header."""
    return text if text.isprintable() else "".join(_spelled(character) for character in text)


def _spelled(character: str) -> str:
    return character if character.isprintable() else repr(character)[1:-1]


def explain(error: ValidationError) -> str:
    """Each fault under its key. Lists count from 1, as people do."""
    faults = []
    for fault in error.errors()[:10]:
        steps = (f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in fault["loc"])
        key = "".join(steps).lstrip(".").removesuffix(".[key]")
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = "is missing"
        elif fault["type"] == "too_short" and isinstance(fault["input"], list) and fault["input"]:
            continue  # only because its items are at fault, and they are reported
        elif fault["type"] != "value_error":
            secret = "password" in key or key.startswith("notify.urls")
            given = "" if secret else f", not {quote(fault['input'])}"
            message = f"{message[0].lower()}{message[1:]}{given}"
        faults.append(f"{key}: {message}" if key else message)
    return "\n".join(faults) or str(error)


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or the choices."""
    names = list(known)
    if nearest := get_close_matches(word[:100].lower(), names, n=1):
        return f"did you mean {nearest[0]!r}?"
    more = ", …" if len(names) > 20 else ""
    return f"known: {', '.join(names[:20]) or 'none'}{more}"
