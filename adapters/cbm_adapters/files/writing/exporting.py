"""Writes the log, or the rejected messages, in a format of the user's choice."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from cbm_adapters.files.events import columns
from cbm_adapters.files.grid.grids import MAX_SHEET_ROWS
from cbm_adapters.files.records.toml import read_toml
from cbm_adapters.files.writing.event_cells import Cells, event_cells, safe_cell_text
from cbm_adapters.files.writing.formats import write_csv, write_json, write_xlsx
from cbm_daemon.config import Equipment
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document, dumps

FORMATS = ("jsonl", "json", "csv", "xlsx")

_REJECT_COLUMNS = ["received", "source", "reason", "repeats", "content"]
_MAX_CONFIGURATION_BYTES = 20_000_000


@dataclass(frozen=True)
class Export:
    """The items to export, which can be produced as JSON objects or as a table."""

    title: str
    """What is exported, such as "events". It also names the sheet of a workbook."""
    count: int
    objects: Callable[[], Iterable[str]]
    """Yields each item as JSON text."""
    rows: Callable[[], Iterable[Cells]]
    header: Callable[[], list[str]]

    def write(self, stream: BinaryIO, form: str, *, to_file: bool) -> None:
        if form == "csv":
            write_csv(stream, self.header(), self.rows(), mark=to_file)
        elif form != "xlsx":
            write_json(stream, self.objects(), as_array=form == "json")
        elif self.count < MAX_SHEET_ROWS:
            write_xlsx(stream, self.header(), self.rows(), self.title)
        else:
            raise CbmError(
                f"a sheet holds {MAX_SHEET_ROWS - 1} rows under its header, and there are "
                f"{self.count} {self.title}; export CSV or JSON Lines"
            )


def of_events(equipment: Equipment, count: int, bodies: Callable[[], Iterable[str]]) -> Export:
    """Prepare the export of `count` events. Each call of `bodies` yields them again as JSON."""
    layouts = columns.layouts(equipment)

    def rows() -> Iterator[Cells]:
        return (event_cells(json.loads(body), layouts) for body in bodies())

    def header() -> list[str]:
        """Return only the columns in use. Finding them takes an extra pass over the events."""
        used = {*columns.LEADING, "hours", "all"}
        for row in rows():
            used.update(row)
        others = map(columns.others_column, range(len(used)))
        order = (*columns.LEADING, *columns.position_columns(layouts), *columns.TRAILING, *others)
        return [name for name in order if name in used]

    return Export("events", count, bodies, rows, header)


def of_rejects(rejects: list[Document]) -> Export:
    def rows() -> Iterator[Cells]:
        for reject in rejects:
            yield {
                name: safe_cell_text(v) if isinstance(v, str) else v for name, v in reject.items()
            }

    return Export(
        "rejected messages", len(rejects), lambda: map(dumps, rejects), rows, _REJECT_COLUMNS.copy
    )


def refuse_protected_target(target: Path, database: Path, others: Iterable[Path | None]) -> None:
    """Raise CbmError if writing `target` would overwrite a file that the post needs.

    These are the database's files, the `others`, and any database or configuration. The last two
    are recognised by their content, so backups are protected too.
    """
    # If the target cannot be examined, the attempt to write it will report the cause.
    with suppress(OSError, RuntimeError):
        beside = [Path(f"{database.resolve()}{end}") for end in ("", "-wal", "-shm", ".lock")]
        if target.resolve() in [*beside, *(path.resolve() for path in others if path)]:
            raise CbmError(f"{target} is one of the post's own files; choose another name")
        if target.is_file() and (what := _protected_content(target)):
            raise CbmError(f"{target} is {what}; choose another name")


def _protected_content(path: Path) -> str | None:
    with path.open("rb") as stream:
        if stream.read(16) == b"SQLite format 3\0":
            return "a database"
    with suppress(CbmError, ValueError, RecursionError):
        small = path.stat().st_size <= _MAX_CONFIGURATION_BYTES
        if small and "arrays" in read_toml(path):
            return "a configuration"
    return None
