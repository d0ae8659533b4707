"""The tables beside the log: decisions, saved states, the outbox and the memory.

The protocols in `cbm_daemon/post/ports.py` and `cbm_daemon/engine/ports.py` say what each method
does.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cbm_adapters.storage.connection import Connection, marks
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.engine.ports import END_OF_LOG, Saved
from cbm_daemon.events.event import Key
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.post.ports import Outgoing
from cbm_daemon.recommendations.model import Recommendation

MAX_OUTGOING = 1000
"""The most messages that may wait for one channel.

Beyond that the oldest are dropped. What they said is still in the history.
"""
_NOT_FILED = ("replace", "drifting", "strategy_reasons", "strategy_tests")


@dataclass(frozen=True)
class SqliteDecisions:
    db: Connection

    def save_assessment(self, assessment: Assessment, time: float) -> None:
        body = dumps({key: value for key, value in assessment.items() if key not in _NOT_FILED})
        self.db.run(
            "insert into assessments (array, hours, verdict, time, body) values (?, ?, ?, ?, ?)",
            (assessment["array"], assessment["hours"], assessment["verdict"], time, body),
        )

    def discard_assessments(self, names: Sequence[str], after_hours: float) -> None:
        sql = f"delete from assessments where array in ({marks(names)}) and hours > ?"
        self.db.run(sql, (*names, after_hours))

    def save_recommendation(self, recommendation: Recommendation, time: float) -> None:
        columns = [recommendation[key] for key in ("id", "array", "state", "opened_hours")]
        self.db.run(
            "insert into recommendations values (?, ?, ?, ?, ?, ?, ?) on conflict (id) do update "
            "set state = excluded.state, changed = excluded.changed, body = excluded.body",
            (*columns, time, time, dumps(recommendation)),
        )

    def recommendation(self, identifier: str) -> Recommendation | None:
        body = self.db.value("select body from recommendations where id = ?", (identifier,))
        return json.loads(body) if body else None

    def save_action(self, action: Document) -> None:
        columns = [action[key] for key in ("recommendation", "time", "by", "action")]
        self.db.run(
            "insert into actions (recommendation, time, person, action, body) "
            "values (?, ?, ?, ?, ?)",
            (*columns, dumps(action)),
        )

    def action(self, number: int) -> Document | None:
        body = self.db.value("select body from actions where number = ?", (number,))
        return json.loads(body) if body else None

    def actions(self, recommendation: str) -> list[Document]:
        sql = "select body from actions where recommendation = ? order by number"
        return [json.loads(body) for (body,) in self.db.rows(sql, (recommendation,))]


@dataclass(frozen=True)
class SqliteSavedStates:
    db: Connection

    def newest(self, name: str, fingerprint: str, before: Key) -> Saved | None:
        sql = (
            "select hours, number, events, content from saved_states where name = ? and "
            "fingerprint = ? and (hours, number) < (?, ?) order by hours desc, number desc limit 1"
        )
        rows = list(self.db.rows(sql, (name, fingerprint, *before)))
        return Saved(rows[0][:2], *rows[0][2:]) if rows else None

    def listed(self, name: str) -> list[tuple[Key, int]]:
        sql = "select hours, number, events from saved_states where name = ? order by hours, number"
        return [((hours, number), events) for hours, number, events in self.db.rows(sql, (name,))]

    def save(self, name: str, fingerprint: str, saved: Saved) -> None:
        sql = "delete from saved_states where name = ? and fingerprint != ?"
        self.db.run(sql, (name, fingerprint))
        sql = "insert or replace into saved_states values (?, ?, ?, ?, ?, ?)"
        self.db.run(sql, (name, *saved.key, saved.events, fingerprint, saved.content))

    def discard(self, name: str, first: Key, last: Key = END_OF_LOG) -> None:
        sql = (
            "delete from saved_states where name = ? and (hours, number) between (?, ?) and (?, ?)"
        )
        self.db.run(sql, (name, *first, *last))


@dataclass(frozen=True)
class SqliteOutbox:
    db: Connection

    def put(self, channel: str, content: Mapping[str, object]) -> None:
        self.db.run("insert into outbox (channel, body) values (?, ?)", (channel, dumps(content)))
        self.db.run(
            "delete from outbox where number in (select number from outbox where channel = ? "
            "order by number desc limit -1 offset ?)",
            (channel, MAX_OUTGOING),
        )

    def waiting(self, channel: str, limit: int) -> list[Outgoing]:
        sql = "select number, body from outbox where channel = ? order by number limit ?"
        return [Outgoing(n, json.loads(body)) for n, body in self.db.rows(sql, (channel, limit))]

    def channels(self) -> list[str]:
        return [name for (name,) in self.db.rows("select distinct channel from outbox")]

    def remove(self, numbers: Sequence[int]) -> None:
        self.db.run(f"delete from outbox where number in ({marks(numbers)})", numbers)


@dataclass(frozen=True)
class SqliteMemory:
    db: Connection

    def get(self, name: str) -> str | None:
        value: str | None = self.db.value("select value from memory where name = ?", (name,))
        return value

    def set(self, name: str, value: str) -> None:
        sql = "insert into memory values (?, ?) on conflict (name) do update set value = ?"
        self.db.run(sql, (name, value, value))
