"""How commands are told to read their files."""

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

_MOST_ROWS_KEPT = 40_000  # in memory, because an import goes through its files four times
_PATH = click.Path(allow_dash=True, readable=False, path_type=Path)
_OPTIONS = (
    click.option(
        "--type",
        "kind",
        type=click.Choice(EVENT_TYPES, case_sensitive=False),
        metavar="TYPE",
        help="Of events that name none, such as failure.",
    ),
    click.option("-a", "--array", help="Of events that name none."),
    click.option(
        "--mapping", metavar="NAME", help="Translate by this mapping of the configuration."
    ),
)
_TABLE_OPTIONS = (
    click.option("--encoding", metavar="NAME", help="Such as cp1251.  [default: detected]"),
    click.option(
        "--decimal", type=click.Choice(["comma", "point"]), help="Settles a number such as 1,234."
    ),
    click.option("--sheet", metavar="NAME", help="Read only this one of a workbook."),
)


@dataclass(frozen=True)
class Reading:
    """The values of `reading_options`."""

    paths: Sequence[Path]
    kind: str | None
    array: str | None
    mapping: str | None
    encoding: str | None
    decimal: str | None
    sheet: str | None

    @contextmanager
    def files(self, settings: Settings) -> Iterator[list[EventFile]]:
        with self.unread_files(settings) as files, with_notes(files):
            yield files

    @contextmanager
    def unread_files(self, settings: Settings) -> Iterator[list[EventFile]]:
        mapping = self._mapping(settings)
        sources = [source_of(path, self.encoding, self.decimal, self.sheet) for path in self.paths]
        most_kept = _MOST_ROWS_KEPT // max(len(sources), 1)
        with ExitStack() as stack:
            opened = [stack.enter_context(rereadable(source)) for source in sources]
            yield [EventFile(source, settings, mapping, most_kept=most_kept) for source in opened]

    def _mapping(self, settings: Settings) -> Mapping | None:
        """--type and --array are a mapping's defaults."""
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
    """Says what of each table is left out: its columns before it is read, and its rows after."""
    tables = [file.table for file in files if file.table]
    for table in tables:
        for note in table.notes_on_header():
            print_line(f"Note: {table.source.name}: {note}", err=True)
    yield
    for file in files:
        for note in file.notes_on_rows():
            print_line(f"Note: {file.source.name}: {note}", err=True)


def source_of(path: Path, encoding: str | None, decimal: str | None, sheet: str | None) -> Source:
    """With the values of `table_options`."""
    return Source(path, str(path), encoding, DECIMAL_MARKS.get(decimal), sheet)


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    return reduce(lambda inner, option: option(inner), reversed(_TABLE_OPTIONS), command)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    paths = click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=_PATH)
    return paths(_event_options(command))


def optional_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """For a command that reads the database unless it is given files."""
    paths = click.argument("paths", metavar="[FILE]...", nargs=-1, type=_PATH)
    return paths(_event_options(command))


def _event_options(command: Callable[..., None]) -> Callable[..., None]:
    return reduce(lambda inner, option: option(inner), reversed(_OPTIONS), table_options(command))
