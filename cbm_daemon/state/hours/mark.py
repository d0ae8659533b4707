"""A believed reading, against which the next ones are judged."""

from dataclasses import dataclass

from cbm_daemon.state.hours.readings import LATE_HOURS, Reading

WEEK_HOURS, MONTH_HOURS, YEAR_HOURS = 168.0, 720.0, 8760.0
_CLOCK_JITTER_HOURS = 30 / 3600
_MOST_GAIN_HOURS = 12.0  # whole-hour readings, summer time and a corrected clock stay within it
_FAST_LAPSE_HOURS = 72.0
_STEADY_STEP_HOURS = 100.0  # daily reports, of which a few in a row may be lost


@dataclass(frozen=True)
class Mark:
    """The last reading that was believed, and how the meter had run until then."""

    hours: float
    offset_hours: float = 0.0
    time: float | None = None
    step_hours: float = 0.0
    steady_readings: int = 0
    """In a row, each within a few days of the one before."""
    paced_hours: float = 0.0
    """In which the meter has been seen to run no faster than the calendar."""
    gained_hours: float = 0.0
    """On the calendar, lately."""
    fast_until_hours: float = -1.0

    @property
    def is_steady(self) -> bool:
        return self.steady_readings >= 10

    def elapsed_hours(self, reading: Reading) -> float | None:
        if reading.time is None or self.time is None:
            return None
        return (reading.time - self.time) / 3600

    def is_dated_before(self, reading: Reading) -> bool:
        return (self.elapsed_hours(reading) or 0.0) > _CLOCK_JITTER_HOURS

    def explains_as_late(self, reading: Reading, hours: float) -> bool:
        """A reboot can set the calendar back with the meter, so the two must roughly agree."""
        elapsed, behind = self.elapsed_hours(reading), self.hours - hours
        if elapsed is None or elapsed > 0 or behind < 0:
            return False
        return behind - LATE_HOURS <= -elapsed <= 10 * behind + YEAR_HOURS

    def advanced(self, reading: Reading, hours: float) -> "Mark":
        step, elapsed = hours - self.hours, self.elapsed_hours(reading)
        paced, gained, fast_until = self.paced_hours, self.gained_hours, self.fast_until_hours
        time = reading.time
        if self.time is not None and time is None:
            # At least so much has passed, unless the step is a slip. A long one is not dated.
            time = self.time + 3600 * step if step <= LATE_HOURS else None
        elif elapsed is not None and elapsed >= -LATE_HOURS:
            paced = paced + step if step <= elapsed + 1 else 0.0
            # Time in hand is kept, for a gateway may date a backlog when it delivers it.
            gained = max(gained + step - 1.05 * elapsed, -_FAST_LAPSE_HOURS)
            dates_only = elapsed % 24 in (0, 1, 23)
            most = _MOST_GAIN_HOURS + 24 * (dates_only and elapsed != 1)
            if gained > most:
                gained, fast_until = _MOST_GAIN_HOURS, hours + _FAST_LAPSE_HOURS
        steady = self.steady_readings + 1 if step <= _STEADY_STEP_HOURS else 0
        step = step or self.step_hours
        return Mark(hours, self.offset_hours, time, step, steady, paced, gained, fast_until)
