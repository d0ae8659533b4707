"""The events that belong to the whole post and to no array, such as its windows."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.events.event import STAFF_SOURCE, Event, WindowChangeEvent, WindowEvent, event_ids
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.windows.calendar import Calendar, calendar_of, grants_day, in_zone
from cbm_daemon.sentences import Sentence, say


class PostEvents:
    """The post's own events up to a number in the log, and what follows from them.

    There are few of them, so no state is kept: after a change, a new object reads them all again.
    """

    def __init__(self, log: EventLog, equipment: Equipment, last_number: int) -> None:
        self._log, self._equipment, self._last_number = log, equipment, last_number

    @cached_property
    def events(self) -> list[tuple[Stored, Event]]:
        """The events in order of arrival, without the retracted ones."""
        found = self._log.of_post(self._last_number)
        return [(stored, parse_stored(self._equipment, None, stored.body)) for stored in found]

    @cached_property
    def calendar(self) -> Calendar:
        windows = ((event_ids(stored.body), event) for stored, event in self._windows)
        return calendar_of(windows, self._equipment.time_zone)

    @property
    def last_window_number(self) -> int:
        return self._windows[-1][0].number if self._windows else 0

    def calendar_warnings(self, time: float) -> Iterator[Sentence]:
        """Warns of a change that matches no window, until the day that the change names has passed.

        Such a change cannot be rejected, because its series may arrive later. But its sender
        believes that a window has moved, while the orders still count on that window.
        """
        zone = self._equipment.time_zone
        today = datetime.fromtimestamp(time, zone).date()
        for change in self._stray_changes:
            if change.instead_of is None or in_zone(change.instead_of, zone).date() >= today:
                yield say("window_change_unmatched", series=change.series)
                return

    @cached_property
    def _windows(self) -> list[tuple[Stored, WindowEvent | WindowChangeEvent]]:
        return [(s, e) for s, e in self.events if isinstance(e, WindowEvent | WindowChangeEvent)]

    @cached_property
    def _stray_changes(self) -> list[WindowChangeEvent]:
        """The changes that match no window. The staff's own changes are checked on entry."""
        return [
            event
            for stored, event in self._windows
            if isinstance(event, WindowChangeEvent) and stored.source != STAFF_SOURCE
            if not self._fits(event)
        ]

    def _fits(self, change: WindowChangeEvent) -> bool:
        zone = self._equipment.time_zone
        for stored, first in self._windows:
            if isinstance(first, WindowEvent) and change.series in (ids := event_ids(stored.body)):
                changes = (e for _, e in self._windows if isinstance(e, WindowChangeEvent))
                events: list[WindowEvent | WindowChangeEvent] = [first]
                events += (each for each in changes if each.series in ids)
                moment = change.instead_of
                return moment is None or grants_day(events, in_zone(moment, zone).date(), zone)
        return self._log.find(change.series) is not None  # True if the series was retracted.
