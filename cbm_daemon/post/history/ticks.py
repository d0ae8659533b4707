"""Lets hours pass on a calendar clock while BSKK has nothing to say."""

from cbm_daemon.events.event import Event
from cbm_daemon.events.times import iso_time
from cbm_daemon.post.history.array_hours import ArrayHours
from cbm_daemon.state.hours.mark import YEAR_HOURS

# Longer than the gap between stored frames, so that a BSKK that talks needs no help.
_QUIET_HOURS = 2.0


def tick(array: str, hours: ArrayHours, now: float) -> Event | None:
    """The heartbeat that the daemon should log itself, if one is due.

    This machine's clock is trusted only if it agreed with the last live message.
    """
    heard, present = hours.meter.last_current_hours, hours.clock.hours_at(now)
    if heard is None or not hours.meter.hours + _QUIET_HOURS <= present < heard + YEAR_HOURS:
        return None
    fields = {"type": "heartbeat", "array": array, "time": iso_time(now)}
    return Event("heartbeat", array, None, fields)
