"""Plays a post's own recorded failures back to the daemon, with a simulated crew."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Entry, FailureEvent, Key, ReplacementEvent, Unit
from cbm_daemon.events.locating import locate
from cbm_daemon.events.payloads import Document
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import DAY_HOURS


@dataclass(frozen=True)
class History:
    """An array's recorded failures, without its recorded repairs, ready to be played back."""

    start_hours: float
    end_hours: float
    events: Sequence[Document]
    """The failures, the changes of mode and at most one other heartbeat a day, in order of hours.
    """

    @property
    def failures(self) -> int:
        return sum(event["type"] == "failure" for event in self.events)


def history_of(equipment: Equipment, array: str, entries: Iterable[Entry]) -> History:
    """Extracts the history from an array's log.

    Only the failures that the estimates count are kept, so false and repeated reports are left out.

    A log that has no replacement at all is taken to be a mere list of failures. If it names a
    failed position again after more than a day, the unit must have been replaced and have failed
    again. This rule is not used if any unit was ever unpowered, because a BSKK that reports
    unpowered units also repeats its failed units at each standby.
    """
    state = ArrayState.new(equipment, array, whole_record=True)
    timed: list[tuple[Key, Document]] = []
    last_named: dict[Unit, float] = {}
    failed_again: list[tuple[Key, Unit]] = []
    is_mere_list, heartbeat_day, mode = True, -1.0, None
    for entry in entries:
        if isinstance(event := entry.event, FailureEvent):
            part, unit = event.part, event.unit
            silent_hours = entry.hours - last_named.get((part, unit), entry.hours)
            if unit in state.parts[part].open_failures and silent_hours > DAY_HOURS:
                failed_again.append((entry.key, (part, unit)))
            last_named[part, unit] = entry.hours
        state.apply(entry)
        has_unpowered_units = any(units.excused for units in state.parts.values())
        is_mere_list &= not (isinstance(event, ReplacementEvent) or has_unpowered_units)
        passes_time = (
            not isinstance(event, FailureEvent) and entry.hours // DAY_HOURS > heartbeat_day
        )
        if passes_time or state.clock.mode != mode:
            heartbeat_day, mode = entry.hours // DAY_HOURS, state.clock.mode
            timed.append((entry.key, {"type": "heartbeat", **({"mode": mode} if mode else {})}))
    failed = [
        (life.failed.key, (part, life.unit))
        for part in state.parts
        for life in state.lives(part)
        if life.failed and life.entry_age_hours is not None
    ]
    for key, (part, unit) in sorted(failed + (failed_again if is_mere_list else [])):
        timed.append(
            (key, {"type": "failure", "part": part, "position": state.position(part, unit)})
        )
    timed.sort(key=lambda pair: pair[0])
    unwatched_hours = min(units.census.watched_hours for units in state.parts.values())
    start_hours = (
        state.config.watched_from_hours or state.config.commissioned_hours + unwatched_hours
    )
    events = [fields | {"array": array, "hours": key[0]} for key, fields in timed]
    return History(start_hours, state.hours, events)


class Playback:
    """Takes the place of `Bskk`, and yields the events of a `History`.

    The simulated crew may replace a unit later than the real crew did. If that position's next
    recorded failure comes while the unit is still down, the failure is dropped.
    """

    def __init__(self, equipment: Equipment, array: str, history: History) -> None:
        self.array, self.hours = array, history.start_hours
        self._structure, self._parts = equipment.arrays[array].structure, equipment.parts
        self._events, self._played = history.events, 0
        self._down: set[Unit] = set()

    def copy(self) -> "Playback":
        twin = copy.copy(self)
        twin._down = set(self._down)
        return twin

    def run_until(self, hours: float) -> Iterator[Document]:
        while self._played < len(self._events) and self._events[self._played]["hours"] <= hours:
            event = self._events[self._played]
            self._played, self.hours = self._played + 1, max(self.hours, event["hours"])
            if event["type"] != "failure":
                yield event
            elif (unit := locate(self._structure, event)) not in self._down:
                self._down.add(unit)
                yield event
        self.hours = max(self.hours, hours)

    def replace(self, units: Sequence[Mapping[str, Any]]) -> Document:
        for part, unit in (locate(self._structure, dict(item)) for item in units):
            size = self._parts[part].units_per_module
            self._down -= {(part, unit - unit % size + member) for member in range(size)}
        return {"type": "replacement", "array": self.array, "hours": self.hours, "units": units}
