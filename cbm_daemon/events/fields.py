"""Reads single JSON values as numbers, text, positions or choices.

The readers accept any spelling whose meaning is certain, such as `"3397"` for 3397. For anything
else they raise an EventError, which calls the field by the `name` that they were given.
"""

import math
import re
from collections.abc import Collection
from typing import Any

from cbm_daemon.config import MAX_HOURS, MAX_UNITS
from cbm_daemon.errors import EventError, quote, suggest
from cbm_daemon.events.payloads import Document

MAX_DEPTH = 16
CONTAINERS = (list, dict)
_MAX_TEXT = 200
_BITS = {"true": "1", "false": "0", "1.0": "1", "0.0": "0"}
_NUMBER = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")
_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,12}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]{1,9})?))?")
_UNIT_OF_HOURS = re.compile(r"(?:h|hrs?|hours?|г|год|годин[аи]?|ч|час(?:а|ов)?)\.?$", re.IGNORECASE)


def as_object(value: Any, what: str) -> Document:
    """Returns a copy of a JSON object, with its keys in lower case and its null values left out."""
    if not isinstance(value, dict):
        raise EventError(f"{what} must be a JSON object, not {quote(value)}")
    fields = {key.strip().lower(): item for key, item in value.items() if item is not None}
    if len(fields) < len(value) and len(fields) < sum(v is not None for v in value.values()):
        raise EventError(f"{what} gives one field twice, in different letter case")
    return fields


def check_depth(value: Any, depth: int = 0) -> None:
    """Rejects a list or an object that is nested so deeply that later code could overflow the
    stack.
    """
    if depth > MAX_DEPTH:
        raise EventError(f"the event is nested more than {MAX_DEPTH} deep")
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, CONTAINERS):
            check_depth(item, depth + 1)


def required(fields: Document, name: str) -> Any:
    if name not in fields:
        raise EventError(f"{name} is missing")
    return fields[name]


def as_number(value: Any, name: str, least: float = -MAX_HOURS) -> float:
    """Reads a number from `least` to `MAX_HOURS`. The number may be written as text."""
    if type(value) not in (float, int):
        if not (isinstance(value, str) and _NUMBER.fullmatch(value[:400]) and len(value) < 400):
            raise EventError(f"{name} must be a number, not {quote(value)}")
        value = float(value)
    if not least <= value <= MAX_HOURS:  # NaN fails this too
        raise EventError(f"{name} must be from {least:g} to {MAX_HOURS:g}, not {quote(value)}")
    return float(value) + 0.0  # adding 0.0 turns −0.0 into 0.0


def as_hours(value: Any, name: str) -> float | None:
    """Reads hours from text that shows its unit: `312:30` is 312.5, and `1400 h` is 1400.

    Anything else gives None, even a bare number, which may count a meter's minutes or seconds.
    """
    if not isinstance(value, str):
        return None
    number = without_hours_unit(value)
    if match := _HOURS_AND_MINUTES.fullmatch(number):
        seconds = int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))
        return as_number(int(match[1]) + seconds / 3600, name, least=0)
    if number != value.strip() and _NUMBER.fullmatch(number[:400]):
        return as_number(number, name, least=0)
    return None


def without_hours_unit(text: str) -> str:
    return _UNIT_OF_HOURS.sub("", text.strip()).rstrip()


def as_whole(value: Any, name: str) -> int:
    """Reads a whole number that is not negative."""
    number = as_number(value, name, least=0)
    if not number.is_integer():
        raise EventError(f"{name} must be a whole number, not {quote(value)}")
    return int(number)


def as_text(value: Any, name: str) -> str:
    if type(value) is float and math.isfinite(value):
        return repr(value).removesuffix(".0")  # JSON has one kind of number: 12.0 is 12
    if type(value) not in (str, int) or len(text := str(value).strip()) > _MAX_TEXT:
        raise EventError(f"{name} must be text of up to {_MAX_TEXT} characters: {quote(value)}")
    return text


def as_list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise EventError(f"{name} must be a list, not {quote(value)}")
    return value


def as_position(value: Any) -> list[int]:
    """Reads a position from `[12, 7]`, `"12/7"`, `"12, 7"` or a single number.

    The caller must check that the position exists in the array.
    """
    if isinstance(value, str):
        value = re.split(r"[,/]", value.strip("[] "), maxsplit=8)
    indices = value if isinstance(value, list) else [value]
    if not 1 <= len(indices) <= 5:
        raise EventError(f"position must have 1 to 5 numbers, not {quote(value)}")
    return [
        index if type(index) is int and 0 <= index <= MAX_UNITS else as_whole(index, "position")
        for index in indices
    ]


def is_position(value: object) -> bool:
    try:
        as_position(value)
    except EventError:
        return False
    return True


def as_choice(value: Any, name: str, known: Collection[str]) -> str:
    """Returns the name in `known` that the value means. Letter case matters only if two names
    clash.
    """
    if type(value) is str and value in known:
        return value
    text = as_text(value, name)
    matches = [choice for choice in known if choice.casefold() == text.casefold()]
    if len(matches) != 1:
        raise EventError(f"unknown {name} {quote(text)}; {suggest(text, known)}")
    return matches[0]


def spelling(value: Any) -> str:
    """Returns a form of the value for comparisons, which ignores letter case and extra spaces.

    For example, `" Not OK"` becomes `"not ok"`, and the number 1.0 becomes `"1"`.
    """
    text = " ".join(str(value).casefold().split())
    return text.removesuffix(".0") if isinstance(value, float) else text


def flag_spelling(value: Any) -> str:
    """Works like `spelling`, and also turns true into `"1"` and false into `"0"`."""
    text = spelling(value)
    return _BITS.get(text, text)
