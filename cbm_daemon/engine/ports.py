"""What the engine needs of a database. Every method may raise StorageError."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from cbm_daemon.events.event import Event, Key

END_OF_LOG: Key = (math.inf, 0)


class Stored(NamedTuple):
    """An event as the log holds it."""

    number: int
    """In order of arrival."""
    array: str | None
    hours: float | None
    """At which the event counts. The body keeps what the meter read."""
    body: str
    source: str
    received: float
    """Unix time."""


class Imported(NamedTuple):
    """What the log knows of an event that came from a file, without the event's body."""

    number: int
    array: str | None
    hours: float | None
    source: str
    received: float
    is_void: bool
    is_retraction: bool


class EventLog(Protocol):
    """`names` are an array's present and former names. No read holds the database open."""

    def append(self, event: Event, source: str, time: float) -> int | None:
        """The event's number; None for a duplicate. It counts at its reading until it is moved."""

    def get(self, number: int) -> Stored:
        """The event with this number, which must be in the log."""

    def find(self, event_id: str) -> Stored | None:
        """The latest event with this id or this start of a digest, void or not."""

    def reject(self, content: bytes, reason: str, source: str, time: float) -> None: ...

    def last_number(self) -> int: ...

    def after(self, number: int, limit: int) -> list[Stored]:
        """The next events of all arrays, in order of arrival. Large events make the list short."""

    def keys(self, names: Sequence[str], after: Key, last_number: int) -> Iterator[Key]:
        """The hours and numbers of an array's events, in order. Void events are left out, and so
        are retractions."""

    def arrivals(self, names: Sequence[str], after: int, last_number: int) -> Iterator[Stored]:
        """The same events as in `keys`, whole and in order of arrival."""

    def of_post(self, last_number: int) -> list[Stored]:
        """The events that belong to no array, in order of arrival. Void events are left out, and
        so are retractions."""

    def of_shelf(self, last_number: int) -> list[Stored]:
        """The counts and the deliveries that are not void, in order of arrival."""

    def imported(self) -> Iterator[Imported]:
        """The events that came from files, void or not, in order of arrival."""

    def first_dated(
        self, names: Sequence[str], from_hours: float, to_hours: float, received: float
    ) -> Stored | None:
        """Between these hours, the first event that has a reading and was dated or came live.

        Events that were received after `received` are left out.
        """

    def move(self, number: int, hours: float) -> None: ...

    def counts(self, *, except_for: Sequence[str]) -> dict[str, int]:
        """The number of events under each other array name."""

    def thin(self, names: Sequence[str], start_hours: float, end_hours: float) -> bool:
        """Deletes routine heartbeats between these hours. Returns whether it deleted any."""


class Saved(NamedTuple):
    key: Key
    """Of the last event that the state has seen."""
    events: int
    """How many events the state has seen."""
    content: bytes


class SavedStateStore(Protocol):
    """Each `name` has its own series of saved states."""

    def newest(self, name: str, fingerprint: str, before: Key) -> Saved | None: ...

    def listed(self, name: str) -> list[tuple[Key, int]]:
        """The `key` and the `events` of each saved state, oldest first."""

    def save(self, name: str, fingerprint: str, saved: Saved) -> None:
        """It also discards the states that have another fingerprint."""

    def discard(self, name: str, first: Key, last: Key = END_OF_LOG) -> None: ...
