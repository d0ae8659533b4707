"""Keeps an old history that is imported late at the hours that its own file gives it."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from cbm_daemon.events.event import IMPORT_PREFIX, Event
from cbm_daemon.events.times import event_seconds
from cbm_daemon.state.hours.hour_meter import HourMeter
from cbm_daemon.state.hours.mark import WEEK_HOURS
from cbm_daemon.state.hours.placing import place, place_all
from cbm_daemon.state.hours.readings import LATE_HOURS, Clock, Reading

WhichMeter = Literal["old", "present"]


@dataclass
class ImportedArray:
    """One array during an import. Show it each file whole, and then its events one by one."""

    clock: Clock
    meter: HourMeter
    """A copy of the post's, which follows the import."""
    first_hours: float
    """At which the log begins."""
    last_received: float
    which_meter: WhichMeter | None = None
    """Off which the file was read. Without times or the user's word, it is a guess."""
    guessed: bool = False
    _hours: dict[int, float] = field(default_factory=dict)
    """By the event's row in the file, as the file alone gives them. Empty if it is new."""
    _is_old: bool = False
    _first_read: float = 0
    """The row of the file's first reading."""

    def survey(self, readings: list[Reading], which: WhichMeter | None) -> None:
        """Of the file's events that count, numbered by their rows."""
        read = [reading for reading in readings if reading.hours is not None]
        self._hours, self.guessed = {}, False
        self._first_read = read[0].number if read else math.inf
        if not read or self.clock.is_calendar:
            return
        if which is None and self._goes_on(read):
            return
        self.which_meter = which or self._guess_meter(read)
        own = HourMeter.new(self.clock)
        if self.which_meter == "present":
            own.mark = replace(own.mark, offset_hours=self.meter.mark.offset_hours)
        hours = place_all(own, readings, self.clock)
        first = hours[read[0].number]
        self._hours = {n: first if n < read[0].number else h for n, h in hours.items()}
        dated = read[0].time is not None and self._present_time is not None
        self._is_old = bool(which) or dated or own.hours <= self.first_hours

    def old_hours(self, row: int, event: Event) -> float | None:
        """The hours at which the event should stay. None if the post's meter should place it."""
        reading, meter = self.read(row, event), self.meter
        own = self._hours.get(row) if event.counted_hours is None else event.counted_hours
        if event.type == "retraction" or (self.clock.is_calendar and event.counted_hours is None):
            return None
        if own is None:
            return self._by_its_date(event) if row < self._first_read else None
        if reading.hours is None or reading.true_hours is not None:
            return own if own < meter.hours else None
        differs = not math.isclose(own, reading.hours + meter.mark.offset_hours, abs_tol=1e-6)
        if self.clock.is_calendar:
            return own if differs else None
        if event.counted_hours is not None and not (self._hours and differs):
            return own if own < meter.hours and (differs or own == reading.hours) else None
        if self.which_meter == "present":
            return None
        return own if differs or (self._is_old and own < self._sure_hours) else None

    def follow(self, number: int, event: Event, old_hours: float | None) -> None:
        """The event has been logged."""
        if old_hours is None:
            place(self.meter, self.read(number, event), self.clock)
        else:
            self.meter.reach(old_hours)

    def read(self, number: int, event: Event) -> Reading:
        return self.clock.read(number, event.fields, IMPORT_PREFIX, 0.0)

    @property
    def _present_time(self) -> float | None:
        former = self.meter.former
        return self.meter.mark.time or (former.time if former else None)

    @property
    def _sure_hours(self) -> float:
        """The file must be able to refute a wild reading at the end of the log."""
        jump = self.meter.jump
        if jump and not jump.agreeing and (jump.doubted or jump.before.is_steady):
            return jump.before.hours
        return self.meter.hours

    def _goes_on(self, read: list[Reading]) -> bool:
        """Whether the file begins where the log ends."""
        first, offset = read[0], self.meter.mark.offset_hours
        times = [reading.time for reading in read if reading.time is not None]
        if times and self._present_time is not None:
            return min(times) >= self._present_time
        if first.true_hours is not None:
            return first.true_hours >= self._sure_hours
        lowest, highest = _extremes(read)
        if lowest + offset < self._sure_hours - (LATE_HOURS if offset else 0.0):
            return False
        if not offset or highest > self.meter.hours:
            return True
        # A file cannot be far ahead of a BSKK that reports live.
        ahead = highest + offset - self.meter.hours
        if self.meter.file and highest > self.first_hours:
            self.which_meter, self.guessed = "present", ahead > WEEK_HOURS
            return True
        return ahead <= (WEEK_HOURS if self.meter.file else LATE_HOURS)

    def _guess_meter(self, read: list[Reading]) -> WhichMeter:
        meter, offset = self.meter, self.meter.mark.offset_hours
        if not offset or meter.former is None or any(r.true_hours is not None for r in read):
            return "old"
        times = [reading.time for reading in read if reading.time is not None]
        lowest, highest = _extremes(read)
        fits = lowest + offset >= meter.former.hours - LATE_HOURS
        if times and meter.former.time is not None:
            return "present" if fits and min(times) > meter.former.time else "old"
        if times and meter.mark.time is not None:
            elapsed = (meter.mark.time - min(times)) / 3600
            agrees = abs(meter.hours - lowest - offset - elapsed) <= LATE_HOURS + elapsed / 2
            return "present" if fits and agrees else "old"
        self.guessed = True
        fits = fits and highest + offset <= meter.hours + LATE_HOURS
        return "present" if fits and highest > self.first_hours else "old"

    def _by_its_date(self, event: Event) -> float | None:
        """Work without hours and without neighbours, as early as its date allows."""
        time = event_seconds(event.fields, self.clock.zone)
        if event.type != "replacement" or time is None:
            return None
        hours_ago = (min(self._present_time or math.inf, self.last_received) - time) / 3600
        if hours_ago <= LATE_HOURS:
            return None
        return max(self.meter.hours - hours_ago, self.clock.commissioned_hours)


def _extremes(read: list[Reading]) -> tuple[float, float]:
    hours = [reading.hours or 0.0 for reading in read]
    return min(hours), max(hours)
