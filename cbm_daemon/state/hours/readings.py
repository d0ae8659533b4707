"""Picks out what one event says about time, before it is compared with other events."""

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
    """What one event says about time. An event without hours has a `Reading` too."""

    number: int
    """The event's number in the log, which follows the order of arrival."""
    type: str
    hours: float | None
    """What the meter or the calendar read, in hours and without any offset."""
    time: float | None = None
    """BSKK's calendar at that reading, in Unix seconds. It is a check on the meter."""
    received: float = 0.0
    """When the daemon stored the event, in Unix seconds by its own clock."""
    file: str = ""
    """Tells one imported file from another. It is empty for an event that came live."""
    by_staff: bool = False
    true_hours: float | None = None
    """For a `meter` event, the operating hours for which staff say that `hours` stands."""
    at_hours: float | None = None
    """The hours at which staff have placed the event in the history. They are no meter reading."""
    settles: str | None = None
    """For a `settlement`, the code of the doubt that it answers."""
    awaits_hours: bool = False
    """Whether BSKK sent the report without hours, as when the hours come on another topic."""
    ahead_of_arrival_hours: float | None = None
    """For a live message on a calendar clock, how far its date was ahead of its arrival.

    It is infinite if the date was impossible, so that the time of arrival was used instead.
    """
    is_record: bool = False
    """Whether the event records work, a count or an answer.

    Its date is then that of the writing, which may be days after the work, and is no check on the
    meter.
    """

    def hours_without_reading(self, latest_hours: float) -> float:
        """Where the event counts if its reading is not used: at the latest hours, or `at_hours`."""
        return latest_hours if self.at_hours is None else min(self.at_hours, latest_hours)


@dataclass(frozen=True)
class Clock:
    """The settings by which an array's hours are told: from an hour meter, or from the calendar."""

    commissioned_hours: float
    max_jump_hours: float
    units_per_hour: float
    zone: tzinfo
    commissioned_time: float | None
    """On a calendar clock, the date of commissioning in Unix seconds. With a meter it is None."""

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
        """Converts a Unix time into operating hours. It works only on a calendar clock."""
        assert self.commissioned_time is not None
        return self.commissioned_hours + max(time - self.commissioned_time, 0.0) / 3600

    def hours_of(self, event: Event) -> float | None:
        """The hours that the event gives by its reading or its date, without the meter's offset."""
        hours = event.reading
        if not self.is_calendar:
            return None if hours is None else hours / self.units_per_hour
        # A staff record is dated when it is written, so any hours that it gives come first.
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
        # Whatever its date says, a message cannot have been sent after it arrived.
        time = received + 3600 * min(ahead_of_arrival_hours, 0.0)
        return reading._replace(
            time=time, ahead_of_arrival_hours=math.inf if is_bad else ahead_of_arrival_hours
        )
