"""Runs one array's hour meter over the log, and stores the hours at which each event counts."""

import hashlib
from collections.abc import Iterator
from copy import deepcopy
from itertools import tee

from pydantic import TypeAdapter

from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.ports import SavedStateStore, Stored
from cbm_daemon.engine.saved_states import SavedStates
from cbm_daemon.events.event import OLD_HISTORY_PREFIX, Event, Key
from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.placing import place
from cbm_daemon.state.hours.readings import Clock, Reading
from cbm_daemon.state.hours.retiming import Retiming

_FORMAT = 5
"""Raise this number whenever `HourMeter` changes, or the same readings give other hours."""
_METER = TypeAdapter(HourMeter)


class LogMeter:
    """Joins an array's `HourMeter` to the log and to the meter's saved states.

    The rules for the hours are in `state/hours/`. A new `LogMeter` starts from the last saved
    meter, and `is_behind` until `catch_up` has taken it to the end of the log.
    """

    def __init__(self, log: ArrayLog, store: SavedStateStore) -> None:
        self.clock = clock = Clock.of(log.equipment, log.name)
        fingerprint = hashlib.sha256(repr((_FORMAT, log.names, clock)).encode()).hexdigest()[:16]
        self._log = log
        self._saved = SavedStates(
            store,
            meter_series(log.name),
            fingerprint,
            lambda: HourMeter.new(clock),
            _METER.dump_json,
            _restore,
        )
        self._moved_hours: float | None = None
        self._start_from_saved()

    def place(self, stored: Stored, event: Event, events_to_come: int) -> float:
        """Takes the log's next event, stores the hours at which it counts, and returns them.

        If the event shows that earlier events were misplaced, those are moved in the log too.
        """
        hours, retimings = self._place(self.meter, stored, event)
        for retiming in retimings:
            self._retime(retiming, stored.number - 1)
        if hours != stored.hours:
            self._log.events.move(stored.number, hours)
        self._number = stored.number
        self._saved.count(event)
        if self._saved.is_due(events_to_come):
            self.save()
        return hours

    def would_place(self, stored: Stored, event: Event) -> float:
        """Returns the hours that `place` would return, but changes nothing."""
        return self._place(deepcopy(self.meter), stored, event)[0]

    def take_moved_hours(self) -> float | None:
        """Returns the lowest hours from or to which an event has moved since the last call."""
        hours, self._moved_hours = self._moved_hours, None
        return hours

    def go_back_before(self, number: int) -> None:
        """Goes back to a meter that was saved before this event, which was retracted or restored.

        Call `catch_up` afterwards.
        """
        self._saved.discard(_key(number))
        if number <= self._number:
            self._start_from_saved()
        self.is_behind = True

    def catch_up(self, last_number: int) -> Iterator[None]:
        """Places the events that the meter has not yet seen, and yields after each."""
        for stored, event in self._log.arrivals(self._number, last_number):
            self._note_move(stored.hours, self.place(stored, event, last_number - stored.number))
            yield
        self._number, self.is_behind = last_number, False

    def save(self) -> None:
        self._saved.save(_key(self._number), self.meter)

    def _start_from_saved(self) -> None:
        key, self.meter = self._saved.start_from_newest()
        self._number = max(int(key[0]), 0)
        """The number of the last event that the meter has seen."""
        self.is_behind = True

    def _place(
        self, meter: HourMeter, stored: Stored, event: Event
    ) -> tuple[float, list[Retiming]]:
        reading = self._reading(stored, event)
        if stored.source.startswith(OLD_HISTORY_PREFIX):  # The import has fixed its hours.
            meter.reach(stored.hours or 0.0, reading.hours)
            return stored.hours or 0.0, []
        return place(meter, reading, self.clock)

    def _reading(self, stored: Stored, event: Event) -> Reading:
        return self.clock.read(stored.number, event, stored.source, stored.received)

    def _retime(self, retiming: Retiming, last_number: int) -> None:
        """Moves the events from `retiming.since_number` up to `last_number` to their new hours."""
        # A meter that was saved since then would not know that the events before it have moved.
        self._saved.discard(_key(retiming.since_number))
        arrivals = self._log.arrivals(retiming.since_number - 1, last_number)
        movable, again = tee(a for a in arrivals if not a[0].source.startswith(OLD_HISTORY_PREFIX))
        readings = (self._reading(stored, event) for stored, event in again)
        for (stored, _), hours in zip(movable, retiming.placed(readings), strict=True):
            if hours != stored.hours:
                self._log.events.move(stored.number, hours)
                self._note_move(stored.hours, hours)

    def _note_move(self, before: float | None, after: float) -> None:
        if before != after:
            known = (before, after, self._moved_hours)
            self._moved_hours = min(hours for hours in known if hours is not None)


def meter_series(array: str) -> str:
    """The name of the series in which the array's meter is saved."""
    return f"{array}/meter"


def _key(number: int) -> Key:
    """Makes the key of a saved meter, in which the event's number stands in for the hours."""
    return float(number), 0


def _restore(content: bytes) -> HourMeter | None:
    try:
        return _METER.validate_json(content)
    except ValueError:
        return None
