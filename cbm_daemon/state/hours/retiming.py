"""Moves earlier events once a later reading has shown what their readings meant."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cbm_daemon.state.hours.hour_meter import Mark
from cbm_daemon.state.hours.readings import Reading


class Span(NamedTuple):
    """One meter's offset, and the range of operating hours that its readings can stand for."""

    offset_hours: float
    first_hours: float
    last_hours: float


@dataclass(frozen=True)
class Retiming:
    """An instruction to place again the events that arrived just before the present one.

    For example, three low readings prove to come from a new meter. The first two had been counted
    at the latest hours, and are now moved to their readings plus the new meter's offset.
    """

    since_number: int
    """The number of the first event to move. The last is the one before the present event."""
    before: Mark
    """The last reading that was believed before that event."""
    spans: tuple[Span, ...]
    """The meters that the readings may come from. The first span that fits a reading places it.

    An event that fits no span counts at the highest hours before it.
    """

    def placed(self, readings: Iterable[Reading]) -> Iterator[float]:
        """Yields the new hours of each reading, given in order of arrival."""
        latest = self.before.hours
        for reading in readings:
            hours = next(self._fitting(reading), reading.hours_without_reading(latest))
            latest = max(latest, hours)
            yield hours

    def _fitting(self, reading: Reading) -> Iterator[float]:
        if reading.hours is None:
            return
        for offset_hours, first_hours, last_hours in self.spans:
            # Amid regular reports, a zero comes from a new or unreadable meter, and is not late.
            if reading.hours == 0 and first_hours == 0 and self.before.is_steady:
                continue
            if first_hours <= reading.hours + offset_hours <= last_hours:
                yield reading.hours + offset_hours
