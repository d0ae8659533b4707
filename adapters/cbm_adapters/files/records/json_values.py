"""Reads the values in a JSON Lines file, or in a JSON document of several lines."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from cbm_adapters.files.bytes.formats import is_workbook, refuse_other_formats
from cbm_adapters.files.bytes.source import Source, encoding_fault
from cbm_daemon.errors import CbmError, EventError
from cbm_daemon.events.payloads import MAX_PAYLOAD_BYTES, loads

# An exported event spells out what its message left unsaid, so it may be longer.
_MAX_LINE = 4 * MAX_PAYLOAD_BYTES
_MAX_DOCUMENT_BYTES = 200_000_000
_BLANK = "\0 \t\r\n\xa0"
_SPACE = re.compile(f"[{_BLANK}]*")
_LOOKS_LIKE_JSON = re.compile(r'\[?\s*(\{\s*("([^"]|"\s*:).*)?|\])?')


class Value(NamedTuple):
    place: str
    value: Any
    """The decoded value, or the line's text if there is a fault."""
    fault: str | None = None


def is_json(source: Source) -> bool:
    """Tell whether the file is JSON rather than a table, by its extension and its first lines."""
    refuse_other_formats(source)
    if is_workbook(source):
        return False
    if source.path.suffix.lower() in (".json", ".jsonl", ".ndjson"):
        return True
    named_a_table = source.path.suffix.lower() in (".csv", ".tsv", ".xlsx")
    top = [line[:100] for _, line in islice(_lines(source), 1 if named_a_table else 20)]
    return any(map(_LOOKS_LIKE_JSON.fullmatch, top)) if top else not named_a_table


def json_values(source: Source) -> Iterator[Value]:
    """Yield each value with its place, such as "line 7". An array yields each of its elements.

    In JSON Lines, a bad line gives a value with a fault. A bad document raises CbmError.
    """
    if (document := _whole_document(source)) is not None:
        for index, value in enumerate(_elements(document), start=1):
            yield Value(f"event {index}", value)
        return
    for number, line in _lines(source):
        found = _parsed(f"line {number}", line)
        if isinstance(found.value, list):
            for index, value in enumerate(found.value, start=1):
                yield Value(f"line {number}, event {index}", value)
        else:
            yield found


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    numbered = enumerate(source.lines(), start=1)
    return ((number, text) for number, line in numbered if (text := line.strip(_BLANK)))


def _parsed(place: str, line: str) -> Value:
    try:
        if len(line) > _MAX_LINE:
            raise EventError(f"the line has {len(line)} characters; the limit is {_MAX_LINE}")
        if fault := encoding_fault(line):
            raise EventError(f"{fault}, or give --encoding")
        return Value(place, loads(line))
    except EventError as error:
        return Value(place, line, str(error))


def _whole_document(source: Source) -> str | None:
    """Return the file's text if its JSON runs over several lines, or None if it is JSON Lines.

    JSON Lines with a damaged first line also begin with incomplete JSON. They are recognised by a
    complete object on the second or third line.
    """
    top = [line for _, line in islice(_lines(source), 3)]
    if not top or top[0][0] not in "[{" or not _parsed("", top[0]).fault:
        return None
    try:
        if source.path.stat().st_size > _MAX_DOCUMENT_BYTES:
            raise ValueError(f"it exceeds {_MAX_DOCUMENT_BYTES} bytes; use JSON Lines")
        if fault := encoding_fault(text := "".join(source.lines())):
            raise ValueError(f"{fault}, or give --encoding")
        for _ in _elements(text):
            pass
    except (ValueError, RecursionError) as error:
        if len(top) == 1 or any(isinstance(_parsed("", line).value, dict) for line in top):
            return None
        raise CbmError(f"{source.name} is not valid JSON: {error}") from None
    return text


def _elements(text: str) -> Iterator[Any]:
    """Yield the top-level values of the text, and for an array its elements.

    The elements are decoded one at a time, because a whole array could fill the memory.
    """
    decode, at = json.JSONDecoder().raw_decode, _skip_spaces(text, 0)
    while at < len(text):
        if text[at] != "[":
            value, at = decode(text, at)
            yield value
        elif text.startswith("]", at := _skip_spaces(text, at + 1)):
            at += 1
        else:
            while True:
                value, at = decode(text, at)
                yield value
                if text.startswith("]", at := _skip_spaces(text, at)):
                    break
                if not text.startswith(",", at):
                    raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
                at = _skip_spaces(text, at + 1)
            at += 1
        at = _skip_spaces(text, at)


def _skip_spaces(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at
