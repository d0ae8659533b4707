"""A table's columns, with a sample of what each one holds."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, islice
from re import Pattern

from cbm_adapters.commissioning.vocabulary import COLUMN_WORDS
from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.records.body import rows_under
from cbm_adapters.files.records.hand_marks import as_meant
from cbm_adapters.files.records.header_search import search
from cbm_daemon.config import DisplayNames, Equipment
from cbm_daemon.events.fields import spelling

_SAMPLE_ROWS = 2000  # of each sheet, so that a rare value is seen too
_LONGEST_TITLE = 100


@dataclass(frozen=True)
class Column:
    title: str
    values: list[str]
    """Those that are filled, with more than a dash."""

    def says(self, *words: Pattern[str]) -> bool:
        return any(pattern.search(self.title) for pattern in words)

    def mostly(self, fits: Callable[[str], object]) -> bool:
        sample = self.values[:50]
        return sum(bool(fits(value)) for value in sample) > len(sample) / 2


def sampled_columns(source: Source, equipment: Equipment) -> list[Column]:
    """Of the sheet with the fullest header, with the values of all sheets. Raises CbmError."""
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
    meant = as_meant(chain(*samples), used=(), optional=())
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
    """What the configuration calls a thing, in lower case."""
    texts = [shown] if isinstance(shown, str) else (shown or {}).values()
    return {spelling(text) for text in (name, name.replace("_", " "), *texts)}


def _is_filled(text: str) -> bool:
    return any(map(str.isalnum, text))
