"""Validates incoming messages, and commits their events to the log.

A message that cannot be read is stored as rejected, with the reason. Nothing is decided here:
`Post.step` reads the log afterwards. So a fault in the calculations cannot lose an event.
"""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog
from cbm_daemon.errors import EventError, StorageError
from cbm_daemon.events.event import Event, RetractionEvent, StockEvent
from cbm_daemon.events.mapping import Mapping, topic_pattern
from cbm_daemon.events.mapping.messages import LEFT_OUT, Translator, unpack
from cbm_daemon.events.parsing import parse_live
from cbm_daemon.post.history.duplicates import is_redelivered, read_again
from cbm_daemon.post.history.rejections import array_named, note_rejections
from cbm_daemon.post.history.repeats import Arrival, Repeats
from cbm_daemon.post.ports import Store

_MOST_REJECTS = 1000  # stored from one message; the others are counted


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    """The broker replayed this message, so it is no sign that BSKK is alive."""
    fatal: bool = False
    """The daemon has died twice while reading this message, so it is rejected unread."""


@dataclass(frozen=True)
class Sources:
    """The topics on which events arrive: our own `topic`, and those of the site's mappings."""

    topic: str
    mappings: Sequence[Mapping] = ()

    @property
    def filters(self) -> tuple[str, ...]:
        theirs = [mapping.subscription for mapping in self.mappings if mapping.subscription]
        return tuple(dict.fromkeys([self.topic, *theirs]))

    def mapping_for(self, topic: str) -> Mapping | None:
        """Returns the mapping for this topic, or None if its messages are in our own format.

        Raises EventError if the topic is no longer configured, although the broker's session still
        delivers it.
        """
        for mapping in self.mappings:
            if mapping.covers(topic):
                return mapping
        if topic != self.topic and not topic_pattern(self.topic).fullmatch(topic):
            raise EventError("the configuration no longer names this topic")
        return None


@dataclass
class Receipt:
    """What became of the messages of one call to `receive`."""

    accepted: dict[int, Event] = field(default_factory=dict)
    """The events that were stored, by their number in the log."""
    duplicates: int = 0
    rejected: int = 0
    reasons: list[tuple[str, str]] = field(default_factory=list)
    """The topic and the reason of each rejection that was stored."""
    heard: set[str] = field(default_factory=set)
    """The arrays whose BSKK has just reported, even if only with a duplicate."""


def receive(
    store: Store,
    equipment: Equipment,
    sources: Sources,
    groups: Iterable[Sequence[Message]],
    time: float,
    repeats: Repeats | None = None,
) -> Receipt:
    """Stores the messages in one transaction. Once it returns, they may be acknowledged.

    Each group is read to its end before the next is asked for, which lets `FatalMessages` note
    which group is being read. Pass the post's `repeats` to keep unchanged snapshots out of the log.
    """
    intake = _Intake(store.events, equipment, time, repeats)
    try:
        with store.transaction():
            with repeats.writing(store) if repeats else nullcontext():
                for message in chain.from_iterable(groups):
                    intake.take(message, sources)
            if intake.rejected:
                note_rejections(store, intake.rejected, time, intake.rejected_after)
    except BaseException:
        if repeats:
            repeats.clear()
        raise
    return intake.receipt


@dataclass
class _Intake:
    log: EventLog
    equipment: Equipment
    time: float
    repeats: Repeats | None
    receipt: Receipt = field(default_factory=Receipt)
    rejected: Counter[str] = field(default_factory=Counter)
    """The number of rejections, by the array for which they were meant."""
    rejected_after: int = 0
    """The number of the log's last event at the last rejection."""
    _taken: int = 0

    def take(self, message: Message, sources: Sources) -> None:
        if message.retained and not message.payload:
            return
        try:
            if message.fatal:
                raise EventError("the daemon died twice while it read this message")
            mapping = sources.mapping_for(message.topic)
            values = unpack(message.payload, mapping)
        except Exception as error:  # even a fault of ours must not let one message block the rest
            self._count_rejection(None)
            self._keep(message.topic, message.payload, _reason(error))
            return
        translate = Translator(self.equipment, mapping, message.topic)
        most_kept = self.receipt.rejected + _MOST_REJECTS
        for place, value in enumerate(values, start=1):
            fields = value
            try:
                if (fields := translate(value)) is not LEFT_OUT:
                    self._accept(fields, message, states=bool(mapping and mapping.states))
            except StorageError:
                raise
            except Exception as error:
                self._count_rejection(fields)
                if len(values) == 1:
                    self._keep(message.topic, message.payload, _reason(error))
                elif self.receipt.rejected <= most_kept:
                    self._keep(message.topic, _as_bytes(value), f"event {place}: {_reason(error)}")

    def _accept(self, value: Any, message: Message, *, states: bool) -> None:
        # Each event gets an arrival time of its own. Otherwise two equal messages that are dated
        # by their arrival would be taken for duplicates when they are committed together.
        time, self._taken = self.time + 2e-6 * self._taken, self._taken + 1
        if self.repeats:
            event, arrivals = self.repeats.take(value, message.topic, time, states=states)
        else:
            event = parse_live(self.equipment, value, time, states=states)
            arrivals = [Arrival(event, message.topic, time)]
        is_new = False
        for arrival in arrivals:  # the event itself is the last
            is_new = self._store(arrival, retained=message.retained)
        self.receipt.duplicates += not is_new
        is_from_bskk = not isinstance(event, StockEvent | RetractionEvent)
        if event.array and is_from_bskk and not message.retained:
            self.receipt.heard.add(event.array)

    def _store(self, arrival: Arrival, *, retained: bool) -> bool:
        event, topic, time = arrival
        if is_redelivered(self.log, event, retained=retained):
            return False
        number = self.log.append(event, topic, time)
        if number is None and not retained and (again := read_again(self.log, event, time)):
            event, number = again, self.log.append(again, topic, time)
        if number is not None:
            self.receipt.accepted[number] = event
        return number is not None

    def _count_rejection(self, value: Any) -> None:
        self.receipt.rejected += 1
        self.rejected[array_named(self.equipment, value)] += 1
        self.rejected_after = self.log.last_number()

    def _keep(self, topic: str, content: bytes, reason: str) -> None:
        reason = reason.encode(errors="backslashreplace").decode()
        self.log.reject(content, reason, topic, self.time)
        self.receipt.reasons.append((topic, reason))


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, EventError) else f"unreadable: {error!r}"


def _as_bytes(value: Any) -> bytes:
    try:
        return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace")
    except RecursionError:
        return b"(nested too deeply to keep)"
