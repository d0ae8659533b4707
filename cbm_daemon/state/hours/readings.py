"""What one event says about the hours, before it is compared with its neighbours."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import (
    CLOCK_SOURCE,
    STAFF_SOURCE,
    Event,
    MeterEvent,
    MisfitEvent,
    SettlementEvent,
    is_from_file,
)
from cbm_daemon.events.parsing import UNITS_PER_HOUR
from cbm_daemon.events.times import commissioned_seconds, unix_seconds


class Reading(NamedTuple):
    number: int
    """Of the event, in order of arrival."""
    type: str
    hours: float | None
    """What the meter or the calendar read, in hours and without any offset."""
    time: float | None = None
    """BSKK's calendar at that reading, in Unix seconds. It is a check on the meter."""
    received: float = 0.0
    file: str = ""
    """Tells one imported file from another. Empty for what came live."""
    by_staff: bool = False
    true_hours: float | None = None
    """Of a `meter` event: what `hours` stands for."""
    at_hours: float | None = None
    """Where staff have put the event, which is then no reading."""
    settles: str | None = None
    """Of a `settlement`: the code of the doubt."""
    awaits_hours: bool = False
    """A state that BSKK reported without hours, which come on another topic."""
    ahead_of_arrival_hours: float | None = None
    """Of a live message on a calendar clock: how far its own time was ahead of its arrival.

    Infinite if that time could not be right, so that the arrival stands in.
    """
    is_record: bool = False
    """It tells of work or a count, and its time is that of the writing."""

    def hours_without_reading(self, latest_hours: float) -> float:
        return latest_hours if self.at_hours is None else min(self.at_hours, latest_hours)


@dataclass(frozen=True)
class Clock:
    """How one array's hours are told."""

    commissioned_hours: float
    max_jump_hours: float
    units_per_hour: float
    zone: tzinfo
    commissioned_time: float | None
    """In Unix seconds. None if the array has an hour meter."""

    @classmethod
    def of(cls, equipment: Equipment, array: str) -> "Clock":
        config, zone = equipment.arrays[array], equipment.time_zone
        start = commissioned_seconds(config, zone)
        per_hour = UNITS_PER_HOUR[config.meter_unit]
        return cls(config.commissioned_hours, config.max_jump_hours, per_hour, zone, start)

    @cached_property
    def is_calendar(self) -> bool:
        return self.commissioned_time is not None

    def hours_at(self, time: float) -> float:
        """On a calendar clock."""
        assert self.commissioned_time is not None
        return self.commissioned_hours + max(time - self.commissioned_time, 0.0) / 3600

    def hours_of(self, event: Event) -> float | None:
        hours = event.reading
        if not self.is_calendar:
            return None if hours is None else hours / self.units_per_hour
        # The time on what staff record is that of the recording, so hours that they give win.
        time = None if hours is not None and event.by_staff else event.seconds(self.zone)
        return hours if time is None else self.hours_at(time)

    def read(self, number: int, event: Event, source: str, received: float) -> Reading:
        kind = event.stored_type if isinstance(event, MisfitEvent) else event.type
        by_staff = source == STAFF_SOURCE
        is_placed = event.at_hours is not None
        if kind == "retraction" or is_placed or (kind == "meter" and self.is_calendar):
            return Reading(number, kind, None, at_hours=event.at_hours)
        file = f"{source} {received}" if is_from_file(source) else ""
        if isinstance(event, MeterEvent):
            shown = event.shown / self.units_per_hour
            return Reading(number, kind, shown, None, received, file, by_staff, event.true_hours)
        hours, is_calendar = self.hours_of(event), self.is_calendar
        is_dated = event.time is not None and not is_calendar
        reading = Reading(
            number,
            kind,
            hours,
            unix_seconds(event.time, self.zone) if is_dated else None,
            received,
            file,
            by_staff and event.reading is None,
            settles=event.doubt if isinstance(event, SettlementEvent) else None,
            awaits_hours=hours is None and kind != "stock" and not event.by_staff,
            is_record=by_staff or kind in ("replacement", "swap", "stock", "settlement"),
        )
        if source == CLOCK_SOURCE:
            return reading._replace(type="tick")
        if not is_calendar or hours is None or file or by_staff:
            return reading
        is_bad = event.arrived is not None and event.time is not None
        ahead_of_arrival_hours = hours - self.hours_at(received)
        # Whatever its own time says, it was not sent after it arrived.
        time = received + 3600 * min(ahead_of_arrival_hours, 0.0)
        return reading._replace(
            time=time, ahead_of_arrival_hours=math.inf if is_bad else ahead_of_arrival_hours
        )
