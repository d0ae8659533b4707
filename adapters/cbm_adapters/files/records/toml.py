"""Reads a TOML file, and explains common typing mistakes such as curly quotation marks."""

import re
import tomllib
from pathlib import Path
from typing import Any

from cbm_adapters.files.bytes.source import read_text
from cbm_daemon.errors import ConfigError

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*', re.DOTALL
)
_OTHER_SPACE = re.compile("[\xa0\u2000-\u200b\u202f\u2060\u3000\ufeff]")

# Each pair is a mistake and the advice for it, and the first match wins. The patterns see the
# faulty line without its strings and comments, so the advice cannot reveal a quoted password.
_HINTS = (
    (r"[«»“”„‘’]", 'use plain quotation marks, "like these", in place of curly ones or «»'),
    (r"(?:^|\s)(?:№|//|;)", "a comment begins with #"),
    (
        r"=\s*(\d\d)\.(\d\d)\.(\d{4})",
        r"write a date with the year first, such as \3-\2-\1T00:00:00",
    ),
    (r"=\s*[−–—]", "type the minus sign as a plain hyphen, -"),
    (r"=\s*(-?\d{1,3}),(\d{3})(?![\d,])", r"write \1.\2 for a fraction, or \1\2 for thousands"),
    (r"=\s*-?\d{1,3}(?:[ ,]\d{3})+", "write a number with no spaces or commas, such as 100000"),
    (r"=\s*(-?\d+),(\d+)", r"write \1.\2, with a decimal point in place of the comma"),
    (r"=\s*-?[\d.]+[еЕ][-+]?\d", "the е in this number is a Cyrillic letter; type a Latin e"),
    (r"=\s*[\d.]+\s*%", "write a share as a fraction, such as 0.9 for 90%"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters"),
    (
        r"^\s*(\w*(?:[a-z][а-яіїєґ]|[а-яіїєґ][a-z])\w*)\s*=",
        r"\1 mixes Cyrillic and Latin letters; type it again in the Latin layout",
    ),
    (
        r"(?:^|[\[.{,])\s*([\w -]*[^\W\x00-\x7f][\w -]*?)\s*[=.\]]",
        r'put a name that is not all in Latin letters in quotation marks: "\1"',
    ),
    (r"=\s*-?[\d.]+\s*[^\W\d_eE]+\.?\s*$", "write the number alone, with no unit"),
    (r"=[\s\[]*(?!true\b|false\b)[^\W\d]", 'put text in quotation marks, "like this"'),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _with_plain_spaces(text)
            return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = _hint(text, str(error))
        raise ConfigError(f"{path}: not valid TOML: {error}{f'; {hint}' if hint else ''}") from None


def _with_plain_spaces(text: str) -> str:
    """Replace no-break and other unusual spaces with plain spaces, except in strings and comments.

    TOML forbids these spaces, but the person who edits the file cannot see them.
    """
    pieces, start = [], 0
    for kept in _TEXT_OR_COMMENT.finditer(text):
        pieces += [_OTHER_SPACE.sub(" ", text[start : kept.start()]), kept[0]]
        start = kept.end()
    return "".join(pieces) + _OTHER_SPACE.sub(" ", text[start:])


def _hint(text: str, error: str) -> str | None:
    """Return advice on correcting the line that the parser's error names, or None."""
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", error)
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    if "\\" in line and re.search("Unescaped|hex value", error):
        return r"write a path with / or in single quotation marks, such as 'C:\cbm\cbm.db'"
    if "Cannot " in error:  # a key or a table that is given twice
        return None
    code = _TEXT_OR_COMMENT.sub(lambda kept: "" if kept[0][0] == "#" else '""', line)[:300]
    if re.match(r"\s*(password|urls)\s*=", code):
        return 'put text in plain quotation marks, "like this"'
    for pattern, cure in _HINTS:
        if found := re.search(pattern, code):
            return found.expand(cure)
    return None
