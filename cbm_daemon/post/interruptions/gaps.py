"""Events may have been missed, so no array's state is known until BSKK has told all of it anew."""

import json
from collections.abc import Iterator, Sequence
from typing import Literal

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import SettlementEvent, SnapshotEvent, is_from_file
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.interruptions.restores import BEHIND
from cbm_daemon.post.ports import Store, Stored
from cbm_daemon.sentences import Sentence, say

Cause = Literal["gap_session", "gap_topic", "gap_client_id", "gap_restore"]
"""Each is the code of a sentence."""

DOUBT = "events_missed"
_MEMORY = "gap"


class _Untold:
    """The units of one array that no snapshot has spoken of since the gap."""

    def __init__(self, equipment: Equipment, array: str, number: int) -> None:
        self._equipment, self._array = equipment, array
        self.number = number
        """Of the last event that has been looked at."""
        structure = equipment.arrays[array].structure
        self._units = {part: structure.fitted_units(part) for part in structure.places}

    def __bool__(self) -> bool:
        return bool(self._units)

    def take(self, stored: Stored) -> None:
        # An imported snapshot tells of the past. Most events are not worth parsing.
        worth = '"snapshot"' in stored.body or DOUBT in stored.body
        if not worth or is_from_file(stored.source):
            return
        event = parse_stored(self._equipment, self._array, stored.body)
        if isinstance(event, SettlementEvent) and event.doubt == DOUBT:
            self._units = {}
        for part, covered in event.covered.items() if isinstance(event, SnapshotEvent) else ():
            if part in self._units:
                self._units[part][covered] = False
                if not self._units[part].any():
                    del self._units[part]


class Gaps:
    """Only the latest gap is kept, as what ends it also ends the earlier ones."""

    def __init__(self, store: Store, equipment: Equipment) -> None:
        self._store, self._equipment = store, equipment
        self.suspected: Cause | None = None
        """Any thread may set it. The post's next step stores it."""
        self._gap: Document = {}
        self._arrays: set[str] = set()
        """As they were called then. One that was added later has missed nothing."""
        self._untold: dict[str, _Untold] = {}

    def load(self) -> None:
        if saved := self._store.memory.get(_MEMORY):
            self._gap = json.loads(saved)
            self._arrays = set(self._gap["arrays"])
        self._untold = {}

    def open(self, cause: Cause) -> None:
        arrays, number = list(self._equipment.arrays), self._store.events.last_number()
        gap = {"cause": cause, "number": number, "arrays": arrays}
        self._store.memory.set(_MEMORY, json.dumps(gap))
        self._store.memory.set(BEHIND, "")
        self.load()

    def forget(self, array: str) -> None:
        """After a retraction, which may be of the event that ended the gap."""
        self._untold.pop(array, None)

    def doubts(self, names: Sequence[str], last_number: int) -> Iterator[Sentence]:
        """Of the array with these names, the present one first, after its events up to this one."""
        array = names[0]
        if array not in self._untold:
            if self._arrays.isdisjoint(names):
                return
            self._untold[array] = _Untold(self._equipment, array, self._gap["number"])
        if (untold := self._untold[array]) and untold.number < last_number:
            for stored in self._store.events.arrivals(names, untold.number, last_number):
                untold.take(stored)
                if not untold:
                    break
            untold.number = last_number
        if untold:
            yield say(DOUBT, array=array, what=self._gap["cause"])
