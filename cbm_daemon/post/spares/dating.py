"""Tells which of two entries of the ledger came later, such as a replacement and a count.

The shelf belongs to the whole post, and the arrays' meters cannot be compared, so the calendar
decides. Many entries have no date, or only the date on which they were written down:

- An entry that arrives live with neither a date nor a meter reading happened when it arrived.
- An entry that arrives live with only a reading happened no later than it arrived. It is older
  than a count if the meter had already passed that reading on the day of the count.
- An imported entry with no date is dated between the dated readings on either side of it. Where
  the log has no such readings, it is older than every dated count.
- Entries of one file that lack a date keep the order of their meter, or else of their rows.
"""

import math
from typing import NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.events.event import STAFF_SOURCE, Key, is_from_file
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.times import commissioned_seconds

CLOCKS_AGREE_SECONDS = 300.0
"""A message dated less than this before its arrival is taken to have been sent at once."""
_FINEST_HOURS = 0.01  # the search for the meter's reading on a date stops at this precision


class When(NamedTuple):
    """What the log knows of the time of one event."""

    number: int
    """The event's number in the log."""
    time: float | None
    """The Unix time at which the event happened, or else was written down or sent."""
    is_exact: bool
    """True if the event happened at `time`. Otherwise it may have happened earlier."""
    is_current: bool
    """True if the event came live, and `time` is about when it arrived. Two such events are
    compared by their order of arrival, which holds even if the clock has been reset.
    """
    array: str | None
    key: Key
    has_reading: bool
    """True if the event itself gave the hours in `key`. Otherwise they are the latest known."""
    received: float
    file: str | None
    """A name for the import that brought the event, or None if the event came live."""


class _Dated(NamedTuple):
    """A reading of an hour meter, with its Unix time."""

    hours: float
    time: float


class EventDates:
    """Dates and compares events of the log.

    It caches the readings that it looks up, so make a new `EventDates` after the log has changed.
    """

    def __init__(self, log: EventLog, equipment: Equipment) -> None:
        self._log, self._equipment = log, equipment
        self._found: dict[tuple[str, float, float], tuple[_Dated | None, _Dated | None]] = {}

    def when(self, stored: Stored) -> When:
        """Return what is known of the time of a stored event."""
        zone, array = (
            self._equipment.time_zone,
            self._equipment.current_names.get(stored.array or ""),
        )
        event = parse_stored(self._equipment, array, stored.body)
        hours, received, by_staff = (
            stored.hours or 0.0,
            stored.received,
            stored.source == STAFF_SOURCE,
        )
        file = f"{stored.source} {received}" if is_from_file(stored.source) else None
        has_reading = event.reading is not None or event.at_hours is not None
        time = event.seconds(zone)
        # A staff record is dated when it is typed in. If it gives hours, the work may be older.
        is_exact = (time is not None and not by_staff) or not (has_reading or file)
        config = self._equipment.arrays.get(array or "")
        start = commissioned_seconds(config, zone) if config else None
        if config and start is not None and event.reading is not None and not is_exact:
            time, is_exact = start + (hours - config.commissioned_hours) * 3600, True
        if time is not None or not file:
            arrival = round(received, 6)  # to the microsecond, as an export writes it
            time = arrival if time is None else min(time, arrival)
        delay = 1e-3 if by_staff else CLOCKS_AGREE_SECONDS
        is_current = not file and time is not None and received - time < delay
        place = array, (hours, stored.number), has_reading
        return When(stored.number, time, is_exact, is_current, *place, received, file)

    def is_after(self, entry: When, mark: When) -> bool:
        """Tell whether `entry` happened after `mark`, by the rules at the top of this file."""
        both_current = entry.is_current and mark.is_current
        if entry.time is not None and mark.time is not None and not both_current:
            if mark.is_exact and entry.time < mark.time:
                return False
            if entry.is_exact and entry.time > mark.time:
                return True
        on_one_meter = entry.array is not None and entry.array == mark.array
        if mark.time is None or (entry.file is not None and entry.file == mark.file):
            return entry.key > mark.key if on_one_meter else entry.number > mark.number
        if on_one_meter and entry.has_reading and mark.has_reading:
            return entry.key > mark.key
        if entry.time is None:
            return self._ran_after(entry, mark, mark.time)
        by_arrival = both_current or entry.time == mark.time
        if not (entry.number > mark.number if by_arrival else entry.time > mark.time):
            return False
        if entry.is_exact or entry.array is None:
            return True
        if on_one_meter and mark.is_current:
            return entry.key[0] >= mark.key[0]
        before, _ = self._readings_around(entry.array, mark.time, mark.received)
        return before is None or entry.key[0] >= before.hours

    def latest(self, entries: list[When]) -> When:
        """Return the latest of these entries, which must be in order of arrival.

        An imported entry with no date beats a dated entry only if its meter reading proves it to be
        later.
        """
        found = entries[0]
        for entry in entries[1:]:
            if found.time is None and entry.time is not None:
                found = found if self.is_after(found, entry) else entry
            elif self.is_after(entry, found):
                found = entry
        return found

    def reading_before(self, array: str, moment: When) -> float | None:
        """Return the last dated reading of the array's meter before that moment, if any."""
        if moment.time is None:
            return None
        before, _ = self._readings_around(array, moment.time, math.inf)
        return before.hours if before else None

    def _ran_after(self, undated: When, mark: When, time: float) -> bool:
        """Tell whether the meter reached an undated entry's reading only after this Unix time."""
        if undated.array is None or not undated.has_reading or undated.received <= time:
            return False
        received = max(undated.received, mark.received)
        hours, (before, after) = (
            undated.key[0],
            self._readings_around(undated.array, time, received),
        )
        if before and after:
            share = (time - before.time) / (after.time - before.time)
            return hours > before.hours + share * (after.hours - before.hours)
        if before:  # The meter runs no faster than the calendar.
            return hours > before.hours + (time - before.time) / 3600
        return after is not None and hours >= after.hours

    def _readings_around(
        self, array: str, time: float, received: float
    ) -> tuple[_Dated | None, _Dated | None]:
        """Return the array's last dated reading up to this Unix time, and its first after it.

        Only events that had arrived by `received` are used.
        """
        if (array, time, received) not in self._found:
            self._found[array, time, received] = self._bisect(array, time, received)
        return self._found[array, time, received]

    def _bisect(
        self, array: str, time: float, received: float
    ) -> tuple[_Dated | None, _Dated | None]:
        names = (array, *self._equipment.arrays[array].former_names)
        before, after, low, high = None, None, -1.0, 1e12
        while high - low > _FINEST_HOURS:
            middle = (low + high) / 2
            stored = self._log.first_dated(names, middle, high, received)
            found = self.when(stored) if stored else None
            if found is None or found.time is None:
                high = middle
            elif found.time <= time:
                before, low = _Dated(found.key[0], found.time), found.key[0]
            else:
                after, high = _Dated(found.key[0], found.time), middle
        return before, after
