"""The events that belong to the whole post and to no array, such as its windows."""

from functools import cached_property

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.events.event import Event, WindowChangeEvent, WindowEvent, event_ids
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.windows.calendar import Calendar, calendar_of


class PostEvents:
    """The post's own events up to a number in the log, and what follows from them.

    There are few of them, so no state is kept: after a change, a new object reads them all again.
    """

    def __init__(self, log: EventLog, equipment: Equipment, last_number: int) -> None:
        self._log, self._equipment, self._last_number = log, equipment, last_number

    @cached_property
    def events(self) -> list[tuple[Stored, Event]]:
        """In order of arrival, without the retracted ones."""
        found = self._log.of_post(self._last_number)
        return [(stored, parse_stored(self._equipment, None, stored.body)) for stored in found]

    @cached_property
    def calendar(self) -> Calendar:
        windows = [
            (event_ids(stored.body), event)
            for stored, event in self.events
            if isinstance(event, WindowEvent | WindowChangeEvent)
        ]
        return calendar_of(windows, self._equipment.time_zone)
