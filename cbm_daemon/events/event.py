"""What an event is, once it has been validated: an immutable class for each type."""

import hashlib
import json
from collections.abc import Mapping
from datetime import date, datetime, tzinfo
from typing import ClassVar, Literal, NamedTuple, get_args

from attrs import evolve, field, frozen

from cbm_daemon.errors import EventError
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.times import unix_seconds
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
    "swap",
    "window",
    "delivery",
]
EVENT_TYPES: tuple[EventType, ...] = get_args(EventType)
POST_TYPES: tuple[EventType, ...] = ("window", "delivery")
"""The types of event that belong to the whole post. Their classes derive from `PostEvent`."""

Unit = tuple[str, int]
"""A part type, and the unit's number among that type's."""
UnitsByPart = Mapping[str, Ints]
"""The numbers of some units, each once and in rising order. The arrays are shared and read-only."""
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


@frozen(kw_only=True)
class Event:
    """What all types of event have in common.

    Code that makes up an event, to see what would follow, gives only the attributes of its type:
    `FailureEvent("module", 7)`. The `Entry` that holds the event gives the hours.
    """

    type: ClassVar[EventType]
    """The name of the type in JSON, in the log and on pages."""
    array: str | None = None
    """None for a `PostEvent`, and for a retraction that names no array."""
    reading: float | None = None
    """The field `hours`, in the meter's unit. Without it, the latest reading stands."""
    by_staff: bool = False
    """A person has signed the event, in the field `by`."""
    time: object = None
    """The sender's date and time, in the sender's spelling. It may be no time at all."""
    arrived: object = None
    """When the message arrived. Intake adds it to a message that gives no usable time."""
    at_hours: float | None = None
    """Where staff have placed the event in the array's history. It is no reading of the meter."""
    counted_hours: float | None = None
    """From an export: the hours at which the event counted there. No part of its identity."""
    misfit: str | None = None
    """Of a stored event: why some or all of it does not fit the present configuration."""
    document: Document | None = field(default=None, repr=False, eq=False)
    """The content in one spelling, unknown fields included. It is the event's identity.

    Only a new event has it: one that has been received or read from a file, to be stored.
    """

    def seconds(self, zone: tzinfo) -> float | None:
        """When the event happened, in Unix time. None if it does not say."""
        given = self.time if self.arrived is None else self.arrived
        return None if given is None else unix_seconds(given, zone)

    @property
    def is_plain_heartbeat(self) -> bool:
        """The event tells the hours and nothing else."""
        return False

    def as_json(self) -> Document:
        """The event as it will be stored. It is for showing and copying, and not for deciding."""
        assert self.document is not None  # only a new event has one
        return self.document

    @property
    def given_id(self) -> str | None:
        """The sender's `id` of a new event."""
        return self.as_json().get("id") or None

    def differs_only_in_arrival(self, body: str) -> bool:
        """Whether a new event is the same as this stored one, apart from the field `arrived`."""
        undated = {"arrived": None}
        return bool(json.loads(body) | undated == self.as_json() | undated)

    def serialised(self) -> tuple[str, bytes]:
        """The canonical JSON of a new event, and its digest."""
        try:
            body = _CANONICAL.encode(self.as_json())
            return body, _digest(body)
        except UnicodeEncodeError:
            raise EventError("the event holds text that is not valid Unicode") from None
        except ValueError:
            raise EventError("the event holds NaN or an infinite number") from None


@frozen(kw_only=True)
class Report(Event):
    """What BSKK observes: a failure, a recovery, a heartbeat, a snapshot or a measurement."""

    mode: str | None = None
    """The array's operating mode, if the report names it."""


@frozen
class FailureEvent(Report):
    """The unit fails its test, or staff say that it is faulty."""

    type = "failure"
    part: str
    unit: int
    serial: str | None = None
    """Of the failed unit, if the sender knows it."""


@frozen
class RecoveryEvent(Report):
    """The unit passes its test again, or staff say that it works."""

    type = "recovery"
    part: str
    unit: int


class Scope(NamedTuple):
    """Some units, as the sender named them. `Scope()` is the whole array."""

    part: str | None = None
    position: tuple[int, ...] | None = None
    """Of the node that holds the units."""
    covers: tuple[int, ...] | None = None
    """The first and the last unit, counted from 1 within the node."""


@frozen
class HeartbeatEvent(Report):
    """The hour meter's reading, with or without other news."""

    type = "heartbeat"
    unchanged: str | None = None
    """The id of a snapshot that still holds. See `repeated_snapshot`."""
    unread: UnitsByPart | None = None
    """The units for which the sender has no reading."""
    unread_scope: Scope | None = None
    """How the sender named the `unread` units."""

    @property
    def is_plain_heartbeat(self) -> bool:
        return self.mode is None and self.unread is None


@frozen
class MisfitEvent(HeartbeatEvent):
    """A stored event of which nothing fits the configuration. It still tells the hours."""

    stored_type: EventType = "heartbeat"


@frozen
class SnapshotEvent(Report):
    """Every unit that is down now, among the units that the snapshot covers."""

    type = "snapshot"
    failed: UnitsByPart
    """A part type with no failed unit is left out."""
    covered: UnitsByPart
    """The units that were tested. The snapshot clears no other unit."""
    scope: Scope = Scope()  # noqa: RUF009  # a tuple is immutable
    unread: UnitsByPart | None = None
    """The units in the scope for which the sender has no reading. They are not `covered`."""
    bad_entry: str | None = None
    """The first entry of the sender's list that is no place in the array, quoted."""


@frozen
class Readings:
    units: Ints
    values: Floats


@frozen
class MeasurementEvent(Report):
    """The values of one parameter, for some or all units of one part type."""

    type = "measurement"
    part: str
    parameter: str
    readings: Readings


class Spare(NamedTuple):
    """What is known of a unit that is put in."""

    serial: str | None = None
    age_hours: float | None = None
    """What the unit had already run."""
    lot: str | None = None


class NewUnit(NamedTuple):
    """A position, and the spare that is put into it."""

    part: str
    unit: int
    spare: Spare = Spare()


@frozen
class ReplacementEvent(Event):
    """The record of work: units were taken out, and spares were put in."""

    type = "replacement"
    new_units: tuple[NewUnit, ...] | None
    """None if the record names no unit, and so means every failed unit."""
    part: str | None = None
    """Where no unit is named: only the failed units of this part type were replaced."""
    spare: Spare = Spare()  # noqa: RUF009  # a tuple is immutable
    """Where no unit is named: what is known of every spare."""


@frozen
class StockEvent(Event):
    """So many spares of the part type are on the shelf."""

    type = "stock"
    part: str
    count: int


@frozen
class SwapEvent(Event):
    """The modules of these two units change places."""

    type = "swap"
    part: str
    unit: int
    other: int


@frozen
class MeterEvent(Event):
    """Staff set the hours right: the meter that shows `shown` stands for `true_hours`."""

    type = "meter"
    shown: float
    """In the meter's unit."""
    true_hours: float


@frozen
class SettlementEvent(Event):
    """Staff answer a doubt. `settlements.ANSWERS` lists the doubts and their answers."""

    type = "settlement"
    doubt: str
    answer: str
    units: tuple[Unit, ...] | None = None
    """None if the answer holds for every unit that is in the doubt."""


@frozen(kw_only=True)
class PostEvent(Event):
    """A fact of the whole post. It has no array and no hours, whatever its sender wrote there."""


@frozen
class WindowEvent(PostEvent):
    """A granted stop of the whole post, once or recurring."""

    type = "window"
    start: datetime
    """As the sender wrote it. A start with no time zone is a reading of the post's clock."""
    work_hours: float
    every_days: int | None = None
    every_months: int | None = None


@frozen
class WindowChangeEvent(PostEvent):
    """The windows that a `WindowEvent` granted are moved or cancelled: one date, or all."""

    type = "window"
    series: str
    """One of the `event_ids` of that `WindowEvent`."""
    instead_of: datetime | None
    """A time on the day of the one window that is meant. None if all of the series is meant."""
    new: WindowEvent | None
    """What is granted instead. None for a cancellation."""


@frozen
class DeliveryEvent(PostEvent):
    """Spares have arrived on the shelf, or are on order."""

    type = "delivery"
    part: str
    count: int
    serials: tuple[str, ...] = ()
    """Of some or all of the spares."""
    lot: str | None = None
    repaired: bool = False
    """The spares come back from repair."""
    expected: date | None = None
    """If it is given, the spares are only on order, and should arrive by this day."""


@frozen
class RetractionEvent(Event):
    """An earlier event is void."""

    type = "retraction"
    event_id: str
    """One of the `event_ids` of the event that is void."""


def named_units(event: Event) -> tuple[Unit, ...]:
    """The units that the event names as failed, recovered, replaced, swapped or answered for."""
    match event:
        case FailureEvent() | RecoveryEvent():
            return ((event.part, event.unit),)
        case SnapshotEvent(failed):
            return tuple((part, unit) for part in failed for unit in failed[part].tolist())
        case ReplacementEvent(new_units):
            return tuple((new.part, new.unit) for new in new_units or ())
        case SwapEvent(part, unit, other):
            return (part, unit), (part, other)
        case SettlementEvent(units=units):
            return units or ()
    return ()


def repeated_snapshot(heartbeat: HeartbeatEvent, snapshot: SnapshotEvent) -> SnapshotEvent:
    """What a heartbeat stands for when it says that the snapshot is `unchanged`."""
    return evolve(
        snapshot,
        reading=heartbeat.reading,
        by_staff=heartbeat.by_staff,
        time=heartbeat.time,
        arrived=heartbeat.arrived,
        at_hours=heartbeat.at_hours,
        mode=heartbeat.mode,
    )


def is_from_file(source: str) -> bool:
    return source.startswith((IMPORT_PREFIX, OLD_HISTORY_PREFIX))


def just_after(key: Key) -> Key:
    """The next possible place in an array's history: the same hours, and the next number."""
    return key[0], key[1] + 1


def event_ids(body: str) -> list[str]:
    """What a retraction may call a stored event: its `id`, if any, and the start of its digest."""
    given = json.loads(body).get("id") if '"id":' in body else None
    return [*([given] if given else []), digest_id(body)]


def digest_id(body: str) -> str:
    """A short name for a stored event, made from a hash of its JSON. It needs no sender's `id`."""
    return _digest(body).hex()[:ID_DIGITS]


def _digest(body: str) -> bytes:
    return hashlib.blake2b(body.encode(), digest_size=16).digest()


class Entry(NamedTuple):
    """An event in its place in an array's history."""

    hours: float
    number: int
    """In order of arrival."""
    event: Event
    stored_number: int = 0
    """The event's number in the log. Among tied events, `number` may be that of another."""

    @property
    def key(self) -> Key:
        return self.hours, self.number
