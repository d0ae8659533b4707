"""Finds a table's columns, and takes a sample of the values in each."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, islice
from re import Pattern

from cbm_adapters.commissioning.vocabulary import COLUMN_WORDS
from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.records.body import rows_under
from cbm_adapters.files.records.hand_marks import with_hand_marks_applied
from cbm_adapters.files.records.header_search import search
from cbm_daemon.config import DisplayNames, Equipment
from cbm_daemon.events.fields import spelling

_SAMPLE_ROWS = 2000  # from each sheet; enough for a rare part type to appear
_LONGEST_TITLE = 100


@dataclass(frozen=True)
class Column:
    title: str
    values: list[str]
    """The sampled cells that hold a letter or a digit. Empty cells and dashes are left out."""

    def title_has(self, *words: Pattern[str]) -> bool:
        """Returns whether the title matches any of these patterns from `vocabulary.py`."""
        return any(pattern.search(self.title) for pattern in words)

    def mostly(self, fits: Callable[[str], object]) -> bool:
        """Returns whether more than half of the first 50 values pass the test."""
        sample = self.values[:50]
        return sum(bool(fits(value)) for value in sample) > len(sample) / 2


def sampled_columns(source: Source, equipment: Equipment) -> list[Column]:
    """Returns the columns of the sheet in whose header the most titles are recognised.

    The values also come from other sheets with a similar header, as when a journal has a sheet for
    each year. Raises `CbmError` if the file cannot be read.
    """
    levels = (level for array in equipment.arrays.values() for level in array.levels)
    own = {name for level in levels for name in names_of(level.name, level.display_name)}

    def recognise(title: str) -> str | None:
        is_usual = title in own or any(words.search(title) for words in COLUMN_WORDS)
        return title if is_usual and len(title) <= _LONGEST_TITLE else None

    if not (headers := search(source, recognise)):
        return []
    fullest = max(headers, key=lambda header: len(header.known))
    alike = (
        header for header in headers if 2 * len(header.known & fullest.known) > len(fullest.known)
    )
    samples = (islice(rows_under(header, source, numeric=()), _SAMPLE_ROWS) for header in alike)
    meant = with_hand_marks_applied(chain(*samples), used=(), optional=())
    rows = [row for row in meant if not row.looks_like_totals and len(row.cells) > 1]
    return [
        Column(
            " ".join(title.split()),
            [text for row in rows if _is_filled(text := row.text(name) or "")],
        )
        for title, name in zip(fullest.titles, fullest.columns, strict=True)
        if title
    ]


def names_of(name: str, shown: DisplayNames | None) -> set[str]:
    """Returns a configuration key and its display names, in lower case, to compare with a cell."""
    texts = [shown] if isinstance(shown, str) else (shown or {}).values()
    return {spelling(text) for text in (name, name.replace("_", " "), *texts)}


def _is_filled(text: str) -> bool:
    return any(map(str.isalnum, text))
