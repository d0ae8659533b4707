"""The protocols through which the core uses a database. Their methods may raise StorageError."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cbm_daemon.assessment.model import Assessment
from cbm_daemon.engine.ports import EventLog, SavedStateStore, Stored
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation


class Retractions(Protocol):
    """Links each retraction to the event that it cancels."""

    def find(self, event_id: str, names: Sequence[str] | None, before: int) -> int | None:
        """Returns the number of the latest event with this id, preferring one that still counts.

        It searches the events before the number `before`, in the arrays with these `names`, or in
        all arrays if `names` is None.
        """

    def is_void(self, number: int) -> bool:
        """Whether the event with this number is retracted."""

    def waiting(self, last_number: int) -> list[Stored]:
        """Returns the retractions whose event has not arrived yet."""

    def link(self, retraction: int, target: int) -> list[Stored]:
        """Links a retraction to its target, and returns the events that are retracted or restored.

        An event is restored when its own retraction is retracted.
        """


class Decisions(Protocol):
    """The history of assessments, orders and staff actions."""

    def save_assessment(self, assessment: Assessment, time: float) -> None:
        """Adds the assessment to the array's history."""

    def discard_assessments(self, names: Sequence[str], after_hours: float) -> None:
        """Deletes the assessments after these hours, when the array's hours have gone back."""

    def save_recommendation(self, recommendation: Recommendation, time: float) -> None: ...

    def recommendation(self, identifier: str) -> Recommendation | None: ...

    def save_action(self, action: Document) -> None: ...

    def action(self, number: int) -> Document | None: ...

    def actions(self, recommendation: str) -> list[Document]:
        """Returns the staff's actions on the order with this id, oldest first."""


class Outgoing(NamedTuple):
    number: int
    content: Document


class Outbox(Protocol):
    """Messages that wait to be sent, in one queue for each channel.

    A message is put here in the transaction that decides on it, so a crash cannot lose it.
    """

    def put(self, channel: str, content: Mapping[str, object]) -> None: ...

    def waiting(self, channel: str, limit: int) -> list[Outgoing]: ...

    def channels(self) -> list[str]:
        """Returns the channels that have messages waiting."""

    def remove(self, numbers: Sequence[int]) -> None: ...


class Memory(Protocol):
    """A small key-value table for whatever else must survive a restart."""

    def get(self, name: str) -> str | None: ...

    def set(self, name: str, value: str) -> None: ...


class Scratchpad(Protocol):
    """One short line of text that survives a killed process.

    Writing it costs almost nothing, and neither method raises an error.
    """

    def read(self) -> str: ...

    def write(self, line: str) -> None: ...


@dataclass(frozen=True)
class Store:
    transaction: Callable[[], AbstractContextManager[object]]
    """Opens a transaction, which is durable once its block has ended without an error."""
    events: EventLog
    retractions: Retractions
    saved_states: SavedStateStore
    decisions: Decisions
    outbox: Outbox
    memory: Memory
