"""Puts every array in doubt when events may have been missed.

That happens when, for example, the broker has lost our session or an old backup was restored. An
array's doubt ends when snapshots have covered all of its units, or when staff answer it.
"""

import json
from collections.abc import Iterator
from typing import Literal

from cbm_daemon.config import Equipment
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.events.event import Event, SettlementEvent, SnapshotEvent, is_from_file
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.interruptions.restores import BEHIND
from cbm_daemon.post.ports import Store
from cbm_daemon.sentences import Sentence, say

Cause = Literal["gap_session", "gap_topic", "gap_client_id", "gap_restore"]
"""Why events may have been missed. Each value is the code of a sentence."""

DOUBT = "events_missed"
_MEMORY = "gap"


class _Unreported:
    """The units of one array that no snapshot has covered since the gap. False when empty."""

    def __init__(self, equipment: Equipment, array: str, number: int) -> None:
        self.number = number
        """The log's number of the last event that has been searched for snapshots."""
        structure = equipment.arrays[array].structure
        self._units = {part: structure.fitted_units(part) for part in structure.places}

    def __bool__(self) -> bool:
        return bool(self._units)

    def take(self, event: Event) -> None:
        if isinstance(event, SettlementEvent) and event.doubt == DOUBT:
            self._units = {}
        for part, covered in event.covered.items() if isinstance(event, SnapshotEvent) else ():
            if part in self._units:
                self._units[part][covered] = False
                if not self._units[part].any():
                    del self._units[part]


class Gaps:
    """Keeps only the latest gap, because whatever ends that gap ends the earlier gaps too."""

    def __init__(self, store: Store, equipment: Equipment) -> None:
        self._store, self._equipment = store, equipment
        self.suspected: Cause | None = None
        """The cause of a new gap. Any thread may set it, and the post's next step stores it."""
        self._gap: Document = {}
        self._arrays: set[str] = set()
        """The arrays' names at the time of the gap. An array added later has missed nothing."""
        self._unreported: dict[str, _Unreported] = {}

    def load(self) -> None:
        if saved := self._store.memory.get(_MEMORY):
            self._gap = json.loads(saved)
            self._arrays = set(self._gap["arrays"])
        self._unreported = {}

    def open(self, cause: Cause) -> None:
        arrays, number = list(self._equipment.arrays), self._store.events.last_number()
        gap = {"cause": cause, "number": number, "arrays": arrays}
        self._store.memory.set(_MEMORY, json.dumps(gap))
        self._store.memory.set(BEHIND, "")
        self.load()

    def forget(self, array: str) -> None:
        """Has the array's events read again, because a retraction may have reopened the gap."""
        self._unreported.pop(array, None)

    def doubts(self, log: ArrayLog, last_number: int) -> Iterator[Sentence]:
        """Yields the array's doubt, unless its events up to this number have ended the gap."""
        array = log.name
        if array not in self._unreported:
            if self._arrays.isdisjoint(log.names):
                return
            self._unreported[array] = _Unreported(self._equipment, array, self._gap["number"])
        if (unreported := self._unreported[array]) and unreported.number < last_number:
            for stored, event in log.arrivals(unreported.number, last_number):
                if not is_from_file(stored.source):  # Imported snapshots are of the past.
                    unreported.take(event)
                if not unreported:
                    break
            unreported.number = last_number
        if unreported:
            yield say(DOUBT, array=array, what=self._gap["cause"])
