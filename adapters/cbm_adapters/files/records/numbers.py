"""Reads numbers as people and spreadsheets write them, such as `1 400,5` and `1,400.5`."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from cbm_adapters.files.bytes.source import DecimalMark
from cbm_daemon.errors import quote

_EXPONENT = "(?:[eE][+-]?[0-9]{1,4})?"
_OTHER_MARK: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        f"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([ '{other}])[0-9]{{3}}(?:\\1[0-9]{{3}})*)"
        f"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in _OTHER_MARK.items()
}
_PLAIN_SIGNS = str.maketrans("\xa0\u202f\u2009’−–", "   '--")


@dataclass
class Notation:
    """How one table writes its numbers."""

    delimiter: str
    """The separator of a CSV file. It is empty for a workbook."""
    given: DecimalMark | None
    """The decimal mark that the user has stated, if any."""
    others: Callable[[], Iterable[str]]
    """Yields all the table's numbers as text. It is called only when a number is ambiguous."""
    _evidence_found: set[tuple[DecimalMark, bool]] | None = field(default=None, init=False)

    def number(self, text: str) -> float:
        """Return the number that the text means, or raise ValueError with the cause.

        `1,234` could be 1.234 or 1234. The user's `--decimal` decides, or else the table's other
        numbers do. If they cannot, the text is refused.
        """
        if len(text) < 16 and text.isascii() and text.isdigit():
            return float(text)
        if not (by_mark := _values_by_mark(text)):
            raise ValueError(f"{quote(text)} is not a number")
        if self.given and self.given not in by_mark:
            raise ValueError(f"{quote(text)} is not a number with the decimal mark {self.given!r}")
        if len(set(by_mark.values())) == 1:
            return next(iter(by_mark.values()))
        if mark := self.given or self._mark_for("," if "," in text else "."):
            return by_mark[mark]
        low, high = sorted(by_mark.values(), key=abs)
        raise ValueError(
            f"{quote(text)} could be {low:g} or {high:g}; retype it, "
            "or say which is the decimal mark with --decimal comma or --decimal point"
        )

    def _mark_for(self, written: DecimalMark) -> DecimalMark | None:
        """Infer the decimal mark for an ambiguous number, or return None if the table leaves it
        open.

        `written` is the sign in that number, such as the comma in 1,234.
        """
        if self._evidence_found is None:
            self._evidence_found = set(filter(None, map(_evidence, self.others())))
        marks = {mark for mark, _ in self._evidence_found}
        if not marks:
            return "." if (written, self.delimiter) == (".", ",") else None
        if marks == {written}:
            return written
        # The table has another decimal mark, so this sign may group thousands. But people also type
        # a decimal point among decimal commas, so more evidence is needed: other numbers are
        # grouped too, or the sign is a comma in a comma-separated file.
        groups = any(grouped for _, grouped in self._evidence_found)
        usual = (written, self.delimiter) == (",", ",")
        return marks.pop() if len(marks) == 1 and (groups or usual) else None


@lru_cache(maxsize=4096)  # coordinates repeat
def _values_by_mark(text: str) -> dict[DecimalMark, float]:
    """Return the text's value under each decimal mark with which it is a valid number."""
    plain, by_mark = text.translate(_PLAIN_SIGNS), {}
    for mark, form in _FORMS.items():
        if len(plain) <= 400 and (match := form.fullmatch(plain)):
            digits = plain.replace(match[1], "") if match[1] else plain
            if math.isfinite(value := float(digits.replace(",", "."))):
                by_mark[mark] = value
    return by_mark


def _evidence(text: str) -> tuple[DecimalMark, bool] | None:
    """Return the only decimal mark that the text allows, and whether the other mark groups digits.

    For example, `1.400,5` gives `(",", True)`. The result is None if both marks fit, or neither.
    """
    if len(by_mark := _values_by_mark(text)) != 1:
        return None
    [mark] = by_mark
    return mark, _OTHER_MARK[mark] in text
