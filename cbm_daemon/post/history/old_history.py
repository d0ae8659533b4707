"""Gives fixed operating hours to imported events that today's meter would misplace.

There are two main cases. A file may have been read off an earlier meter, and have no dates to show
that. Or an export may have rows that counted at other hours than their readings.
"""

import math
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import dropwhile
from typing import Literal

from cbm_daemon.events.event import IMPORT_PREFIX, Event, RetractionEvent
from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.placing import place, place_all
from cbm_daemon.state.hours.readings import Clock, Reading
from cbm_daemon.state.periods import PAUSE_HOURS

WhichMeter = Literal["old", "present"]


@dataclass
class ImportedArray:
    """Follows one array's meter during an import.

    For each file, call `survey` once. Then call `old_hours` and `follow` for each event in turn.
    """

    clock: Clock
    meter: HourMeter
    """A copy of the array's meter, which the imported events move on."""
    which_meter: WhichMeter | None = None
    guessed: bool = False
    """Whether the file was taken to be of the old meter on the evidence of its readings alone."""
    _hours: dict[int, float] = field(default_factory=dict)
    """The fixed hours of the file's events, by row."""

    def survey(self, readings: list[Reading], which: WhichMeter | None) -> None:
        """Decides which meter a file was read off, unless `which` says so, and fixes its rows'
        hours.

        `readings` are those of the file's events that count, numbered by their rows.
        """
        self.guessed = False
        self.which_meter = which or self._meter_of(readings)
        if self.which_meter == "old" and not self.clock.is_calendar:
            self._hours = place_all(HourMeter.new(self.clock), readings, self.clock)
            return
        # Work without hours counts with the rows before it, even if the log has those already.
        hours = place_all(deepcopy(self.meter), readings, self.clock)
        after_first = dropwhile(lambda reading: reading.hours is None, readings)
        rows = (reading.number for reading in after_first if reading.hours is None)
        self._hours = {row: hours[row] for row in rows if hours[row] <= self.meter.hours}

    def old_hours(self, row: int, event: Event) -> float | None:
        """Returns the hours at which the event must count, or None if the meter should place it."""
        if (counted := event.counted_hours) is None or isinstance(event, RetractionEvent):
            return self._hours.get(row)
        read = self.read(row, event).hours
        hours = self.meter.hours if read is None else read + self.meter.mark.offset_hours
        is_plain = math.isclose(counted, hours, abs_tol=1e-6) and counted >= self.meter.hours
        return None if is_plain else counted

    def follow(self, number: int, event: Event, old_hours: float | None) -> bool:
        """Moves the meter past a logged event, and returns whether the event lies in the log's
        past.
        """
        reading, meter = self.read(number, event), self.meter
        if old_hours is None:
            hours, _ = place(meter, reading, self.clock)
            return hours < meter.hours and meter.mark.file != reading.file
        meter.reach(old_hours, reading.hours)
        return old_hours < meter.hours

    def read(self, number: int, event: Event) -> Reading:
        return self.clock.read(number, event, IMPORT_PREFIX, math.inf)

    def _meter_of(self, readings: list[Reading]) -> WhichMeter | None:
        meter, mark = self.meter, self.meter.mark
        if any((r.true_hours or math.inf) < mark.hours - PAUSE_HOURS for r in readings):
            return "old"  # The file sets the meter to hours that the array passed long ago.
        read = [reading for reading in readings if reading.hours is not None]
        if not (read and meter.restarts):
            return None
        former, highest = meter.restarts[-1].before, max(r.hours or 0.0 for r in read)
        if former.elapsed_hours(read[0]) is not None:
            return None
        is_ahead = highest + mark.offset_hours > mark.hours + PAUSE_HOURS
        self.guessed = is_ahead and highest + former.offset_hours <= former.hours
        return "old" if self.guessed else None
