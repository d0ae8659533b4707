"""What the engine needs of a database. Every method may raise StorageError."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from cbm_daemon.events.event import Event, Key

END_OF_LOG: Key = (math.inf, 0)


class Stored(NamedTuple):
    """An event as the log holds it."""

    number: int
    """The event's number in the log, which follows the order of arrival."""
    array: str | None
    hours: float | None
    """The operating hours at which the event counts. The body keeps what the meter read."""
    body: str
    """The event as JSON."""
    source: str
    """Where the event came from: an MQTT topic, the staff, the daemon's clock or a file."""
    received: float
    """When the daemon stored the event, in Unix seconds."""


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
    """The stored events of the whole post.

    In the methods, `names` are an array's present and former names. No iterator holds the database
    open between two items, so the caller may commit while it reads.
    """

    def append(self, event: Event, source: str, time: float) -> int | None:
        """Stores the event and returns its number, or returns None if it is a duplicate.

        The event's hours are its raw reading until `move` changes them.
        """

    def get(self, number: int) -> Stored:
        """Returns the event with this number, which must be in the log."""

    def find(self, event_id: str) -> Stored | None:
        """Finds the latest event with this id or this start of a digest, retracted or not."""

    def reject(self, content: bytes, reason: str, source: str, time: float) -> None: ...

    def last_number(self) -> int: ...

    def after(self, number: int, limit: int) -> list[Stored]:
        """Lists the next events of all arrays, in order of arrival. Large events make it short."""

    def keys(self, names: Sequence[str], after: Key, last_number: int) -> Iterator[Key]:
        """Yields the hours and numbers of an array's events, in rising order.

        Retracted events are left out, and so are the retractions.
        """

    def arrivals(self, names: Sequence[str], after: int, last_number: int) -> Iterator[Stored]:
        """Yields the same events as `keys`, but whole and in order of arrival."""

    def of_post(self, last_number: int) -> list[Stored]:
        """Lists the events that belong to no array, such as windows, in order of arrival.

        Retracted events are left out, and so are the retractions.
        """

    def of_shelf(self, last_number: int) -> list[Stored]:
        """Lists the stock counts and deliveries that are not retracted, in order of arrival."""

    def imported(self) -> Iterator[Imported]:
        """Yields the events that came from files, retracted or not, in order of arrival."""

    def first_dated(
        self, names: Sequence[str], from_hours: float, to_hours: float, received: float
    ) -> Stored | None:
        """Finds the first event between these hours that ties a reading of the meter to a date.

        Such an event has a reading, and either gives a date or came live. Events that were received
        after `received` are left out.
        """

    def move(self, number: int, hours: float) -> None: ...

    def counts(self, *, except_for: Sequence[str]) -> dict[str, int]:
        """Counts the events under each array name that is not in `except_for`."""

    def thin(self, names: Sequence[str], start_hours: float, end_hours: float) -> bool:
        """Deletes routine heartbeats between these hours. Returns whether it deleted any."""


class Saved(NamedTuple):
    """One saved state, of an array or of its meter."""

    key: Key
    """The key of the last event that was applied to the state."""
    events: int
    """How many events have been applied to the state."""
    content: bytes


class SavedStateStore(Protocol):
    """Keeps the saved states. Each `name` has its own series."""

    def newest(self, name: str, fingerprint: str, before: Key) -> Saved | None: ...

    def listed(self, name: str) -> list[tuple[Key, int]]:
        """Lists the `key` and the `events` of each saved state, oldest first."""

    def save(self, name: str, fingerprint: str, saved: Saved) -> None:
        """Stores the state, and discards those of the series that have another fingerprint."""

    def discard(self, name: str, first: Key, last: Key = END_OF_LOG) -> None: ...
