"""Reads one array's log twice: for the times of its events, and to replay the events."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.ports import Stored
from cbm_daemon.events.event import (
    BEGINNING,
    STAFF_SOURCE,
    Entry,
    Event,
    HeartbeatEvent,
    MeasurementEvent,
    is_from_file,
)
from cbm_daemon.events.times import commissioned_seconds
from cbm_daemon.reporting.dating import Stamp

_ROUTINE_STEP_HOURS = 1.0


@dataclass(frozen=True)
class LogReading:
    """The events that the daemon has decided on, at the hours that the daemon gave them."""

    log: ArrayLog
    last_number: int

    @cached_property
    def stamps(self) -> list[Stamp]:
        """The time of each event that the report uses, in order of the keys.

        Heartbeats are most of a log, so they are thinned to one an hour. A heartbeat that changes
        the mode is always kept, and so is the log's last event.
        """
        stamps, mode, taken_hours = [], None, -math.inf
        passed_over: tuple[Stored, Event] | None = None
        for hours, number in self.log.keys(BEGINNING, self.last_number):
            stored, event = self.log.read(number)
            is_heartbeat = isinstance(event, HeartbeatEvent)
            new_mode = (event.mode or mode) if isinstance(event, HeartbeatEvent) else mode
            is_quiet = is_heartbeat and _is_routine(event) and new_mode == mode
            if is_quiet and hours < taken_hours + _ROUTINE_STEP_HOURS:
                passed_over = stored, event
                continue
            stamps.append(self._stamp(stored, event))
            taken_hours, passed_over, mode = hours, None, new_mode
        return [*stamps, self._stamp(*passed_over)] if passed_over else stamps

    def entries(self) -> Iterator[Entry]:
        """Yield the events that have a stamp, ready to be applied to a state."""
        numbers = {stamp.key[1] for stamp in self.stamps}
        return self.log.entries(BEGINNING, self.last_number, among=numbers)

    def _stamp(self, stored: Stored, event: Event) -> Stamp:
        equipment, key = self.log.equipment, (stored.hours or 0.0, stored.number)
        config, zone = equipment.arrays[self.log.name], equipment.time_zone
        if (start := commissioned_seconds(config, zone)) is not None:
            seconds = start + (key[0] - config.commissioned_hours) * 3600
            return Stamp(key, seconds, False, _is_routine(event))
        given = event.seconds(zone)
        by_arrival = given is None or event.arrived is not None or stored.source == STAFF_SOURCE
        # The day on which a file was imported says nothing of its events.
        arrival = None if is_from_file(stored.source) else stored.received
        return Stamp(key, given or arrival, by_arrival, _is_routine(event))


def _is_routine(event: Event) -> bool:
    if isinstance(event, HeartbeatEvent):
        return event.unchanged is None and event.misfit is None
    return isinstance(event, MeasurementEvent)
