"""Remembers which events each imported file held, and tells which files are the same journal.

A name alone cannot tell, because people rename a journal and give two journals the same name.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from cbm_daemon.engine.ports import Imported
from cbm_daemon.events.event import IMPORT_PREFIX, OLD_HISTORY_PREFIX
from cbm_daemon.post.ports import Memory

_MEMORY_KEY = "imported files"

Span = tuple[float, float]


@dataclass(frozen=True)
class Version:
    """A file as it was when it was imported."""

    path: str
    sheet: str
    """The value of --sheet. Empty if the whole file was read."""
    numbers: frozenset[int]
    """The numbers of the file's events in the log, including the events that were duplicates."""

    @property
    def name(self) -> str:
        return Path(self.path).name


def earlier_versions(memory: Memory, imported: Mapping[int, Imported]) -> list[Version]:
    """Return the versions of all files that have been imported.

    Earlier releases kept no record of an import. Its version is rebuilt from the events that have
    the same source and time of arrival.
    """
    versions = _recorded(memory)
    known = set[int]().union(*(version.numbers for version in versions))
    added: dict[tuple[str, float], set[int]] = defaultdict(set)
    for number, row in imported.items():
        if not (number in known or row.is_void or row.is_retraction):
            path = row.source.removeprefix(OLD_HISTORY_PREFIX).removeprefix(IMPORT_PREFIX)
            added[path, row.received].add(number)
    return versions + [Version(path, "", frozenset(found)) for (path, _), found in added.items()]


def remember(memory: Memory, versions: Sequence[Version]) -> None:
    """Replace the stored record of imported files with these versions."""
    record = [
        {"path": version.path, "sheet": version.sheet, "runs": list(_runs(version.numbers))}
        for version in dict.fromkeys(versions)
        if version.numbers
    ]
    memory.set(_MEMORY_KEY, json.dumps(record))


@dataclass(frozen=True)
class Journal:
    """The files that are being imported, described for matching with earlier versions."""

    paths: frozenset[str]
    sheet: str
    held: frozenset[int]
    """The numbers of the files' events that are in the log already."""
    spans: Mapping[str | None, Span]
    """The lowest and highest hours of the files' events, under each present or former array name.
    """

    def versions_among(
        self, earlier: Sequence[Version], standing: Mapping[int, Imported]
    ) -> list[Version]:
        """Return the earlier versions that belong to this journal.

        `standing` holds the imported events that have not been retracted, and only these count. A
        version must have been read with the same `--sheet`, and must pass one of three tests:

        - The files still have at least half of its events.
        - It has the journal's name, and shares an event with the files.
        - It has the journal's path, and at least half of its events lie within the files' hours.
        """
        alike = [version for version in earlier if version.sheet == self.sheet]
        rows = {v: [standing[n] for n in v.numbers if n in standing] for v in alike}
        shared = {v: sum(row.number in self.held for row in rows[v]) for v in alike}
        found = [v for v in alike if shared[v] and 2 * shared[v] >= len(rows[v])]
        paths = self.paths.union(version.path for version in found)  # its former names too
        names = {Path(path).name for path in paths}
        return [
            version
            for version in alike
            if (shared[version] and version.name in names)
            or (version.path in paths and self._covers_most(rows[version]))
        ]

    def _covers_most(self, rows: Sequence[Imported]) -> bool:
        """Tell whether at least half of the rows lie within the hours of the journal's events."""
        spans = ((row.hours, self.spans.get(row.array)) for row in rows if row.hours is not None)
        within = sum(span[0] <= hours <= span[1] for hours, span in spans if span)
        return within > 0 and 2 * within >= len(rows)


def _recorded(memory: Memory) -> list[Version]:
    return [
        Version(
            found["path"],
            found["sheet"],
            frozenset(n for first, last in found["runs"] for n in range(first, last + 1)),
        )
        for found in json.loads(memory.get(_MEMORY_KEY) or "[]")
    ]


def _runs(numbers: Collection[int]) -> Iterator[tuple[int, int]]:
    """Yield the first and last of each run: 1, 2, 3 and 7 give (1, 3) and (7, 7)."""
    for _, pairs in groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield run[0], run[-1]
