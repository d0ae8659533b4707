"""Decodes a frame, which gives the states of many units in order of position.

A frame has either one flag for each unit, as in `[0, 0, 1, 0]`, or one bit for each unit, packed
into words. Bits that fill up the last word belong to no unit, and are called *spare bits*.

Every format is first turned into *meanings*: one byte for each unit, which is `WORKING`, `FAILED`
or `NO_READING`. The meanings are then listed as a `Frame`.
"""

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
    """A decoded frame. Frames are cached and shared, so do not change the entries of `failed`."""

    failed: tuple[Document, ...]
    """The `part` and `position` of each failed unit, as a snapshot lists them."""
    no_reading: tuple[tuple[int, int], ...]
    """The first and the last unit of each run without a reading, counted from 1 within the node."""


def read_frame(
    states: States,
    frame: Any,
    part: str,
    shape: tuple[int, ...],
    node: tuple[int, ...],
    span: range,
) -> Frame:
    """Decodes a frame of the units of `part` in the node at the position `node`.

    `shape` is the part type's `Place.shape`. `span` says which of the node's units the frame holds,
    counted from 0.
    """
    decode = _meanings_of_flags if states.format == "flags" else _meanings_of_bits
    return _frame_of(decode(states, frame, part, len(span)), part, shape, node, span)


# The cache pays because a frame nearly always equals the one before it.
@lru_cache(maxsize=32)
def _frame_of(
    meanings: bytes, part: str, shape: tuple[int, ...], node: tuple[int, ...], span: range
) -> Frame:
    """Lists the failed and unread units. In `meanings`, the spare bits follow the units."""
    inner = Place(0, 1, shape[len(node) :])
    of_units = np.frombuffer(meanings, np.uint8)[: len(span)]
    units = (span.start + np.flatnonzero(of_units == FAILED)).tolist()
    positions = [[*node, *inner.position(unit)] for unit in units]
    # Spare bits should all be alike. If they differ, the bit order is probably wrong. Listing a
    # position beyond the last unit raises the doubt `bad_position`, and the failures still count.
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
    except TypeError:  # a flag is a list or an object, and `meaning` will say which one
        return bytes(map(states.meaning, flags))


@lru_cache(maxsize=32)
def _cached_meanings(states: States, flags: tuple[Any, ...]) -> bytes:
    meanings = {flag: states.meaning(flag) for flag in set(flags)}
    return bytes(map(meanings.__getitem__, flags))


def _meanings_of_bits(states: States, frame: Any, part: str, count: int) -> bytes:
    """Unpacks a frame of bits, in the order that `states.bit_order` gives."""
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
    """Returns the bytes of a `bytes` or `base64` frame, and the number of bits that were sent.

    `messages.unpack` has turned a raw payload into hex, so that it can be shown and stored as text.
    """
    try:
        if states.format == "bytes":
            packed = bytes.fromhex(frame)
        else:  # standard or URL-safe base64, with or without its padding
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
    """Returns a hex frame as whole words, high byte first, and how many bits were sent."""
    if isinstance(frame, list) and all(isinstance(piece, str) for piece in frame):
        frame = " ".join(frame)
    if not isinstance(frame, str):
        raise EventError(f"a hex frame must be text, not {quote(frame)}; check states.format")
    digits = frame if _HEX_DIGITS.fullmatch(frame) else _NOT_HEX_DIGITS.sub("", frame)
    if not _HEX_DIGITS.fullmatch(digits):
        raise EventError(f"{quote(frame)} is not hex; check states.field and states.format")
    whole = math.ceil(count / states.bits_per_word) * states.bits_per_word // 4
    # A sender may leave off digits that hold only spare bits, if they are at an end of the text.
    least = whole if states.bit_order == "lsb_first" else math.ceil(count / 4)
    if not least <= len(digits) <= whole:
        raise EventError(
            f"the frame has the wrong length: {len(digits)} hex digits, "
            f"and {count} units of {part} need {whole}"
        )
    padded = digits.zfill(whole) if states.bit_order == "from_right" else digits.ljust(whole, "0")
    return bytes.fromhex(padded), 4 * len(digits)


def _word_bytes(states: States, frame: Any, part: str, count: int) -> tuple[bytes, int]:
    """Returns a list of words as bytes, high byte first, and the number of bits that were sent."""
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
    except TypeError:  # a word is a list or an object, and `_packed_word` will say which one
        return b"".join(_packed_word(word, bits) for word in words), needed * bits
    return b"".join(map(packed.__getitem__, words)), needed * bits


def _packed_word(value: Any, bits: int) -> bytes:
    """Returns the bytes of one word, high byte first.

    Controllers send a register signed or unsigned, and gateways may turn it into text or a float.
    So -1, 65535, 65535.0 and `"0xFFFF"` are the same word of 16 bits.
    """
    number = value
    if isinstance(value, str) and (match := _WORD_AS_TEXT.fullmatch(value.strip())):
        number = int(match["hex"], 16) if match["hex"] else int(value)
    elif isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        number = int(value)
    if type(number) is not int or not -(1 << (bits - 1)) <= number < 1 << bits:
        raise EventError(f"{quote(value)} is not a word of {bits} bits; check states.word_bits")
    return (number % (1 << bits)).to_bytes(bits // 8, "big")


def _entries(frame: Any) -> list[Any]:
    """Returns the flags or words of a list, of a list of equal rows, or of text with separators."""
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
