"""The simulated hour meter and clock, with which BSKK stamps its messages."""

import math
from datetime import UTC, datetime

from cbm_daemon.events.payloads import Document
from cbm_daemon.simulation.untidy.habits import Habits

_TIME_AT_HOUR_0 = 946_684_800  # the first of January 2000


def unix_time(hours: float) -> float:
    """Converts true hours into Unix time. The simulated radar runs all day, every day."""
    return _TIME_AT_HOUR_0 + round(hours * 3600)


def iso_time(hours: float) -> str:
    return datetime.fromtimestamp(unix_time(hours), UTC).isoformat()


class Meter:
    def __init__(self, habits: Habits) -> None:
        self._habits = habits
        self._zero_hours = 0.0
        self._clock_error_hours = 0.0
        self._time_style = habits.random.choice(["iso", "seconds", "milliseconds", "none"])
        """Each BSKK writes the time in its own way, and some have no calendar."""

    @property
    def has_calendar(self) -> bool:
        """Whether this BSKK puts a `time` in its messages."""
        return bool(self._time_style != "none")

    def step_clock(self) -> None:
        """Sets BSKK's clock 3 hours or 2 months wrong. If it is wrong already, puts it right."""
        error_hours = float(self._habits.random.choice([-1440, -3, 3]))
        self._clock_error_hours = 0.0 if self._clock_error_hours else error_hours

    def reset(self, hours: float) -> None:
        self._zero_hours = hours

    def reading(self, hours: float) -> float:
        """Returns what the meter shows at these true hours."""
        reading = round(hours - self._zero_hours, 3)
        return math.floor(reading) if "whole-hours" in self._habits.on else reading

    def stamp(self, hours: float, *, wild: bool) -> Document:
        """Returns the `hours` and `time` of a message sent now. `wild` makes the reading absurd."""
        reading = self.reading(hours)
        if wild:
            reading = float(self._habits.random.choice([0, 65535, 100 * reading, 2**32 - 1]))
        hours += self._clock_error_hours
        match self._time_style:
            case "iso":
                return {"hours": reading, "time": iso_time(hours)}
            case "seconds":
                return {"hours": reading, "time": unix_time(hours)}
            case "milliseconds":
                return {"hours": reading, "time": 1000 * unix_time(hours)}
        return {"hours": reading}
