"""Works out the encoding of a text file.

chardet and charset-normalizer go by the statistics of prose, and misread a table of labels.
"""

import codecs
import re
from collections import Counter
from typing import BinaryIO

# UTF-32's mark begins with UTF-16's.
_MARKS = (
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
# Old keyboards had no і, so people type the Latin one.
_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄҐI]?[а-яёіїєґi]*|[А-ЯЁІЇЄҐI]+|[дкмМ][А-Я][а-я]?")
_USUAL = re.compile("[аеиіонт]", re.IGNORECASE)  # about half the letters of any text
_LATIN_WORD = re.compile("(?=.*[A-HJ-Za-hj-z])(?!.*[À-ÿ]{3})[A-Za-zÀ-ÿŠšŽžŒœ]+")


def detect_encoding(stream: BinaryIO) -> str:
    """UTF-8 where nothing else fits, so that the reader can point at the faulty line."""
    start = stream.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Digits, spaces and separators leave a NUL in every other byte of UTF-16.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 20 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    stream.seek(0)
    sample = _lines_beyond_ascii(stream)
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd") - sample.count("\ufffd".encode())
    sound = _beyond_ascii(text) - broken
    return "utf-8" if broken <= 2 * sound else _code_page(sample) or "utf-8"


def _lines_beyond_ascii(stream: BinaryIO) -> bytes:
    sample = bytearray()
    while len(sample) < _SAMPLE_BYTES and (line := stream.readline(1_000_000)):
        if not line.isascii():
            sample += line
    return bytes(sample)


def _code_page(sample: bytes) -> str | None:
    """A log may hold just a word or two, too few for statistics, so spelling is asked first."""
    words = Counter(re.findall(b"[A-Za-z\x80-\xff]+", sample))
    scores = {name: _spelling(words, name) for name in (*_CYRILLIC, _WESTERN)}
    if (best := max(scores.values())) < 0.75:
        return None
    fitting = [name for name, score in scores.items() if score == best]
    if fitting[0] == "cp1251" and "koi8_u" in fitting and _is_koi8(sample):
        return "koi8_u"
    return fitting[0]


def _is_koi8(sample: bytes) -> bool:
    """KOI8's small letters are the capitals of Windows-1251, so the spelling may fit both.

    Only real words have the usual letters. An abbreviation has no say, however often it stands.
    """
    words = b" ".join(set(re.findall(b"[\x80-\xff]{5,}", sample)))
    windows, koi8 = (
        len(_USUAL.findall(words.decode(name, errors="replace"))) for name in ("cp1251", "koi8_u")
    )
    return koi8 >= max(1.3 * windows, windows + 4)


def _spelling(words: Counter[bytes], encoding: str) -> float:
    """The share of the characters beyond ASCII that are usual signs, or in well-formed words."""
    shape = _LATIN_WORD if encoding == _WESTERN else _CYRILLIC_WORD
    odd = total = 0
    for word, count in words.items():
        text = word.decode(encoding, errors="replace")
        total += count * _beyond_ascii(text)
        for piece in _SIGNS.split(text):
            if not shape.fullmatch(piece[:60]):
                odd += count * _beyond_ascii(piece)
    return 1 - odd / total


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))
