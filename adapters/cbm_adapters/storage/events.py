"""The tables of events and of rejected messages.

The protocols in `cbm_daemon/engine/ports.py` and `cbm_daemon/post/ports.py` say what each method
does. In the SQL, a `+` before a column keeps SQLite from choosing that column's index, and the
column `void` marks a retracted event.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge

from cbm_adapters.storage.connection import Connection, marks
from cbm_adapters.storage.thinning import thin
from cbm_daemon.engine.ports import Imported, Stored
from cbm_daemon.events.event import ID_DIGITS, IMPORT_PREFIX, OLD_HISTORY_PREFIX, Event, Key

MAX_REJECTS = 10_000
MAX_REJECT_BYTES = 16_384

_STORED = "select number, array, hours, body, source, received from events"
_FIRST_PAGE_EVENTS, _PAGE_EVENTS = 10, 200
_PAGE_BYTES = 2_000_000  # calibrations and snapshots are large, and larger still once parsed
# Selects the events that count. Testing each row's own `void` would read through its whole body.
_COUNTS = "number not in (select number from events where void or type = 'retraction')"


@dataclass(frozen=True)
class SqliteEvents:
    db: Connection

    def append(self, event: Event, source: str, time: float) -> int | None:
        body, digest = event.serialised()
        cursor = self.db.run(
            "insert into events (digest, id, type, array, hours, body, source, received) "
            "values (?, ?, ?, ?, ?, ?, ?, ?) on conflict (digest) do nothing",
            (digest, event.given_id, event.type, event.array, event.reading, body, source, time),
        )
        return cursor.lastrowid if cursor.rowcount else None

    def get(self, number: int) -> Stored:
        return Stored._make(self.db.run(f"{_STORED} where number = ?", (number,)).fetchone())

    def find(self, event_id: str) -> Stored | None:
        number = max((number for _, number, _ in _called(self.db, event_id)), default=None)
        return None if number is None else self.get(number)

    def reject(self, content: bytes, reason: str, source: str, time: float) -> None:
        digest = hashlib.blake2b(content, digest_size=16).digest()
        self.db.run(
            "insert into rejects (digest, content, reason, source, received) "
            "values (?, ?, ?, ?, ?) on conflict (digest) do update set repeats = repeats + 1, "
            "reason = excluded.reason, received = excluded.received",
            (digest, content[:MAX_REJECT_BYTES], reason[:1000], source[:300], time),
        )
        self.db.run(
            "delete from rejects where number <= (select max(number) from rejects) - ?",
            (MAX_REJECTS,),
        )

    def last_number(self) -> int:
        return self.db.value("select max(number) from events") or 0

    def after(self, number: int, limit: int) -> list[Stored]:
        return self._page("number > ?", (number,), limit)

    def keys(self, names: Sequence[str], after: Key, last_number: int) -> Iterator[Key]:
        return merge(*(self._keys(name, after, last_number) for name in names))

    def arrivals(self, names: Sequence[str], after: int, last_number: int) -> Iterator[Stored]:
        chosen = f"number > ? and number <= ? and +array in ({marks(names)}) and {_COUNTS}"
        while page := self._page(chosen, (after, last_number, *names), _PAGE_EVENTS):
            yield from page
            after = page[-1].number

    def of_post(self, last_number: int) -> list[Stored]:
        sql = f"{_STORED} where array is null and +number <= ? and {_COUNTS} order by +number"
        return list(map(Stored._make, self.db.rows(sql, (last_number,))))

    def of_shelf(self, last_number: int) -> list[Stored]:
        sql = f"{_STORED} where type in ('stock', 'delivery') and number <= ? and not void"
        return list(map(Stored._make, self.db.rows(f"{sql} order by number", (last_number,))))

    def imported(self) -> Iterator[Imported]:
        sql = (
            "select number, array, hours, source, received, void, type = 'retraction' from events "
            "where number > ? and (instr(source, ?) = 1 or instr(source, ?) = 1) "
            "order by number limit 5000"
        )
        after = 0
        while page := list(self.db.rows(sql, (after, IMPORT_PREFIX, OLD_HISTORY_PREFIX))):
            yield from map(Imported._make, page)
            after = page[-1][0]

    def first_dated(
        self, names: Sequence[str], from_hours: float, to_hours: float, received: float
    ) -> Stored | None:
        sql = (
            f"{_STORED} where array = ? and hours >= ? and hours < ? and received <= ? "
            f"""and {_COUNTS} and instr(body, '"hours":') and (instr(body, '"time":') """
            "or (instr(source, ?) != 1 and instr(source, ?) != 1)) order by hours, number limit 1"
        )
        values = from_hours, to_hours, received, IMPORT_PREFIX, OLD_HISTORY_PREFIX
        found = [Stored._make(row) for name in names for row in self.db.rows(sql, (name, *values))]
        return min(found, key=lambda stored: (stored.hours, stored.number), default=None)

    def _keys(self, name: str, after: Key, last_number: int) -> Iterator[Key]:
        """Yields the hours and numbers of one array's events in order, reading them in pages.

        The first page is short, because many callers want only the next few events.
        """
        sql = (
            "select hours, number from events where array = ? and (hours, number) > (?, ?) "
            f"and +number <= ? and {_COUNTS} order by hours, number limit ?"
        )
        limit = _FIRST_PAGE_EVENTS
        while page := list(self.db.rows(sql, (name, *after, last_number, limit))):
            yield from page
            after, limit = page[-1], _PAGE_EVENTS

    def _page(self, chosen: str, values: Sequence[object], limit: int) -> list[Stored]:
        sql, found, size = f"{_STORED} where {chosen} order by number limit ?", [], 0
        for row in self.db.rows(sql, (*values, limit)):
            found.append(Stored._make(row))
            size += len(row[3])
            if size > _PAGE_BYTES:
                break
        return found

    def move(self, number: int, hours: float) -> None:
        self.db.run("update events set hours = ? where number = ?", (hours, number))

    def counts(self, *, except_for: Sequence[str]) -> dict[str, int]:
        counts, name, known = {}, "", set(except_for)
        # This jumps from name to name along the index, and so does not read every event.
        while name := self.db.value("select array from events where array > ? order by 1", (name,)):
            if name not in known:
                counts[name] = self.db.value("select count(*) from events where array = ?", (name,))
        return counts

    def thin(self, names: Sequence[str], start_hours: float, end_hours: float) -> bool:
        return thin(self.db, names, start_hours, end_hours)


@dataclass(frozen=True)
class SqliteRetractions:
    db: Connection

    def find(self, event_id: str, names: Sequence[str] | None, before: int) -> int | None:
        found = _called(self.db, event_id)
        fitting = [r[:2] for r in found if r[1] < before and (not names or r[2] in (None, *names))]
        return max(fitting)[1] if fitting else None

    def is_void(self, number: int) -> bool:
        return bool(self.db.value("select void from events where number = ?", (number,)))

    def waiting(self, last_number: int) -> list[Stored]:
        sql = f"{_STORED} where type = 'retraction' and target is null and +number <= ?"
        return list(map(Stored._make, self.db.rows(sql, (last_number,))))

    def link(self, retraction: int, target: int) -> list[Stored]:
        """Ties a retraction to its target, and returns the events that it retracts or restores.

        If the target is itself a retraction, the event that it had retracted counts again, and so
        on down the chain.
        """
        self.db.run("update events set target = ? where number = ?", (target, retraction))
        changed: dict[int, Stored] = {}
        number: int | None = target
        while number is not None and number not in changed:
            sql = "select 1 from events where type = 'retraction' and target = ? and not void"
            void = bool(self.db.value(sql, (number,)))
            sql = "update events set void = ? where number = ? and void != ?"
            if not self.db.run(sql, (void, number, void)).rowcount:
                break
            [changed[number]] = map(
                Stored._make, self.db.rows(f"{_STORED} where number = ?", (number,))
            )
            number = self.db.value("select target from events where number = ?", (number,))
        return list(changed.values())


def _called(db: Connection, event_id: str) -> list[tuple[bool, int, str | None]]:
    """Finds the events that an id may mean: the sender's own id, or the start of a digest.

    Each result says whether the event still counts, and gives its number and its array.
    """
    columns = "select not void, number, array from events"
    found = list(db.rows(f"{columns} where id = ?", (event_id,)))
    if re.fullmatch(f"[0-9a-f]{{{ID_DIGITS}}}", event_id):
        start = bytes.fromhex(event_id)
        found += db.rows(f"{columns} where digest between ? and ?", (start, start + b"\xff" * 16))
    return found
