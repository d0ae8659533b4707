"""Notes which hours the events of files cover, and which failures are too early to count."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from cbm_adapters.files.events.event_file import Bad, Good
from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Event, FailureEvent
from cbm_daemon.events.parsing import UNITS_PER_HOUR
from cbm_daemon.events.times import commissioned_seconds


@dataclass
class Spans:
    equipment: Equipment
    hours: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and highest hours of each array's events."""
    set_aside: Counter[str] = field(default_factory=Counter)
    """The number of each array's failures before `watched_from_hours`, which no estimate uses."""

    def following(self, items: Iterable[Good | Bad]) -> Iterator[Good | Bad]:
        """Yield the items unchanged, and note each event's hours on the way."""
        for item in items:
            if isinstance(item, Good) and item.event.array:
                self._note(item.event.array, item.event)
            yield item

    def warnings(self) -> Iterator[str]:
        for array, count in self.set_aside.items():
            watched = self.equipment.arrays[array].watched_from_hours
            yield (
                f"Warning: watched_from_hours = {watched:.10g} sets aside {count} of these "
                f"failures of {array}, so no estimate uses them. If the record is complete "
                f"from its start, lower it to {int(self.hours[array][0])}."
            )

    def _note(self, array: str, event: Event) -> None:
        if (hours := self._hours_of(array, event)) is None:
            return
        least, most = self.hours.get(array, (hours, hours))
        self.hours[array] = min(least, hours), max(most, hours)
        watched = self.equipment.arrays[array].watched_from_hours
        if isinstance(event, FailureEvent) and hours < (watched or 0):
            self.set_aside[array] += 1

    def _hours_of(self, array: str, event: Event) -> float | None:
        """Work out the event's operating hours from the event and the configuration alone."""
        config, zone = self.equipment.arrays[array], self.equipment.time_zone
        if event.counted_hours is not None:
            return event.counted_hours
        if (start := commissioned_seconds(config, zone)) is None:
            return event.reading and event.reading / UNITS_PER_HOUR[config.meter_unit]
        time = event.seconds(zone)
        return event.reading if time is None else config.commissioned_hours + (time - start) / 3600
