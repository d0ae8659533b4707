"""Lets hours pass on a calendar clock while BSKK has nothing to say."""

from dataclasses import dataclass, field

from cbm_daemon.engine.meter import LogMeter
from cbm_daemon.events.event import CLOCK_SOURCE
from cbm_daemon.events.parsing import clock_tick
from cbm_daemon.post.ports import Store
from cbm_daemon.state.periods import YEAR_HOURS

# Longer than the gap between stored frames, so that a BSKK that talks needs no help.
_QUIET_HOURS = 2.0


@dataclass
class Ticks:
    store: Store
    _logged_hours: dict[str, float] = field(default_factory=dict)

    def log_if_due(self, array: str, hours: LogMeter, now: float) -> None:
        """This machine's clock is trusted only if it agreed with the last live message."""
        if (heard := hours.meter.last_current_hours) is None:
            return
        latest = max(hours.meter.hours, self._logged_hours.get(array, 0.0))
        if latest + _QUIET_HOURS <= (present := hours.clock.hours_at(now)) < heard + YEAR_HOURS:
            with self.store.transaction():
                self.store.events.append(clock_tick(array, now), CLOCK_SOURCE, now)
            self._logged_hours[array] = present
