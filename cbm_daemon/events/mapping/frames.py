"""Decodes a frame: the states of many units in order of position, as flags or as bits."""

import base64
import math
import re
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.mapping.states import FAILED, NO_READING, States
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Place

_SEPARATORS = re.compile(r"[\s,;]+")
_NOT_HEX_DIGITS = re.compile(r"\b0[xX]|[\s,;:_-]")
_HEX_DIGITS = re.compile("[0-9A-Fa-f]*")
_WORD_AS_TEXT = re.compile("0[xX](?P<hex>[0-9A-Fa-f]{1,1024})|-?[0-9]{1,1300}")


class Frame(NamedTuple):
    """It is shared, so leave it as it is."""

    failed: tuple[Document, ...]
    no_reading: tuple[tuple[int, int], ...]
    """The first and the last unit of each run, counted from 1 within the node."""


def read_frame(
    states: States,
    frame: Any,
    part: str,
    shape: tuple[int, ...],
    node: tuple[int, ...],
    span: range,
) -> Frame:
    """The frame holds the units of `span`, counted from 0 under `node`."""
    decode = _meanings_of_flags if states.format == "flags" else _meanings_of_bits
    return _frame_of(decode(states, frame, part, len(span)), part, shape, node, span)


# A frame is nearly always the same as the one before it.
@lru_cache(maxsize=32)
def _frame_of(
    meanings: bytes, part: str, shape: tuple[int, ...], node: tuple[int, ...], span: range
) -> Frame:
    """`meanings` has a byte for each unit, and then one for each spare bit."""
    inner = Place(0, 1, shape[len(node) :])
    of_units = np.frombuffer(meanings, np.uint8)[: len(span)]
    units = (span.start + np.flatnonzero(of_units == FAILED)).tolist()
    positions = [[*node, *inner.position(unit)] for unit in units]
    # Spare bits that differ hint at a wrong bit order. They are listed as a position beyond
    # the last, which is reported while the other failures still count.
    if len(set(spare := meanings[len(span) :])) > 1:
        *outer, last = (*node, *inner.shape)
        positions.append([*outer, last + spare.index(FAILED) + 1])
    changes = np.diff(of_units == NO_READING, prepend=False, append=False)
    edges = span.start + np.flatnonzero(changes)
    return Frame(
        tuple({"part": part, "position": position} for position in positions),
        tuple((start + 1, stop) for start, stop in edges.reshape(-1, 2).tolist()),
    )


def _meanings_of_flags(states: States, frame: Any, part: str, count: int) -> bytes:
    flags = _entries(frame)
    if isinstance(frame, str) and len(flags) == 1 and count > 1:
        flags = list(flags[0])  # one character for each unit, as in 0010
    if len(flags) != count:
        raise EventError(
            f"the frame has the wrong length: {len(flags)} flags for {count} units of {part}"
        )
    try:
        return _cached_meanings(states, tuple(flags))
    except TypeError:  # an object among them, which `meaning` will name
        return bytes(map(states.meaning, flags))


@lru_cache(maxsize=32)
def _cached_meanings(states: States, flags: tuple[Any, ...]) -> bytes:
    meanings = {flag: states.meaning(flag) for flag in set(flags)}
    return bytes(map(meanings.__getitem__, flags))


def _meanings_of_bits(states: States, frame: Any, part: str, count: int) -> bytes:
    read = {"hex": _hex_bytes, "words": _word_bytes}.get(states.format, _raw_bytes)
    packed, sent_bits = read(states, frame, part, count)
    words = np.frombuffer(packed, np.uint8).reshape(-1, states.bits_per_word // 8)
    if states.bit_order == "msb_first":
        bits = np.unpackbits(words, axis=1)
    else:
        bits = np.unpackbits(words[:, ::-1], axis=1, bitorder="little")
    if states.meaning(0) == FAILED:
        bits ^= 1
    if states.format == "words":
        entries = _entries(frame)
        if unknown := set(filter(states.is_unknown, set(entries))):
            bits[[word in unknown for word in entries]] = NO_READING
    ordered = bits[::-1] if states.bit_order == "from_right" else bits
    return ordered.ravel()[: count if states.ignore_spare_bits else sent_bits].tobytes()


def _raw_bytes(states: States, frame: Any, part: str, count: int) -> tuple[bytes, int]:
    """A raw payload comes here as hex, so that it can be shown and kept as text."""
    try:
        if states.format == "bytes":
            packed = bytes.fromhex(frame)
        else:  # in either alphabet, with or without its padding
            text = "".join(frame.split()).rstrip("=")
            packed = base64.b64decode(text + "=" * (-len(text) % 4), "-_", validate=True)
    except (ValueError, TypeError, AttributeError):
        raise EventError(
            f"{quote(frame)} is not {states.format}; check states.field and states.format"
        ) from None
    needed = math.ceil(count / states.bits_per_word) * states.bits_per_word // 8
    if len(packed) != needed:
        raise EventError(
            f"the frame has the wrong length: {len(packed)} bytes, "
            f"and {count} units of {part} need {needed}"
        )
    return packed, 8 * needed


def _hex_bytes(states: States, frame: Any, part: str, count: int) -> tuple[bytes, int]:
    """Whole words, each with its high byte first, and how many of their bits were sent."""
    if isinstance(frame, list) and all(isinstance(piece, str) for piece in frame):
        frame = " ".join(frame)
    if not isinstance(frame, str):
        raise EventError(f"a hex frame must be text, not {quote(frame)}; check states.format")
    digits = frame if _HEX_DIGITS.fullmatch(frame) else _NOT_HEX_DIGITS.sub("", frame)
    if not _HEX_DIGITS.fullmatch(digits):
        raise EventError(f"{quote(frame)} is not hex; check states.field and states.format")
    whole = math.ceil(count / states.bits_per_word) * states.bits_per_word // 4
    # Digits that hold no unit may be left off, where they lie at an end of the text.
    least = whole if states.bit_order == "lsb_first" else math.ceil(count / 4)
    if not least <= len(digits) <= whole:
        raise EventError(
            f"the frame has the wrong length: {len(digits)} hex digits, "
            f"and {count} units of {part} need {whole}"
        )
    padded = digits.zfill(whole) if states.bit_order == "from_right" else digits.ljust(whole, "0")
    return bytes.fromhex(padded), 4 * len(digits)


def _word_bytes(states: States, frame: Any, part: str, count: int) -> tuple[bytes, int]:
    words, bits = _entries(frame), states.bits_per_word
    if len(words) != (needed := math.ceil(count / bits)):
        raise EventError(
            f"the frame has the wrong length: {len(words)} words of {bits} bits, "
            f"and {count} units of {part} need {needed}"
        )
    try:
        packed = {
            word: _packed_word(0 if states.is_unknown(word) else word, bits) for word in set(words)
        }
    except TypeError:  # an object among them, which `_packed_word` will name
        return b"".join(_packed_word(word, bits) for word in words), needed * bits
    return b"".join(map(packed.__getitem__, words)), needed * bits


def _packed_word(value: Any, bits: int) -> bytes:
    """Controllers send a register signed or unsigned, and gateways turn it into text or 5.0."""
    number = value
    if isinstance(value, str) and (match := _WORD_AS_TEXT.fullmatch(value.strip())):
        number = int(match["hex"], 16) if match["hex"] else int(value)
    elif isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        number = int(value)
    if type(number) is not int or not -(1 << (bits - 1)) <= number < 1 << bits:
        raise EventError(f"{quote(value)} is not a word of {bits} bits; check states.word_bits")
    return (number % (1 << bits)).to_bytes(bits // 8, "big")


def _entries(frame: Any) -> list[Any]:
    """Of a list, a list of equal rows, or text with separators."""
    if isinstance(frame, str):
        return _SEPARATORS.split(frame.strip())
    if isinstance(frame, dict):
        raise EventError(f"a frame must be a list or text, not {quote(frame)}; check states.field")
    entries = frame if isinstance(frame, list) else [frame]
    while entries and isinstance(entries[0], list):
        if not all(isinstance(row, list) and len(row) == len(entries[0]) for row in entries):
            raise EventError("the frame has the wrong length: its rows are not equally long")
        entries = list(chain.from_iterable(entries))
    return entries
