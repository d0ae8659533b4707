"""Moves earlier events once a later reading has shown what their readings meant."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cbm_daemon.state.hours.readings import Reading


class Span(NamedTuple):
    """The hours that readings with this offset can stand for."""

    offset_hours: float
    first_hours: float
    last_hours: float


@dataclass(frozen=True)
class Retiming:
    since_number: int
    """The first event that it moves. The last is the one before the reading that caused it."""
    start_hours: float
    """The array's hours before that event."""
    spans: tuple[Span, ...]
    """The first that fits a reading places it. If none does, it counts with the one before it."""

    def placed(self, readings: Iterable[Reading]) -> Iterator[float]:
        latest = self.start_hours
        for reading in readings:
            fitting = (
                reading.hours + span.offset_hours
                for span in self.spans
                if reading.hours is not None
                and (reading.hours > 0 or span.first_hours > 0)  # zero may mean unread
                and span.first_hours <= reading.hours + span.offset_hours <= span.last_hours
            )
            hours = next(fitting, reading.hours_without_reading(latest))
            latest = max(latest, hours)
            yield hours
