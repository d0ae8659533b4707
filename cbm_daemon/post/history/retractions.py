"""Pairs each retraction with the event that it cancels, whichever of the two arrives first."""

from collections import defaultdict

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import Stored
from cbm_daemon.events.event import Event, RetractionEvent, event_ids
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.post.ports import Retractions


class RetractionPairing:
    def __init__(self, equipment: Equipment, retractions: Retractions, last_number: int) -> None:
        self._equipment, self._retractions = equipment, retractions
        self._waiting: dict[str, list[Stored]] = defaultdict(list)
        """The retractions that came first, by the id of the event that has yet to arrive."""
        for stored in retractions.waiting(last_number):
            if isinstance(event := parse_stored(equipment, None, stored.body), RetractionEvent):
                self._waiting[event.event_id].append(stored)

    def take(self, stored: Stored, event: Event) -> list[Stored]:
        """Takes the log's next event, and returns the events that are now retracted or restored.

        The result includes this event if its retraction was already waiting.
        """
        changed = []
        for identifier in self._waiting.keys() & event_ids(stored.body) if self._waiting else ():
            for retraction in self._waiting.pop(identifier):
                if stored.array is None or retraction.array in (None, stored.array):
                    changed += self._retractions.link(retraction.number, stored.number)
                else:
                    self._waiting[identifier].append(retraction)
        if isinstance(event, RetractionEvent):
            name, identifier = event.array, event.event_id
            names = (name, *self._equipment.arrays[name].former_names) if name else None
            if (target := self._retractions.find(identifier, names, stored.number)) is None:
                self._waiting[identifier].append(stored)
            else:
                changed += self._retractions.link(stored.number, target)
        return changed
