"""Errors that are meant for the user: each message names the cause and the place."""

from collections.abc import Iterable
from difflib import get_close_matches


class CbmError(Exception):
    """Shown as one message, with no traceback."""


class ConfigError(CbmError):
    """The configuration cannot be used."""


class EventError(CbmError):
    """An event is malformed or impossible."""


class StorageError(CbmError):
    """The database cannot be read or written."""


def quote(value: object, limit: int = 60) -> str:
    """Someone else's value, made short and printable for a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or the choices."""
    names = list(known)
    if nearest := get_close_matches(word[:100].lower(), names, n=1):
        return f"did you mean {nearest[0]!r}?"
    more = ", …" if len(names) > 20 else ""
    return f"known: {', '.join(names[:20]) or 'none'}{more}"
