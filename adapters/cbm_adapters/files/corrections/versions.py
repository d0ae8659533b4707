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

_RECORD = "imported files"

Span = tuple[float, float]


@dataclass(frozen=True)
class Version:
    """A file as it was when it was imported."""

    path: str
    sheet: str
    """The value of --sheet. Empty if the whole file was read."""
    numbers: frozenset[int]
    """Of its events in the log, those that the log already had included."""

    @property
    def name(self) -> str:
        return Path(self.path).name


def earlier_versions(memory: Memory, imported: Mapping[int, Imported]) -> list[Version]:
    """An import that left no record, as in earlier releases, is known by the events it added."""
    versions = _recorded(memory)
    known = set[int]().union(*(version.numbers for version in versions))
    added: dict[tuple[str, float], set[int]] = defaultdict(set)
    for number, row in imported.items():
        if not (number in known or row.is_void or row.is_retraction):
            path = row.source.removeprefix(OLD_HISTORY_PREFIX).removeprefix(IMPORT_PREFIX)
            added[path, row.received].add(number)
    return versions + [Version(path, "", frozenset(found)) for (path, _), found in added.items()]


def remember(memory: Memory, versions: Sequence[Version]) -> None:
    record = [
        {"path": version.path, "sheet": version.sheet, "runs": list(_runs(version.numbers))}
        for version in dict.fromkeys(versions)
        if version.numbers
    ]
    memory.set(_RECORD, json.dumps(record))


@dataclass(frozen=True)
class Journal:
    """The files that are being imported, by what they have in common with the log."""

    paths: frozenset[str]
    sheet: str
    held: frozenset[int]
    """The numbers of their events that are in the log already."""
    spans: Mapping[str | None, Span]
    """The least and the most hours of their events, by each name of an array."""

    def versions_among(
        self, earlier: Sequence[Version], standing: Mapping[int, Imported]
    ) -> list[Version]:
        """`standing` are the imported events that have not been retracted."""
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
        for found in json.loads(memory.get(_RECORD) or "[]")
    ]


def _runs(numbers: Collection[int]) -> Iterator[tuple[int, int]]:
    """For example, (1, 3) and (7, 7) for 1, 2, 3 and 7."""
    for _, pairs in groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield run[0], run[-1]
