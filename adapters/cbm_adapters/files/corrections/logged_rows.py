"""Finds the event in the log that stands for a row of a file.

The log takes an event only once. To log a row again, `--sync` adds the field `imported_again`,
which is 1 in the first copy, 2 in the second, and so on. The last copy stands for the row.
"""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from attrs import evolve

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import Imported, Stored
from cbm_daemon.events.event import Event, RetractionEvent, digest_id
from cbm_daemon.events.parsing import with_fields
from cbm_daemon.post.ports import Store
from cbm_daemon.state.hours.readings import Clock

_COPY = "imported_again"
LATEST = 1 << 62
"""An event number above any in the log, so that a search covers the whole log."""


class LoggedRow(NamedTuple):
    number: int | None
    """The number of the row's last copy in the log, or None if the log does not have the row."""
    next_copy: Event
    """The row's event in a form that the log does not have yet."""


@dataclass(frozen=True)
class LoggedRows:
    store: Store
    equipment: Equipment

    @cached_property
    def imported(self) -> dict[int, Imported]:
        return {row.number: row for row in self.store.events.imported()}

    @cached_property
    def standing(self) -> dict[int, Imported]:
        """The imported events that have not been retracted, by number, without the retractions."""
        return {
            number: row
            for number, row in self.imported.items()
            if not (row.is_void or row.is_retraction or number in self.retracted_by_sync)
        }

    @cached_property
    def retracted_by_sync(self) -> set[int]:
        """The numbers of the events that `--sync` has retracted.

        They are found from the retractions, because the daemon may not have marked the events as
        void yet.
        """
        return {number for number, row in self._sync_retractions.items() if not row.is_void}

    @cached_property
    def restored_by_staff(self) -> set[int]:
        """The numbers of the events whose retraction by `--sync` the staff have undone."""
        return self._sync_retractions.keys() - self.retracted_by_sync

    @cached_property
    def clocks(self) -> dict[str, Clock]:
        return {name: Clock.of(self.equipment, name) for name in self.equipment.arrays}

    def find(self, event: Event) -> LoggedRow:
        """Return the row's last copy in the log, and the copy that would come next."""
        number = None
        while (found := self._number_of(event)) is not None:
            before = event.as_json().get(_COPY)
            copy = {_COPY: before + 1 if isinstance(before, int) else 1}
            number, event = found, evolve(event, document=event.as_json() | copy)
        return LoggedRow(number, event)

    def number_with_id(self, identifier: str) -> int | None:
        """Return the number of the event that a retraction would mean by this id, or None."""
        return self.store.retractions.find(identifier, None, LATEST)

    def _number_of(self, event: Event) -> int | None:
        """Return the number of exactly this event in the log, or None.

        The array's name is part of an event's identity, so its former names are tried too.
        """
        former = self.equipment.arrays[event.array].former_names if event.array else ()
        for named in (event, *(with_fields(event, array=name) for name in former)):
            if number := self.number_with_id(digest_id(named.serialised()[0])):
                return number
        return None

    @cached_property
    def _sync_retractions(self) -> dict[int, Imported]:
        """The retractions that `--sync` has made, by the number of the retracted event."""
        found = {}
        for row in self.imported.values():
            if row.is_retraction:
                fields = json.loads(self.store.events.get(row.number).body)
                if fields.get("sync") is True and (target := self.number_with_id(fields["event"])):
                    found[target] = row
        return found


def retraction_of(stored: Stored) -> RetractionEvent:
    """Make the event's retraction, marked as the work of `--sync`."""
    target = digest_id(stored.body)
    return RetractionEvent(target, document={"type": "retraction", "event": target, "sync": True})
