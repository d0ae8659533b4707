"""Reads a table of equipment, such as positions or components, from CSV or xlsx."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.records.body import rows_under
from cbm_adapters.files.records.hand_marks import with_hand_marks_applied
from cbm_adapters.files.records.header import Header
from cbm_adapters.files.records.header_search import choose_sheets, find_headers
from cbm_adapters.files.records.row import Row, RowError
from cbm_daemon.errors import CbmError, quote


@dataclass(frozen=True)
class Table:
    source: Source
    headers: list[Header]
    """The header of each sheet that is read."""
    optional: Collection[str]
    """The columns in which a struck cell is simply empty."""
    notes: list[str]
    """Notes for the user on the sheets that are left out. `rows` adds the rows that it leaves out.
    """

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for h in self.headers for name in h.columns if name))

    def rows(self) -> Iterator[Row]:
        """Yield the rows of data, and raise RowError at the first faulty row.

        Totals and struck-through rows are left out, each with a line in `notes`.
        """
        for header in self.headers:
            rows = rows_under(header, self.source, numeric=header.known)
            for row in with_hand_marks_applied(rows, header.known, self.optional):
                if row.is_struck_out:
                    self.notes.append(f"{row.place} is struck through, and is left out")
                elif row.looks_like_totals:
                    self.notes.append(f"{row.place} holds totals, and is left out")
                elif row.fault:
                    raise RowError(row, row.fault)
                else:
                    yield row


def read_table(
    source: Source,
    *,
    known: Collection[str],
    required: Collection[str] = (),
    optional: Collection[str] = (),
) -> Table:
    """Find the table in the file, and check that it has the `required` columns.

    The header is the row that names the most `known` columns, which are given in lower case. The
    table describes equipment as it is now, so a hidden sheet is taken to be outdated and is left
    out, unless no visible sheet has a table.
    """
    found = find_headers(source, [*known, *required])
    shown = [header for header in found if not header.grid.is_hidden] or found
    headers, notes = choose_sheets(source, shown)
    hidden = (quote(header.grid.sheet) for header in found if header not in shown)
    notes += [f"the hidden sheet {sheet} is left out" for sheet in hidden]
    for header in headers:
        for name in required:
            if name not in header.known:
                present = ", ".join(quote(column, 30) for column in header.columns[:20] if column)
                raise CbmError(
                    f"{source.name}, {header.place(header.number)}: "
                    f"the header has no column {quote(name)}, only {present}"
                )
    return Table(source, headers, optional, notes)
