"""Detects the encoding of a text file.

The libraries chardet and charset-normalizer are not used, because they rely on the statistics of
prose and misread a table of short labels.
"""

import codecs
import re
from collections import Counter
from typing import BinaryIO

# UTF-32 is tried first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CYRILLIC = ("cp1251", "koi8_u", "cp866", "cp1125", "mac_cyrillic", "iso8859_5")
_WESTERN = "cp1252"
_SAMPLE_BYTES = 100_000

_SIGNS = re.compile("[\xa0«»„“”‘’–—…№°±µ§•·×€]")
# A word is in small letters, capitalised, all in capitals, or a unit such as дБ. Old keyboards had
# no Ukrainian і, so the Latin i is allowed too.
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐI]?[а-яёіїєґi]*|[А-ЯЁІЇЄҐI]+|[дкмМ][А-Я][а-я]?")
_COMMON_LETTERS = re.compile("[аеиіонт]", re.IGNORECASE)  # about half the letters of any text
_LATIN_WORD = re.compile("(?=.*[A-HJ-Za-hj-z])(?!.*[À-ÿ]{3})[A-Za-zÀ-ÿŠšŽžŒœ]+")


def detect_encoding(stream: BinaryIO) -> str:
    """Return the name of the stream's encoding.

    A byte-order mark decides, if the file has one. Otherwise UTF-16, UTF-8 and the single-byte code
    pages are tried in that order. If nothing fits, the answer is UTF-8, so that the reader can
    report the line that fails to decode.
    """
    start = stream.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Digits, spaces and separators leave a NUL in every other byte of UTF-16.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 20 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    stream.seek(0)
    sample = _non_ascii_lines(stream)
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd") - sample.count("\ufffd".encode())
    sound = _count_non_ascii(text) - broken
    return "utf-8" if broken <= 2 * sound else _code_page(sample) or "utf-8"


def _non_ascii_lines(stream: BinaryIO) -> bytes:
    sample = bytearray()
    while len(sample) < _SAMPLE_BYTES and (line := stream.readline(1_000_000)):
        if not line.isascii():
            sample += line
    return bytes(sample)


def _code_page(sample: bytes) -> str | None:
    """Return the single-byte code page in which the sample is best spelled, or None if none fits.

    A log may hold only a word or two, which is too little for statistics. So the shape of the words
    decides, and letter frequencies only break a tie between Windows-1251 and KOI8.
    """
    words = Counter(re.findall(b"[A-Za-z\x80-\xff]+", sample))
    scores = {name: _spelling_score(words, name) for name in (*_CYRILLIC, _WESTERN)}
    if (best := max(scores.values())) < 0.75:
        return None
    fitting = [name for name, score in scores.items() if score == best]
    if fitting[0] == "cp1251" and "koi8_u" in fitting and _is_koi8(sample):
        return "koi8_u"
    return fitting[0]


def _is_koi8(sample: bytes) -> bool:
    """Tell whether the sample has clearly more common letters as KOI8 than as Windows-1251.

    KOI8's small letters are the capitals of Windows-1251, so a word may be well formed in both.
    Each distinct word of five or more letters counts once, so a repeated abbreviation cannot
    decide.
    """
    words = b" ".join(set(re.findall(b"[\x80-\xff]{5,}", sample)))
    windows, koi8 = (
        len(_COMMON_LETTERS.findall(words.decode(name, errors="replace")))
        for name in ("cp1251", "koi8_u")
    )
    return koi8 >= max(1.3 * windows, windows + 4)


def _spelling_score(words: Counter[bytes], encoding: str) -> float:
    """Return the share of non-ASCII characters that are common signs or in well-formed words."""
    shape = _LATIN_WORD if encoding == _WESTERN else _CYRILLIC_WORD
    odd = total = 0
    for word, count in words.items():
        text = word.decode(encoding, errors="replace")
        total += count * _count_non_ascii(text)
        for piece in _SIGNS.split(text):
            if not shape.fullmatch(piece[:60]):
                odd += count * _count_non_ascii(piece)
    return 1 - odd / total


def _count_non_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))
