"""What an event is, once it has been validated."""

import hashlib
import json
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from cbm_daemon.errors import EventError
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.values import Floats, Ints

EventType = Literal[
    "failure",
    "replacement",
    "recovery",
    "heartbeat",
    "snapshot",
    "measurement",
    "retraction",
    "stock",
    "meter",
    "settlement",
]
EVENT_TYPES: tuple[EventType, ...] = get_args(EventType)

Unit = tuple[str, int]
"""A part type, and the unit's number among that type's."""
UnitsByPart = dict[str, Ints]
"""The numbers of some units, in order. The arrays may be shared."""
Key = tuple[float, int]
"""Hours, then order of arrival: the order in which events apply."""
BEGINNING: Key = (-1.0, 0)
ID_DIGITS = 12

# The log names each event's source: its MQTT topic, one of these, or a prefix and a file's name.
STAFF_SOURCE = "staff"
CLOCK_SOURCE = "clock"
"""The daemon's own heartbeats, by which hours pass on a calendar clock."""
IMPORT_PREFIX = "import "
OLD_HISTORY_PREFIX = "old history "
"""Imported after later events. It keeps the hours that its own file gave it."""

_CANONICAL = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False, check_circular=False
)


@dataclass(frozen=True)
class Readings:
    units: Ints
    values: Floats


class Event(NamedTuple):
    type: EventType
    array: str | None
    """None only for a retraction that names none."""
    reading: float | None
    """What the hour meter read. Without one, the event happens at the latest reading."""
    fields: Document
    """The content in one spelling, unknown fields included. It is the event's identity."""
    units: tuple[Unit, ...] | None = None
    readings: Readings | None = None
    misfit: str | None = None
    """For a stored event: why some or all of it no longer fits the configuration."""
    counted_hours: float | None = None
    """From an export: the hours at which it counted there. They are no part of its identity."""
    covered: UnitsByPart | None = None
    """Of a snapshot: the units that it speaks of. It says nothing of the others."""
    unread: UnitsByPart | None = None
    """Of a heartbeat or a snapshot: the units for which the sender says that it has no reading."""

    @property
    def is_plain_heartbeat(self) -> bool:
        """It tells the hours and nothing else."""
        return self.type == "heartbeat" and "mode" not in self.fields and self.unread is None

    def serialised(self) -> tuple[str, bytes]:
        """The canonical JSON and its digest."""
        try:
            body = _CANONICAL.encode(self.fields)
            return body, _digest(body)
        except UnicodeEncodeError:
            raise EventError("the event holds text that is not valid Unicode") from None
        except ValueError:
            raise EventError("the event holds NaN or an infinite number") from None


def is_from_file(source: str) -> bool:
    return source.startswith((IMPORT_PREFIX, OLD_HISTORY_PREFIX))


def event_ids(body: str) -> list[str]:
    """What a retraction may call a stored event: its `id`, if any, and the start of its digest."""
    given = json.loads(body).get("id") if '"id":' in body else None
    return [*([given] if given else []), _digest(body).hex()[:ID_DIGITS]]


def _digest(body: str) -> bytes:
    return hashlib.blake2b(body.encode(), digest_size=16).digest()


class Entry(NamedTuple):
    """An event in its place in an array's history."""

    hours: float
    number: int
    """In order of arrival."""
    event: Event

    @property
    def key(self) -> Key:
        return self.hours, self.number
