"""The events as the rest of the daemon sees them: one immutable class for each type.

An event here has been validated, and gives each unit by its number in place of its position. The
module also says how events are ordered (`Key`, `Entry`) and named (`event_ids`).
"""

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
"""A part type, and the unit's number within that type, counted from 0 in order of position.

In 100 subarrays of 64 channels, the channel at [2, 1] is `("channel", 64)`.
"""
UnitsByPart = Mapping[str, Ints]
"""For each part type, the numbers of some units, in rising order and without repeats.

Events share these numpy arrays, so the arrays are read-only.
"""
Key = tuple[float, int]
"""An event's place in its array's history: its operating hours, then its `Entry.number`."""
BEGINNING: Key = (-1.0, 0)
"""A key that sorts before the key of every event."""
ID_DIGITS = 12
"""The number of hex digits in a `digest_id`."""

# The log stores each event's source. The source is an MQTT topic, one of the two names below, or
# one of the two prefixes followed by a file's name.
STAFF_SOURCE = "staff"
"""The source of an action that staff took on the page or by a command."""
CLOCK_SOURCE = "clock"
"""The source of the daemon's own heartbeats, which make hours pass on a calendar clock."""
IMPORT_PREFIX = "import "
OLD_HISTORY_PREFIX = "old history "
"""Marks an import of events older than the log's. They keep the hours that their file gave."""

_CANONICAL = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False, check_circular=False
)


@frozen(kw_only=True)
class Event:
    """The attributes that all types of event have.

    Code that makes up an event, to see what would follow from it, need give only the attributes of
    the event's own type, as in `FailureEvent("module", 7)`. The `Entry` that holds the event then
    supplies the hours.
    """

    type: ClassVar[EventType]
    """The name of the type in JSON, in the log and on pages."""
    array: str | None = None
    """The array's name. It is None for a `PostEvent`, and may be None for a retraction."""
    reading: float | None = None
    """The JSON field `hours`: what the hour meter showed, in the array's `meter_unit`.

    `state.hours` turns the reading into operating hours. An event without a reading counts at the
    latest hours, unless a calendar clock can use its time.
    """
    by_staff: bool = False
    """A person has signed the event, in the field `by`."""
    time: object = None
    """The sender's date and time, exactly as sent. It is unchecked, so read it with `seconds`."""
    arrived: object = None
    """When the message arrived. It is added if the sender gave no usable `time` and one is needed.
    """
    at_hours: float | None = None
    """The operating hours at which staff have placed the event, as when they correct an entry.

    These hours say nothing about what the meter shows now.
    """
    counted_hours: float | None = None
    """For an event from an export: the hours at which it counted in the exported database.

    The field is not stored, so it does not change the event's identity.
    """
    misfit: str | None = None
    """Why some or all of a stored event does not fit today's configuration.

    For example, the event may name subarray 90 of an array that has since been cut to 80. A new
    event that does not fit is rejected instead.
    """
    document: Document | None = field(default=None, repr=False, eq=False)
    """The event's JSON in canonical form, with any fields that we do not know.

    Two events with equal documents are the same event. Only a *new* event has a document, which
    means one that has just been received or read from a file, and is about to be stored.
    """

    def seconds(self, zone: tzinfo) -> float | None:
        """Returns when the event happened, in Unix time, or None if it has no usable time."""
        given = self.time if self.arrived is None else self.arrived
        return None if given is None else unix_seconds(given, zone)

    @property
    def is_plain_heartbeat(self) -> bool:
        """Whether the event is a heartbeat that names no mode and no unread units."""
        return False

    def as_json(self) -> Document:
        """Returns the document of a new event, for showing or copying.

        Base decisions on the typed attributes, because an event from the log has no document.
        """
        assert self.document is not None  # only a new event has one
        return self.document

    @property
    def given_id(self) -> str | None:
        """The `id` that the sender gave to a new event, if any."""
        return self.as_json().get("id") or None

    def differs_only_in_arrival(self, body: str) -> bool:
        """Whether this new event equals the stored JSON `body`, apart from the field `arrived`."""
        undated = {"arrived": None}
        return bool(json.loads(body) | undated == self.as_json() | undated)

    def serialised(self) -> tuple[str, bytes]:
        """Returns a new event's canonical JSON text, and the hash that finds its duplicates."""
        try:
            body = _CANONICAL.encode(self.as_json())
            return body, _digest(body)
        except UnicodeEncodeError:
            raise EventError("the event holds text that is not valid Unicode") from None
        except ValueError:
            raise EventError("the event holds NaN or an infinite number") from None


@frozen(kw_only=True)
class Report(Event):
    """An observation of the array: a failure, recovery, heartbeat, snapshot or measurement."""

    mode: str | None = None
    """The array's operating mode, if the report names it."""


@frozen
class FailureEvent(Report):
    """A unit fails BSKK's test, or staff say that it has failed."""

    type = "failure"
    part: str
    unit: int
    serial: str | None = None
    """The serial number of the failed unit, if the sender knows it."""


@frozen
class RecoveryEvent(Report):
    """A unit passes BSKK's test again, or staff say that it works."""

    type = "recovery"
    part: str
    unit: int


class Scope(NamedTuple):
    """The units that a snapshot or a heartbeat speaks of, in the sender's own terms.

    `Scope()` is the whole array, and `Scope("channel", (12,), (1, 16))` is the first 16 channels of
    subarray 12.
    """

    part: str | None = None
    position: tuple[int, ...] | None = None
    """The position of the node that holds the units."""
    covers: tuple[int, ...] | None = None
    """The first and the last unit, counted from 1 within the node."""


@frozen
class HeartbeatEvent(Report):
    """Gives the hour meter's reading, and shows that BSKK is alive."""

    type = "heartbeat"
    unchanged: str | None = None
    """The id of an earlier snapshot that this heartbeat repeats. See `repeated_snapshot`."""
    unread: UnitsByPart | None = None
    """The units for which the sender has no reading."""
    unread_scope: Scope | None = None
    """The same units as `unread`, as the sender named them."""

    @property
    def is_plain_heartbeat(self) -> bool:
        return self.mode is None and self.unread is None


@frozen
class MisfitEvent(HeartbeatEvent):
    """A stored event that does not fit today's configuration at all.

    It is treated as a heartbeat, because its reading of the hour meter is still true. `stored_type`
    is the type that it has in the log.
    """

    stored_type: EventType = "heartbeat"


@frozen
class SnapshotEvent(Report):
    """Lists every unit that is down now, among the units that the snapshot covers."""

    type = "snapshot"
    failed: UnitsByPart
    """The units that are down. A part type that has none is left out."""
    covered: UnitsByPart
    """The units that were tested. The snapshot says nothing about any other unit."""
    scope: Scope = Scope()  # noqa: RUF009  # a tuple is immutable
    unread: UnitsByPart | None = None
    """The units in the scope for which the sender has no reading. They are not `covered`."""
    bad_entry: str | None = None
    """The first entry of the sender's list that names no unit of the array, quoted for staff."""


@frozen
class Readings:
    """Measured values of one parameter. Unit number `units[i]` read `values[i]`."""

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
    """What is known about the spare that a replacement fits."""

    serial: str | None = None
    age_hours: float | None = None
    """The operating hours that a used spare had already run."""
    lot: str | None = None


class NewUnit(NamedTuple):
    """One unit of a replacement, and the spare that is fitted in its position."""

    part: str
    unit: int
    spare: Spare = Spare()


@frozen
class ReplacementEvent(Event):
    """A recorded replacement: the crew took units out and fitted spares."""

    type = "replacement"
    new_units: tuple[NewUnit, ...] | None
    """The replaced units. None means that every failed unit was replaced."""
    part: str | None = None
    """If `new_units` is None, this limits the replacement to the failed units of one part type."""
    spare: Spare = Spare()  # noqa: RUF009  # a tuple is immutable
    """If `new_units` is None, this gives the lot and the age that all the spares share."""


@frozen
class StockEvent(Event):
    """A count of all spares of one part type that are on the post's shelf."""

    type = "stock"
    part: str
    count: int


@frozen
class SwapEvent(Event):
    """The modules that hold the units `unit` and `other` change places."""

    type = "swap"
    part: str
    unit: int
    other: int


@frozen
class MeterEvent(Event):
    """Staff correct the hour meter: its reading `shown` stands for `true_hours` of operation.

    For example, a new meter shows 12 on an array that has run for 40,512 h.
    """

    type = "meter"
    shown: float
    """The meter's reading, in the array's `meter_unit`."""
    true_hours: float


@frozen
class SettlementEvent(Event):
    """Staff answer a doubt. `settlements.ANSWERS` lists the doubts and their answers."""

    type = "settlement"
    doubt: str
    answer: str
    units: tuple[Unit, ...] | None = None
    """The units that the answer is about. None means every unit of the doubt."""


@frozen(kw_only=True)
class PostEvent(Event):
    """An event of the whole post. It has no array and no hours, even if its sender gave them."""


@frozen
class WindowEvent(PostEvent):
    """Grants a window for work. A window that recurs makes a *series* of windows."""

    type = "window"
    start: datetime
    """When the first window opens. If the sender named no time zone, the post's zone applies."""
    work_hours: float
    every_days: int | None = None
    every_months: int | None = None


@frozen
class WindowChangeEvent(PostEvent):
    """Moves or cancels one window of a series, or the whole series."""

    type = "window"
    series: str
    """One of the `event_ids` of the `WindowEvent` that granted the series."""
    instead_of: datetime | None
    """Any time on the day of the window that changes. None means the whole series."""
    new: WindowEvent | None
    """The window or series that is granted instead. It is None for a cancellation."""


@frozen
class DeliveryEvent(PostEvent):
    """Spares have arrived on the shelf, or are on order."""

    type = "delivery"
    part: str
    count: int
    serials: tuple[str, ...] = ()
    """The serial numbers of the spares. There may be fewer than `count`."""
    lot: str | None = None
    repaired: bool = False
    """The spares come back from repair."""
    expected: date | None = None
    """If it is given, the spares are only on order, and should arrive by this day."""


@frozen
class RetractionEvent(Event):
    """Cancels another event. The log keeps both, but the retracted event no longer counts."""

    type = "retraction"
    event_id: str
    """One of the `event_ids` of the retracted event."""


def named_units(event: Event) -> tuple[Unit, ...]:
    """Returns the units that an event names as failed, recovered, replaced, swapped or answered
    for.
    """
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
    """Rebuilds the snapshot that a heartbeat with the field `unchanged` stands for.

    Some BSKKs send the same snapshot every few seconds. To keep the log small, a repeat is stored
    as a heartbeat that names the original. The result has the original's units, with the
    heartbeat's hours, time and mode.
    """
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
    """Returns the next possible key: the same hours, and the next number."""
    return key[0], key[1] + 1


def event_ids(body: str) -> list[str]:
    """Returns the names by which another event may refer to the stored JSON `body`.

    They are the sender's `id`, if there is one, and then the `digest_id`.
    """
    given = json.loads(body).get("id") if '"id":' in body else None
    return [*([given] if given else []), digest_id(body)]


def digest_id(body: str) -> str:
    """Returns a short hash of a stored event's JSON, which names even an event that has no `id`."""
    return _digest(body).hex()[:ID_DIGITS]


def _digest(body: str) -> bytes:
    return hashlib.blake2b(body.encode(), digest_size=16).digest()


class Entry(NamedTuple):
    """An event at its place in an array's history. Applying entries in order builds the state."""

    hours: float
    """The operating hours at which the event counts, after any correction of the meter."""
    number: int
    """Orders the events of equal hours. It is usually the event's number in the log.

    Events of equal hours apply in order of their `time`. If they arrived in another order, they
    exchange their numbers (see `engine.ties`).
    """
    event: Event
    stored_number: int = 0
    """The event's own number in the log, which never changes. It is 0 for a made-up event."""

    @property
    def key(self) -> Key:
        return self.hours, self.number
