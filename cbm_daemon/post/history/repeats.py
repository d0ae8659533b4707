"""Keeps a BSKK that sends its whole state every few seconds from filling the log.

Each such snapshot message is called a *frame* here. A frame that equals the one before it is stored
only where it is evidence:

- about once an hour, to show that the state has lasted;
- after any other report about its array, which the frame may contradict;
- as the last frame before a change, which tells when a unit was last seen working.

A repeat is stored as a heartbeat whose field `unchanged` names the snapshot that it repeats. Where
each unit has a topic of its own (`states`), a unit's unchanged state is mostly left out as well.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import (
    Event,
    EventType,
    FailureEvent,
    HeartbeatEvent,
    MeasurementEvent,
    RecoveryEvent,
    Report,
    Scope,
    SnapshotEvent,
    digest_id,
)
from cbm_daemon.events.parsing import parse_live
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.ports import Store
from cbm_daemon.reliability.structure.levels import Place
from cbm_daemon.state.hours.readings import Clock
from cbm_daemon.state.periods import DAY_HOURS

_SNAPSHOT_CONTENT = ("type", "part", "position", "covers", "failed", "no_reading")
"""The fields of a snapshot that a repeat of it leaves out."""
_RARE_HOURS = 6.0  # A snapshot that follows a longer pause is stored whole.
CONFIRMING_HOURS = 3.0  # For this long after a change, a repeat is stored every hour.
_LEAST_PAUSE_SECONDS = 1.0


class Arrival(NamedTuple):
    event: Event
    topic: str
    time: float


@dataclass
class _SnapshotRun:
    """A run of equal snapshots of one array, or of one node or part type in it."""

    content: tuple[Any, ...]
    snapshot: SnapshotEvent
    digest: str
    first_hours: float
    stored_hours: float
    seen_hours: float
    seen_time: float
    period_seconds: float = 0.0
    unstored: Arrival | None = None
    """The latest frame, if it was held back from the log."""
    overtaken: bool = False
    """Whether another report has come since the last stored frame, so that the next must be stored.
    """


@dataclass
class _LastReports:
    """What BSKK last reported about one array."""

    frames: dict[Scope, _SnapshotRun] = field(default_factory=dict)
    states: dict[Scope, EventType] = field(default_factory=dict)
    """The type of the last event on each unit's own topic."""
    node_hours: dict[tuple[str, int], float] = field(default_factory=dict)
    """The hours at which a working unit was last stored, by part type and top-level node."""
    mode: str | None = None
    stored_hours: float = -1.0


class Repeats:
    """Decides which live events are stored.

    It is kept only in memory, so the first frame after a restart is stored whole.
    """

    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        self._clocks = {name: Clock.of(equipment, name) for name in equipment.arrays}
        self._arrays: dict[str, _LastReports] = defaultdict(_LastReports)
        self._runs: dict[str, _SnapshotRun] = {}
        """The same runs by their scope as it was sent, so that a repeat is found unparsed."""
        self._last_number = 0

    @contextmanager
    def writing(self, store: Store) -> Iterator[None]:
        """Notices whether others have written to the log since this object last did.

        Use it inside a transaction, around the storing of what `take` returns.
        """
        if store.events.last_number() != self._last_number:
            self._overtake_all()  # staff or an import have written
        yield
        self._last_number = store.events.last_number()

    def clear(self) -> None:
        """Forgets all runs, after a failed transaction or a gap, so the next frames are stored
        whole.
        """
        self._arrays.clear()
        self._runs.clear()

    def take(
        self, value: Any, topic: str, time: float, *, states: bool
    ) -> tuple[Event, list[Arrival]]:
        """Parses one JSON value, and returns its event with the list of arrivals to store.

        The list is empty for a repeat that is held back. Before a change, it begins with the frames
        that were held back. Raises EventError for an invalid event.
        """
        frames = self._runs.get(_sent_scope(value)) if _is_frame(value) else None
        if frames and frames.content == _content(value):
            rest = {name: item for name, item in value.items() if name not in _SNAPSHOT_CONTENT}
            rest |= {"type": "heartbeat", "array": frames.snapshot.array}
            rest |= {"unchanged": frames.digest}
            repeat = Arrival(parse_live(self._equipment, rest, time, states=states), topic, time)
            hours = self._hours(repeat)
            if frames.first_hours <= hours < frames.seen_hours + _RARE_HOURS:
                return repeat.event, self._repeated(frames, repeat, hours)
        arrival = Arrival(parse_live(self._equipment, value, time, states=states), topic, time)
        return arrival.event, self._new(arrival, value, states=states)

    def log_last_frames(self, store: Store, now: float) -> None:
        """Stores the held-back frame of each run that has stopped, as the last evidence of its
        state.
        """
        paused = [
            frames
            for frames in self._runs.values()
            if frames.unstored
            and abs(now - frames.seen_time) > max(3 * frames.period_seconds, _LEAST_PAUSE_SECONDS)
        ]
        if paused:
            with store.transaction(), self.writing(store):
                for arrival in self._unstored(paused):
                    store.events.append(*arrival)

    def _repeated(self, frames: _SnapshotRun, repeat: Arrival, hours: float) -> list[Arrival]:
        """Returns the repeat if it is due to be stored, and otherwise holds it back."""
        array = self._arrays[repeat.event.array or ""]
        # An array that reports node by node shares the hourly allowance among them.
        confirming = hours - frames.first_hours <= CONFIRMING_HOURS
        every_hours = 1.0 if confirming else min(len(array.frames), 24)
        due = frames.overtaken or abs(hours - frames.stored_hours) >= every_hours
        # Take the longest of the recent gaps, because frames may come in bunches.
        gap = abs(repeat.time - frames.seen_time)
        frames.period_seconds = max(min(gap, 600.0), 0.9 * frames.period_seconds)
        frames.seen_time = repeat.time
        if due:
            frames.unstored, frames.overtaken = None, False
            frames.stored_hours = frames.seen_hours = hours
            return [repeat]
        if hours >= frames.seen_hours:
            frames.unstored, frames.seen_hours = repeat, hours
        return []

    def _new(self, arrival: Arrival, value: Any, *, states: bool) -> list[Arrival]:
        """Returns what to store for an event that is no repeated frame, and updates the runs."""
        event = arrival.event
        if event.array is None:  # a retraction, which may concern any array
            self._overtake_all()
            return [arrival]
        array, hours = self._arrays[event.array], self._hours(arrival)
        mode = event.mode if isinstance(event, Report) and event.mode is not None else array.mode
        same_mode, array.mode = mode == array.mode, mode
        scope = self._scope_of_state(event)
        if isinstance(event, HeartbeatEvent | MeasurementEvent) and same_mode and scope is None:
            return [arrival]
        if states and scope is not None and same_mode:
            is_due = self._is_node_due(array, event, hours) or abs(hours - array.stored_hours) >= 1
            if array.states.get(scope) == event.type and not is_due:
                return []
            array.states[scope] = event.type
        else:
            array.states.clear()
        array.stored_hours = hours
        before = []
        for frames in array.frames.values():
            if not (same_mode and _apart(frames.snapshot, event)):
                before += self._unstored([frames])
                frames.overtaken = True
        if isinstance(event, SnapshotEvent) and _is_frame(value):
            digest = digest_id(event.serialised()[0])
            frames = _SnapshotRun(_content(value), event, digest, hours, hours, hours, arrival.time)
            array.frames[event.scope] = self._runs[_sent_scope(value)] = frames
        return [*before, arrival]

    def _scope_of_state(self, event: Event) -> Scope | None:
        """Returns the units that the event reports as down, as working or as having no reading."""
        if isinstance(event, FailureEvent | RecoveryEvent):
            return Scope(event.part, tuple(self._place(event).position(event.unit)))
        return event.unread_scope if isinstance(event, HeartbeatEvent) else None

    def _place(self, event: FailureEvent | RecoveryEvent) -> Place:
        return self._equipment.arrays[event.array or ""].structure.places[event.part]

    def _is_node_due(self, array: _LastReports, event: Event, hours: float) -> bool:
        """Whether to store this unchanged recovery, as the daily sign of life of its top-level
        node.

        A node that has really fallen silent then stands out in the log.
        """
        if not isinstance(event, RecoveryEvent) or not (place := self._place(event)).depth:
            return False
        node = (event.part, place.position(event.unit)[0])
        if is_due := abs(hours - array.node_hours.get(node, -math.inf)) >= DAY_HOURS:
            array.node_hours[node] = hours
        return is_due

    def _overtake_all(self) -> None:
        """Makes the next frame of every run, and the next failure of every unit, enter the log."""
        for array in self._arrays.values():
            array.states = {unit: said for unit, said in array.states.items() if said == "recovery"}
            for frames in array.frames.values():
                frames.unstored, frames.overtaken = None, True

    def _unstored(self, runs: list[_SnapshotRun]) -> list[Arrival]:
        found = [frames.unstored for frames in runs if frames.unstored]
        for frames in runs:
            frames.unstored = None
        return found

    def _hours(self, arrival: Arrival) -> float:
        hours = self._clocks[arrival.event.array or ""].hours_of(arrival.event)
        return arrival.time / 3600 if hours is None else hours


def _is_frame(value: Any) -> bool:
    is_snapshot = isinstance(value, dict) and value.get("type") == "snapshot"
    return is_snapshot and "failed" in value and "by" not in value


def _content(value: Document) -> tuple[Any, ...]:
    return value["failed"], value.get("mode"), value.get("no_reading")


def _sent_scope(value: Document) -> str:
    return repr([value.get(name) for name in ("array", "part", "position", "covers")])


def _apart(snapshot: SnapshotEvent, other: Event) -> bool:
    """Whether `other` is a snapshot of different units, so that it cannot contradict this one.

    It may cover another node, or another range of units (`covers`) of the same message.
    """
    if not isinstance(other, SnapshotEvent):
        return False
    words = snapshot.scope.covers, other.scope.covers
    if None not in words and words[0] != words[1]:
        return True
    ours, theirs = snapshot.scope.position or (), other.scope.position or ()
    return ours[: len(theirs)] != theirs[: len(ours)]
