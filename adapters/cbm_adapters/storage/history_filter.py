"""Narrows a list of the history down to an array, a kind, some days, a person or a word.

`unit_history.py` applies the filters by position, serial number and lot.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import islice
from typing import NamedTuple

from cbm_adapters.language import LANGUAGES, Translator, translator
from cbm_adapters.storage.entry_names import EVENT_NAMES, VIA_NAMES
from cbm_daemon.config import Equipment
from cbm_daemon.errors import CbmError, EventError, quote
from cbm_daemon.events.labels import position_of
from cbm_daemon.events.locating import is_node_of
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import serial_key
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.events.times import unix_seconds
from cbm_daemon.sentences import Refusal, say

_SEARCHED = (
    *("part", "serial", "serials", "lot", "by", "signed_in", "note", "mode", "parameter"),
    *("recommendation", "reason", "source", "content"),
)


class Node(NamedTuple):
    """A position that is asked for, with the part types whose units lie in it or below it."""

    array: str
    position: tuple[int, ...]
    parts: tuple[str, ...]


@dataclass(frozen=True)
class Filter:
    """What a person has asked the history for. An empty field asks for everything."""

    arrays: tuple[str, ...] = ()
    """The chosen array's name, with the names that it had before."""
    kind: str | None = None
    """The type of event, or the name of the staff action."""
    part: str | None = None
    start_time: float = -math.inf
    end_time: float = math.inf
    text: str = ""
    """Text to search for, such as a part of a serial number, a name or a note."""
    places: frozenset[tuple[object, ...]] = frozenset()
    """The nodes that `text` names. Each is an array (None for any) and a path: `("tx", 12, 7)`."""
    keys: frozenset[tuple[str, str]] = frozenset()
    """The stored values whose words on the page begin with `text`.

    A search for "відмова" gives `("type", "failure")`.
    """
    nodes: tuple[Node, ...] | None = None
    serial: str = ""
    lot: str = ""
    """The whole lot. Like `serial`, it is spelt as `serial_key` gives it."""
    person: str = ""
    """The person's whole name, spelt as `_name_key` gives it."""

    @property
    def is_by_unit(self) -> bool:
        return self.nodes is not None or bool(self.serial or self.lot)

    def first(self, limit: int, rows: Iterable[Document]) -> list[Document]:
        return list(islice(rows if self == EVERYTHING else filter(self.admits, rows), limit))

    def admits(self, row: Document) -> bool:
        """Whether the row passes. A field that the row lacks, such as its array, is not tested."""
        return (
            (not self.arrays or "array" not in row or row["array"] in self.arrays)
            and self.kind in (None, row.get("type", row.get("action", self.kind)))
            and self.start_time <= time_of(row) < self.end_time
            and (not self.person or self.person in _people(row))
            and any(map(self._matches, _records(row)))
        )

    def _matches(self, record: Document) -> bool:
        if self.part is not None and record.get("part") != self.part:
            return False
        if any(record.get(name) == value for name, value in self.keys) or self._is_at(record):
            return True
        # A label such as A5 would be found in many an id that the daemon has made.
        identifier = str(record.get("id", "")).casefold()
        words = [identifier] if len(self.text) > 3 or self.text == identifier else []
        words += (str(record[name]).casefold() for name in _SEARCHED if record.get(name))
        if self.text.replace("/", "").isdecimal():
            # A bare number would be found in every other id and serial number.
            return self.text in words
        return not self.text or any(self.text in word for word in words)

    def _is_at(self, record: Document) -> bool:
        position = record.get("position")
        if not (isinstance(position, list) and all(isinstance(n, int) for n in position)):
            return False
        nodes = (position[:length] for length in range(1, len(position) + 1))
        arrays = (None, record.get("array"))
        return any((array, *node) in self.places for node in nodes for array in arrays)


EVERYTHING = Filter()


def history_filter(
    equipment: Equipment,
    *,
    array: str | None = None,
    kind: str | None = None,
    part: str | None = None,
    first_day: str | None = None,
    last_day: str | None = None,
    text: str | None = None,
    position: str | None = None,
    serial: str | None = None,
    lot: str | None = None,
    person: str | None = None,
) -> Filter:
    """Makes a filter from what a person typed. Both days are included, in the post's time zone."""
    names, zone = equipment.current_names, equipment.time_zone
    aliases = tuple(alias for alias in names if names[alias] == names.get(array or ""))
    wanted = (text or "").strip().casefold()
    if first_day and last_day and _day(last_day, zone) < _day(first_day, zone):
        raise Refusal(say("period_backwards"))
    return Filter(
        aliases or ((array,) if array else ()),
        kind or None,
        part or None,
        _midnight(_day(first_day, zone), zone) if first_day else -math.inf,
        _midnight(_day(last_day, zone) + timedelta(days=1), zone) if last_day else math.inf,
        wanted,
        frozenset(_places(equipment, wanted)),
        frozenset(_keys(equipment, wanted)),
        _nodes(equipment, names.get(array or ""), part, position) if position else None,
        serial_key(serial or ""),
        serial_key(lot or ""),
        _name_key(person or ""),
    )


class NoSuchPosition(CbmError):
    pass


def node_at(equipment: Equipment, array: str, path: list[int], part: str | None = None) -> Node:
    """Returns the node at a path, with the part types whose units lie in it or below it.

    If the part type is named, the path may have one more step, to one of several units in the node.
    """
    places = equipment.arrays[array].structure.places
    parts = [name for name in places if is_node_of(places[name], path, name == part)]
    return Node(array, tuple(path), tuple(name for name in parts if part in (None, name)))


def _nodes(
    equipment: Equipment, array: str | None, part: str | None, text: str
) -> tuple[Node, ...]:
    """Finds a typed position, such as `12/7`, `A12-7` or `channel:12/7`, in each array."""
    named, _, rest = text.partition(":")
    part, place = (named, rest) if named in equipment.parts and rest else (part or None, text)
    found = []
    for name in [array] if array else equipment.arrays:
        with suppress(EventError):
            path = position_of(equipment.arrays[name], place.strip())
            found.append(node_at(equipment, name, path, part))
    if not (nodes := tuple(node for node in found if node.parts)):
        raise NoSuchPosition(f"there is no position {quote(text)}")
    return nodes


def _people(row: Document) -> list[str]:
    """Returns the name that was written on the row, and the name of whoever was signed in."""
    fields = row["event"] if isinstance(row.get("event"), dict) else row
    return [_name_key(str(fields[name])) for name in ("by", "signed_in") if fields.get(name)]


def _name_key(name: str) -> str:
    return " ".join(name.casefold().split())


def time_of(row: Document) -> float:
    """Returns when the row's event happened or, if that is unknown, when it arrived."""
    times = (row.get(name) for name in ("happened", "time", "opened_time", "received"))
    return next(float(found) for found in times if found is not None)


def _places(equipment: Equipment, text: str) -> Iterator[tuple[object, ...]]:
    """Yields the nodes that the text names: by a label, as 12/7, or as "subarray 12, channel 7"."""
    numbers = [int(digits) for digits in re.findall("[0-9]{1,9}", text)]
    if is_numbers := bool(re.fullmatch("[0-9]+(/[0-9]+)*", text)):
        yield None, *numbers
    for alias, name in equipment.current_names.items() if text else ():
        array = equipment.arrays[name]
        labelled = array.layout.find(text)
        if is_numbers:  # many labels contain a number, so only a whole label counts
            labelled = array.layout.nodes_by_label.get(text, [])
        yield from ((alias, *node) for node in labelled)
        in_words = (_.place(name, numbers).casefold() for _ in _translators(equipment))
        if numbers and text in in_words:
            yield alias, *numbers


def _keys(equipment: Equipment, text: str) -> Iterator[tuple[str, str]]:
    for _ in _translators(equipment) if text and not text.isdecimal() else ():
        shown = [("type", kind, _(name)) for kind, name in EVENT_NAMES.items()]
        shown += [("via", via, _(name)) for via, name in VIA_NAMES.items()]
        shown += [("array", name, _.names.array(name)) for name in equipment.current_names]
        shown += [("mode", name, _.names.mode(name)) for name in equipment.modes]
        answers = {answer for choices in ANSWERS.values() for answer in choices}
        shown += [("answer", answer, _(say(f"answer_{answer}"))) for answer in answers]
        for name, part in equipment.parts.items():
            shown.append(("part", name, _.names.part(name)))
            shown += [("parameter", key, _.names.parameter(key, name)) for key in part.parameters]
        begins_a_word = re.compile(rf"(?<!\w){re.escape(text)}").search
        yield from ((key, value) for key, value, words in shown if begins_a_word(words.casefold()))


def _translators(equipment: Equipment) -> list[Translator]:
    return [translator(language, equipment) for language in LANGUAGES]


def _records(row: Document) -> Iterator[Document]:
    """Yields the parts of a row that are searched: the row with its event, and each listed unit."""
    event = row.get("event")
    if not isinstance(event, dict):
        yield row
        yield from (row | unit for unit in row.get("rows", ()))
        return
    yield row | event | {"via": row["via"]}
    listed = event.get("failed" if event["type"] == "snapshot" else "units")
    if isinstance(listed, list):
        yield from (event | unit for unit in listed if isinstance(unit, dict))


def _day(text: str, zone: tzinfo) -> date:
    if (seconds := unix_seconds(text, zone)) is None:
        raise CbmError(f"{quote(text)} is not a day such as 2026-03-31 or 31.03.2026")
    return datetime.fromtimestamp(seconds, zone).date()


def _midnight(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()
