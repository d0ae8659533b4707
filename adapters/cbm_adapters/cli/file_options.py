"""The options of the commands that read files, such as `cbm import` and `cbm replay`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import click

from cbm_adapters.cli.options import chosen
from cbm_adapters.cli.output import print_line
from cbm_adapters.files.bytes.source import DECIMAL_MARKS, Source, rereadable
from cbm_adapters.files.events.event_file import EventFile
from cbm_adapters.settings import Settings
from cbm_daemon.events.event import EVENT_TYPES
from cbm_daemon.events.mapping import Mapping

# An import goes through its files four times, so up to this many rows are kept in memory.
_MOST_ROWS_KEPT = 40_000
_PATH = click.Path(allow_dash=True, readable=False, path_type=Path)
_OPTIONS = (
    click.option(
        "--type",
        "kind",
        type=click.Choice(EVENT_TYPES, case_sensitive=False),
        metavar="TYPE",
        help="The type of the events that do not state one, such as failure.",
    ),
    click.option("-a", "--array", help="The array of the events that do not name one."),
    click.option(
        "--mapping", metavar="NAME", help="Read the files by [mappings.NAME] in the configuration."
    ),
)
_TABLE_OPTIONS = (
    click.option(
        "--encoding",
        metavar="NAME",
        help="The encoding of a text file, such as cp1251.  [default: detected]",
    ),
    click.option(
        "--decimal",
        type=click.Choice(["comma", "point"]),
        help="The decimal mark. It decides whether 1,234 means 1.234 (comma) or 1234 (point).",
    ),
    click.option("--sheet", metavar="NAME", help="Read only this sheet of a workbook."),
)


@dataclass(frozen=True)
class FileOptions:
    """The files of events that the user named, and the options that say how to read them."""

    paths: Sequence[Path]
    kind: str | None
    """The value of `--type`."""
    array: str | None
    mapping: str | None
    encoding: str | None
    decimal: str | None
    sheet: str | None

    @contextmanager
    def files(self, settings: Settings) -> Iterator[list[EventFile]]:
        """Opens the files, and tells the user which of their columns and rows are left out."""
        with self.files_without_notes(settings) as files, with_notes(files):
            yield files

    @contextmanager
    def files_without_notes(self, settings: Settings) -> Iterator[list[EventFile]]:
        """Opens the files without looking at their headers, and prints nothing."""
        mapping = self._mapping(settings)
        sources = [source_of(path, self.encoding, self.decimal, self.sheet) for path in self.paths]
        most_kept = _MOST_ROWS_KEPT // max(len(sources), 1)
        with ExitStack() as stack:
            opened = [stack.enter_context(rereadable(source)) for source in sources]
            yield [EventFile(source, settings, mapping, most_kept=most_kept) for source in opened]

    def _mapping(self, settings: Settings) -> Mapping | None:
        """Returns the mapping that `--mapping` names, with `--type` and `--array` as defaults."""
        given = {}
        if self.mapping is not None:
            [name] = chosen(self.mapping, settings.mappings, "mapping")
            given = settings.mappings[name].model_dump()
        if self.array is not None:
            chosen(self.array, settings.arrays, "array")
        if defaults := {k: v for k, v in (("type", self.kind), ("array", self.array)) if v}:
            given["defaults"] = given.get("defaults", {}) | defaults
        return Mapping.model_validate(given) if given else None


@contextmanager
def with_notes(files: list[EventFile]) -> Iterator[None]:
    """Prints which columns are left out before the block reads the files, and which rows after."""
    tables = [file.table for file in files if file.table]
    for table in tables:
        for note in table.notes_on_header():
            print_line(f"Note: {table.source.name}: {note}", err=True)
    yield
    for file in files:
        for note in file.notes_on_rows():
            print_line(f"Note: {file.source.name}: {note}", err=True)


def source_of(path: Path, encoding: str | None, decimal: str | None, sheet: str | None) -> Source:
    """Describes a file to read, given its path and the values of `table_options`."""
    return Source(path, str(path), encoding, DECIMAL_MARKS.get(decimal), sheet)


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options for reading any table: `--encoding`, `--decimal` and `--sheet`."""
    return reduce(lambda inner, option: option(inner), reversed(_TABLE_OPTIONS), command)


def event_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the FILE arguments and all the options whose values make a `FileOptions`."""
    paths = click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=_PATH)
    return paths(_event_options(command))


def optional_event_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Like `event_file_options`, for a command that reads the database if it is given no file."""
    paths = click.argument("paths", metavar="[FILE]...", nargs=-1, type=_PATH)
    return paths(_event_options(command))


def _event_options(command: Callable[..., None]) -> Callable[..., None]:
    return reduce(lambda inner, option: option(inner), reversed(_OPTIONS), table_options(command))
