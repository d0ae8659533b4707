"""Logs heartbeats for an array that counts calendar hours, while its BSKK is silent.

Such an array has no meter, so its hours would otherwise stand still between two events.
"""

from dataclasses import dataclass, field

from cbm_daemon.engine.meter import LogMeter
from cbm_daemon.events.event import CLOCK_SOURCE
from cbm_daemon.events.parsing import clock_tick
from cbm_daemon.post.ports import Store
from cbm_daemon.state.periods import YEAR_HOURS

# This is longer than the hour between stored snapshots, so a BSKK that reports causes no ticks.
_QUIET_HOURS = 2.0


@dataclass
class Ticks:
    store: Store
    _logged_hours: dict[str, float] = field(default_factory=dict)

    def log_if_due(self, array: str, hours: LogMeter, now: float) -> None:
        """Logs a tick if the array's hours have fallen two hours behind this machine's clock.

        The clock is trusted only if it agreed with the last live message, and for a year after
        that.
        """
        if (heard := hours.meter.last_current_hours) is None:
            return
        latest = max(hours.meter.hours, self._logged_hours.get(array, 0.0))
        if latest + _QUIET_HOURS <= (present := hours.clock.hours_at(now)) < heard + YEAR_HOURS:
            with self.store.transaction():
                self.store.events.append(clock_tick(array, now), CLOCK_SOURCE, now)
            self._logged_hours[array] = present
