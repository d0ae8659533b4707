"""What the core needs of a database. Every method may raise StorageError."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cbm_daemon.assessment.model import Assessment
from cbm_daemon.engine.ports import EventLog, SavedStateStore, Stored
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation


class Retractions(Protocol):
    def find(self, event_id: str, names: Sequence[str] | None, before: int) -> int | None:
        """The latest event with this id, preferring one that still counts."""

    def is_void(self, number: int) -> bool: ...

    def waiting(self, last_number: int) -> list[Stored]:
        """The retractions whose event has not arrived."""

    def link(self, retraction: int, target: int) -> list[Stored]:
        """The events that this makes void, or valid again."""


class Decisions(Protocol):
    def save_assessment(self, assessment: Assessment, time: float) -> None:
        """Adds it to the array's history."""

    def discard_assessments(self, names: Sequence[str], after_hours: float) -> None:
        """Those made at hours that have turned out to be wrong."""

    def save_recommendation(self, recommendation: Recommendation, time: float) -> None: ...

    def recommendation(self, identifier: str) -> Recommendation | None: ...

    def save_action(self, action: Document) -> None: ...

    def action(self, number: int) -> Document | None: ...

    def actions(self, recommendation: str) -> list[Document]:
        """Oldest first."""


class Outgoing(NamedTuple):
    number: int
    content: Document


class Outbox(Protocol):
    def put(self, channel: str, content: Mapping[str, object]) -> None: ...

    def waiting(self, channel: str, limit: int) -> list[Outgoing]: ...

    def channels(self) -> list[str]:
        """Those for which something waits."""

    def remove(self, numbers: Sequence[int]) -> None: ...


class Memory(Protocol):
    """Small named records that must outlive a restart."""

    def get(self, name: str) -> str | None: ...

    def set(self, name: str, value: str) -> None: ...


class Scratchpad(Protocol):
    """One short line that outlives a killed process, at almost no cost. It raises nothing."""

    def read(self) -> str: ...

    def write(self, line: str) -> None: ...


@dataclass(frozen=True)
class Store:
    transaction: Callable[[], AbstractContextManager[object]]
    """Durable once it has been left without an error."""
    events: EventLog
    retractions: Retractions
    saved_states: SavedStateStore
    decisions: Decisions
    outbox: Outbox
    memory: Memory
