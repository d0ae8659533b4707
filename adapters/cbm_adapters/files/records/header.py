"""Reads a header from the top of a grid: one row or two, under any titles."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from cbm_adapters.files.grid.cells import Cell, Line, cell_text
from cbm_adapters.files.grid.grids import Grid
from cbm_adapters.files.records.units import is_row_of_units, units_per_hour

Recogniser = Callable[[str], str | None]
"""From a column's title in lower case to the name under which the reader knows it, if it does."""


@dataclass(frozen=True)
class Header:
    grid: Grid
    number: int
    """Of its last row."""
    rows: list[list[Cell]]
    """As they stand in the file, with any row of units or of column numbers."""
    titles: list[str]
    """As people wrote them. A repeated one is numbered: Date, Date (2)."""
    columns: list[str]
    """In lower case, and spelled as known. Empty where a column has no name."""
    known: frozenset[str]
    """Those of the columns that the reader will use."""
    width: int = 0
    """The cells in a whole row: some programs end each with a separator."""
    sheet: str = ""
    """Its name, where the table runs over several."""
    per_hour: dict[str, int] = field(default_factory=dict)
    """For each column with a unit of time under its title, how many of that unit make an hour."""

    def place(self, number: int) -> str:
        return f"sheet {self.sheet!r}, row {number}" if self.sheet else f"row {number}"


def column_key(name: str) -> str:
    """The same for `MTTF hours` and `mttf_hours`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", name).strip().lower())


def likeliest_header(grid: Grid, top: list[Line], recognise: Recogniser) -> Header | None:
    """The first that names the most known columns. `top` has no empty rows."""
    best = max(_candidates(grid, top, recognise), key=lambda h: len(h.known), default=None)
    if best is None or not best.known:
        return None
    body = [line for line in top if line[0] > best.number]
    for index, (number, cells) in enumerate(body[:2]):
        if is_row_of_units(cells):
            units = zip(best.columns, map(units_per_hour, cells), strict=False)
            best = replace(best, per_hour={name: count for name, count in units if count})
        elif not _numbers_the_columns(best, body[index:]):
            break
        best = replace(best, number=number, rows=[*best.rows, cells])
    shortest = min((len(cells) for _, cells in body), default=0)
    return replace(best, width=max(len(best.columns), shortest))


def _candidates(grid: Grid, top: list[Line], recognise: Recogniser) -> Iterator[Header]:
    def header(number: int, rows: list[list[Cell]], titles: list[str]) -> Header:
        titles = _distinct(titles)
        names = [title and recognise(title.lower()) for title in titles]
        columns = [name or title.lower() for name, title in zip(names, titles, strict=True)]
        return Header(grid, number, rows, titles, columns, frozenset(filter(None, names)))

    singles = [header(number, [cells], [*map(cell_text, cells)]) for number, cells in top]
    for upper, lower in zip_longest(singles, singles[1:]):
        if lower and lower.number == upper.number + 1 and _may_be_joined(upper, lower):
            rows = [*upper.rows, *lower.rows]
            joined = header(lower.number, rows, _joined(*rows, recognise=recognise))
            if _is_better(joined, upper, lower):
                yield joined
        yield upper


def _is_better(joined: Header, upper: Header, lower: Header) -> bool:
    """Than either row alone. Naming as many known columns is enough if both rows play a part."""
    under_known = zip(upper.columns, lower.columns, strict=False)
    lower_is_no_record = not any(below and name in upper.known for name, below in under_known)
    upper_is_needed = not joined.known <= lower.known
    return len(joined.known) > max(
        len(upper.known) - lower_is_no_record, len(lower.known) - upper_is_needed
    )


def _may_be_joined(upper: Header, lower: Header) -> bool:
    """A title stands alone in its row, and a record has a number or a date in it."""
    is_wordy = all(isinstance(cell, str) and not cell[:1].isdigit() for cell in lower.rows[0])
    return is_wordy and sum(map(bool, upper.titles)) > 1


def _joined(upper: list[Cell], lower: list[Cell], *, recognise: Recogniser) -> list[str]:
    """A title with nothing to its right holds for all the titles under it, merged or not."""
    titles, group = [], ""
    pairs = [(cell_text(a), cell_text(b)) for a, b in zip_longest(upper, lower, fillvalue="")]
    for above, below in pairs:
        if not below or above == below:
            titles.append(above)
            group = ""
            continue
        group = above or group
        whole = f"{group} {below}".strip()
        known = (title for title in (whole, below, above) if title and recognise(title.lower()))
        title = next(known, whole)
        titles.append(whole if title in titles else title)
    return titles


def _distinct(titles: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for title in titles:
        seen[key := column_key(title)] += 1
        distinct.append(f"{title} ({seen[key]})" if title and seen[key] > 1 else title)
    return distinct


def _numbers_the_columns(header: Header, body: list[Line]) -> bool:
    """Printed forms have a row 1, 2, 3. A short record of plain numbers may look the same."""
    width = len(header.titles)
    first, *records = ([*map(cell_text, cells), *[""] * width][:width] for _, cells in body)
    filled = [index for index, text in enumerate(first) if text]
    numbers = [first[index] for index in filled]
    counts = (range(1, len(filled) + 1), (index + 1 for index in filled))  # a cell may be blank
    if len(filled) < 3 or numbers not in ([*map(str, count)] for count in counts):
        return False
    is_number = re.compile(r"[-+]?[0-9 ]*[.,]?[0-9]+").fullmatch
    return len(filled) > 4 or any(
        all(not is_number(record[index]) for record in records) for index in filled if records
    )
