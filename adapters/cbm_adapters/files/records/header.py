"""Finds the header near the top of a grid. It has one row or two, and may lie under a caption."""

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
"""Takes a column's title in lower case, and returns the reader's name for it, or None if unknown.
"""


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and where in its grid the table begins."""

    grid: Grid
    number: int
    """The number of the header's last row."""
    rows: list[list[Cell]]
    """The header's rows as the file has them, including any row of units or of column numbers."""
    titles: list[str]
    """The columns' titles as people wrote them. A repeated title is numbered: Date, Date (2)."""
    columns: list[str]
    """The reader's name for each column, or else its title in lower case. It is empty if there is
    no title.
    """
    known: frozenset[str]
    """The columns that the reader will use."""
    width: int = 0
    """The number of cells in a full row. It exceeds the number of columns if each row ends with a
    separator.
    """
    sheet: str = ""
    """The sheet's name for messages. It is set only if the table runs over several sheets."""
    per_hour: dict[str, int] = field(default_factory=dict)
    """For each column with a unit of time under its title, how many of that unit make an hour."""

    def place(self, number: int) -> str:
        """Name the row of this number for a message, such as "row 7"."""
        return f"sheet {self.sheet!r}, row {number}" if self.sheet else f"row {number}"


def column_key(name: str) -> str:
    """Return the form in which names are compared: `MTTF hours` and `mttf_hours` are equal."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", name).strip().lower())


def likeliest_header(grid: Grid, top: list[Line], recognise: Recogniser) -> Header | None:
    """Return the header that names the most known columns, or None if no row names any.

    `top` is the grid's first rows, without the empty rows. Of equally good headers the first wins.
    A row of units or of column numbers right under the titles becomes part of the header.
    """
    best = max(_candidates(grid, top, recognise), key=lambda h: len(h.known), default=None)
    if best is None or not best.known:
        return None
    body = [line for line in top if line[0] > best.number]
    for index, (number, cells) in enumerate(body[:2]):
        if is_row_of_units(cells):
            units = zip(best.columns, map(units_per_hour, cells), strict=False)
            best = replace(best, per_hour={name: count for name, count in units if count})
        elif not _is_row_of_column_numbers(best, body[index:]):
            break
        best = replace(best, number=number, rows=[*best.rows, cells])
    shortest = min((len(cells) for _, cells in body), default=0)
    return replace(best, width=max(len(best.columns), shortest))


def _candidates(grid: Grid, top: list[Line], recognise: Recogniser) -> Iterator[Header]:
    """Yield each row as a header, and each pair of adjacent rows that makes a better header."""

    def header(number: int, rows: list[list[Cell]], titles: list[str]) -> Header:
        titles = _numbered_if_repeated(titles)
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
    """Tell whether two rows joined make a better header than either row alone.

    The joined header must name more known columns than each row does. A tie with the upper row is
    enough if the lower row is empty under the upper row's known columns. A tie with the lower row
    is enough if the upper row contributes a known name.
    """
    under_known = zip(upper.columns, lower.columns, strict=False)
    lower_is_no_record = not any(below and name in upper.known for name, below in under_known)
    upper_is_needed = not joined.known <= lower.known
    return len(joined.known) > max(
        len(upper.known) - lower_is_no_record, len(lower.known) - upper_is_needed
    )


def _may_be_joined(upper: Header, lower: Header) -> bool:
    """Tell whether two rows could be the halves of one header.

    An upper row with a single cell is a caption, and a lower row with a number or a date is data.
    """
    is_wordy = all(isinstance(cell, str) and not cell[:1].isdigit() for cell in lower.rows[0])
    return is_wordy and sum(map(bool, upper.titles)) > 1


def _joined(upper: list[Cell], lower: list[Cell], *, recognise: Recogniser) -> list[str]:
    """Return each column's title from a header of two rows.

    An upper title also covers the empty cells to its right, whether they are merged or not. So
    "Found" over "date" and "time" gives "Found date" and "Found time". If the reader knows only the
    lower or the upper title, that title is used alone.
    """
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


def _numbered_if_repeated(titles: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for title in titles:
        seen[key := column_key(title)] += 1
        distinct.append(f"{title} ({seen[key]})" if title and seen[key] > 1 else title)
    return distinct


def _is_row_of_column_numbers(header: Header, body: list[Line]) -> bool:
    """Tell whether the first row of `body` only numbers the columns 1, 2, 3, as on a printed form.

    A short row of data may look the same. So a row of three or four numbers counts only if one of
    its columns has no numbers further down.
    """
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
