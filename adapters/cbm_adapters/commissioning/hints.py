"""Suggests which configuration key to change when a message is rejected.

For example, the reason "hours is missing" gets a hint to name BSKK's meter in `fields.hours`. Hints
are chosen by the English text of the reason, so a reworded reason may need a new pattern.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from cbm_daemon.errors import quote
from cbm_daemon.events.mapping import Mapping

_LIKE_HEX = re.compile(r"(0[xX])?[0-9A-Fa-f ]{8,}")
_MOST_NAMES = 12

# The first pattern that is found in the reason gives the hint. KEY stands for the mapping's table.
_HINTS = (
    (r"zero byte", 'if these are raw bytes, set KEY.states.format = "bytes"'),
    (r"at fields\.time", "check KEY.fields.time"),
    (
        r"wrong length",
        "compare count in the array's levels with what BSKK sends; KEY.states.word_bits sets the "
        "size of a word, and KEY.fields.position or .word the node or word that a frame covers",
    ),
    (r"^(?!by )(?:.*states\.)|first_index|events = ", "these keys are in the table [KEY]"),
    (
        r"not JSON|not UTF-8|must be a JSON object|list of values",
        'for a plain value or a frame, give KEY.states a format: "single", "flags", "hex", '
        '"words", "bytes" or "base64"; for a bare meter reading, KEY.fields.hours = "@"',
    ),
    (r"unknown (type|part|array|mode|parameter) ", r"translate their value in KEY.values.\1"),
    (
        r"position \[(\d+, )*0\b.* is not a",
        "if BSKK counts from 0, set KEY.first_index = 0",
    ),
    (
        r"is not a (place|node)",
        "check KEY.first_index, KEY.fields.position, and count in the array's levels",
    ),
    (
        r"hours is missing",
        "name their meter in KEY.fields.hours; with no meter, name KEY.fields.time, and give the "
        'array clock = "calendar" and commissioned_time',
    ),
    (
        r"^time ",
        "check KEY.fields.time, post.time_zone, the array's commissioned_time, and BSKK's clock",
    ),
    (r"names no position", "name it in KEY.fields.position; KEY.fields.all can say all"),
    (
        r"\b(type|part|array|parameter) is missing",
        r"name their field in KEY.fields.\1, or give a fixed value in KEY.defaults.\1",
    ),
    (r"^(?:\w+\[\d+\]: )?([a-z_]+) is missing", r"name their field in KEY.fields.\1"),
    (r"is missing", "check the names in KEY.fields"),
    (r"^(?:\w+\[\d+\]: )?([a-z_]+) (must|is not)", r"check KEY.fields.\1 and KEY.values.\1"),
)


class Rejection(NamedTuple):
    reason: str
    value: Any
    """The rejected value as BSKK sent it, or None if the message could not be unpacked."""
    mapping_name: str | None
    mapping: Mapping | None


def hint_for_topic(topic: str) -> str:
    return (
        f"add a table [mappings.NAME] with topic = {quote(topic, 200)}, "
        "or set mqtt.events_topic if the messages are in our own form"
    )


def hint_for(rejection: Rejection) -> str | None:
    """Returns a hint for the rejection, or None if none is known."""
    reason, value, name, mapping = rejection
    if mapping and mapping.states and re.match("failed.* is not a place", reason):
        return f"a spare bit is set; check mappings.{name}.states.bit_order, or ignore_spare_bits"
    found = (
        match.expand(hint) for pattern, hint in _HINTS if (match := re.search(pattern, reason))
    )
    if (hint := next(chain(_by_content(rejection), found), None)) is None:
        return None
    text = hint.replace("KEY", f"mappings.{name or 'NAME'}")
    if mapping is None:
        text += " (add that table, with this topic)"
    if re.search("is missing|has no field", reason) and isinstance(value, dict):
        text += f". The message has: {', '.join([*_names(value)][:_MOST_NAMES])}"
    return text


def _by_content(rejection: Rejection) -> Iterator[str]:
    """Yields hints for a message that lacks `type` or `failed`, from the fields that it does have.

    A list of objects may be a batch of events. A list of plain values, or a hexadecimal text, may
    be a frame that gives the state of every unit.
    """
    reason, value, _, mapping = rejection
    if not isinstance(value, dict) or (mapping and mapping.states):
        return
    if not re.search("(type|failed) is missing|failed must|looks like a state", reason):
        return
    for name, item in value.items():
        field = f"field = {quote(name)}"
        if isinstance(item, list) and item and all(isinstance(entry, dict) for entry in item):
            yield f"if {quote(name)} lists the events, set KEY.events = {quote(name)}"
        elif isinstance(item, list) and len(item) > 1:
            yield f'if it is a frame, give KEY.states {field} and format = "flags" or "words"'
        elif isinstance(item, str) and _LIKE_HEX.fullmatch(item) and "time" not in name.lower():
            yield f'if it is a frame, give KEY.states {field} and format = "hex"'


def _names(value: dict[str, Any]) -> Iterator[str]:
    """Yields the names of a message's fields. A field inside another is given as `outer.inner`."""
    for name, item in value.items():
        inner = item if isinstance(item, dict) and item else [None]
        yield from (name[:40] if key is None else f"{name[:40]}.{key[:40]}" for key in inner)
