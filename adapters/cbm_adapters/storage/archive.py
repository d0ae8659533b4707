"""Looking back through the database, for the page and the command line."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from cbm_adapters.storage.connection import Connection, marks
from cbm_daemon.assessment.model import (
    Assessment,
)
from cbm_daemon.events.event import event_ids
from cbm_daemon.events.payloads import Document

_EVENTS = "select number, type, array, hours, received, source, void, body from events"
_NOT_ROUTINE = "type not in ('heartbeat', 'measurement')"
_LATEST = 1 << 62


@dataclass(frozen=True)
class Archive:
    """Lists come newest first, and `before` is the number at which the previous page ended."""

    db: Connection

    @property
    def lists(self) -> dict[str, Callable[[int, int | None], list[Document]]]:
        return {
            "events": self.events,
            "log": partial(self.events, routine=True),
            "recommendations": self.recommendations,
            "actions": self.actions,
            "rejects": self.rejects,
        }

    def last_received(self) -> float | None:
        sql = "select received from events where source != 'staff' order by number desc"
        time: float | None = self.db.value(sql)
        return time

    def events(
        self, limit: int, before: int | None = None, *, routine: bool = False
    ) -> list[Document]:
        """`routine` includes heartbeats and measurements."""
        sql = f"{_EVENTS} where number < ? and {'true' if routine else _NOT_ROUTINE}"
        rows = self.db.rows(f"{sql} order by number desc limit ?", (before or _LATEST, limit))
        return [_event(*row) for row in rows]

    def rejects(self, limit: int, before: int | None = None) -> list[Document]:
        names = ("number", "received", "source", "reason", "repeats", "content")
        sql = f"select {', '.join(names)} from rejects where number < ? order by 1 desc limit ?"
        return [
            dict(zip(names, (*row[:-1], row[-1].decode(errors="backslashreplace")), strict=True))
            for row in self.db.rows(sql, (before or _LATEST, limit))
        ]

    def recommendations(self, limit: int, before: int | None = None) -> list[Document]:
        """Without their lists of units."""
        sql = "select rowid, opened, json_remove(body, '$.replace') from recommendations"
        rows = self.db.rows(
            f"{sql} where rowid < ? order by 1 desc limit ?", (before or _LATEST, limit)
        )
        return [json.loads(body) | {"number": n, "opened_time": time} for n, time, body in rows]

    def actions(self, limit: int, before: int | None = None) -> list[Document]:
        sql = "select number, body from actions where number < ? order by 1 desc limit ?"
        rows = self.db.rows(sql, (before or _LATEST, limit))
        return [json.loads(body) | {"number": number} for number, body in rows]

    def assessments(self, names: Sequence[str], since_hours: float, most: int) -> list[Assessment]:
        """An even sample, oldest first, without their lists of units and strategy reasons."""
        sql = f"select number from assessments where array in ({marks(names)}) and hours >= ?"
        numbers = sorted(number for (number,) in self.db.rows(sql, (*names, since_hours)))
        sample = numbers[:: -(len(numbers) // most + 1)]
        sql = f"select body from assessments where number in ({marks(sample)})"
        return [
            json.loads(body) for (body,) in self.db.rows(f"{sql} order by hours, number", sample)
        ]

    def replacement_hours(self, names: Sequence[str]) -> list[float]:
        sql = f"select distinct hours from events indexed by events_of_units where {_NOT_ROUTINE}"
        sql += f" and type = 'replacement' and not void and array in ({marks(names)}) order by 1"
        return [hours for (hours,) in self.db.rows(sql, names)]

    def events_near(
        self, names: Sequence[str], positions: Sequence[Sequence[int]]
    ) -> list[Document]:
        """In order, the events that may concern these positions: those that name one of them,
        snapshots, and replacements of whatever had failed."""
        needles = [f'"position":{json.dumps(list(p), separators=(",", ":"))}' for p in positions]
        named = " or ".join(["instr(body, ?)"] * len(needles)) or "false"
        emptied = "json_set(body, '$.failed', json('[]'))"  # to spare reading the long list
        sql = (
            "select number, type, array, hours, received, source, void, "
            f"iif(type = 'snapshot' and not ({named}), {emptied}, body) "
            f"from events indexed by events_of_units where {_NOT_ROUTINE} "
            f"and array in ({marks(names)}) and (type = 'snapshot' or {named} "
            "or (type = 'replacement' and not instr(body, '\"position\":'))) order by hours, number"
        )
        return [_event(*row) for row in self.db.rows(sql, (*needles, *names, *needles))]


def _event(
    number: int,
    kind: str,
    array: str | None,
    hours: float | None,
    received: float,
    source: str,
    void: int,
    body: str,
) -> Document:
    fields = json.loads(body)
    return {
        "number": number,
        "id": event_ids(body)[0],
        "digest": event_ids(body)[-1],
        "type": kind,
        "array": array,
        "hours": hours,
        "received": received,
        "source": source,
        "retracted": bool(void),
        "gist": _gist(fields),
        "event": fields,
    }


def _gist(fields: Document) -> str:
    """The event in a few words that need no translation."""
    listed = fields.get("failed" if fields["type"] == "snapshot" else "units")
    position = fields.get("position")
    words = [
        fields.get("part"),
        "/".join(map(str, position)) if isinstance(position, list) else None,
        f"× {len(listed)}" if isinstance(listed, list) else None,
        *(fields.get(name) for name in ("parameter", "mode", "count", "event", "by", "note")),
    ]
    return " · ".join(str(word) for word in words if word is not None)
