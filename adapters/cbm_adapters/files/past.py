"""Gives fixed hours to imported events that the post's present hour meter would misplace.

For example, a file without dates may have been read from a meter that has since been replaced. The
rules are in `cbm_daemon/post/history/old_history.py`, and this module applies them to each file.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cbm_adapters.files.events.event_file import Bad, Good
from cbm_daemon.config import Equipment
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.engine.meter import LogMeter
from cbm_daemon.events.event import Event, RetractionEvent, event_ids
from cbm_daemon.post.history.old_history import ImportedArray, WhichMeter
from cbm_daemon.post.ports import Store
from cbm_daemon.state.hours.readings import Reading


class _Row(NamedTuple):
    array: str
    ids: list[str]
    reading: Reading


class ImportMeters:
    """Follows every array's hour meter through an import.

    Call `survey` with a whole file. Then call `old_hours` once for each good event of that file, in
    order, and `follow` for each event that was new to the log.
    """

    def __init__(self, store: Store, equipment: Equipment, which_meter: WhichMeter | None) -> None:
        self.equipment, self._which_meter = equipment, which_meter
        self._arrays = {name: _as_stored(store, equipment, name) for name in equipment.arrays}
        self._place = 0

    def survey(self, file: Iterable[Good | Bad]) -> list[tuple[str, str, WhichMeter]]:
        """Read the whole file to work out which meter each array's hours were read from.

        Return the file's name, the array and the meter, for each choice that was only a guess.
        """
        self._place = 0
        started = {name for name, array in self._arrays.items() if array.meter.started}
        if not started:
            return []
        name, rows, retractions = "", [], []
        for place, item in enumerate((item for item in file if isinstance(item, Good)), start=1):
            name, event = item.file, item.event
            ids = event_ids(event.serialised()[0])
            if isinstance(event, RetractionEvent):
                retractions.append((ids, event.event_id))
            elif event.array is not None and event.array in started:
                rows.append(_Row(event.array, ids, self._arrays[event.array].read(place, event)))
        readings = _not_retracted(rows, retractions)
        for array in started:
            self._arrays[array].survey(readings[array], self._which_meter)
        return [
            (name, array, found.which_meter)
            for array, found in self._arrays.items()
            if found.guessed and found.which_meter
        ]

    def old_hours(self, event: Event) -> float | None:
        """Return the fixed hours of the file's next event, or None if the meter can place it."""
        self._place += 1
        return self._arrays[event.array].old_hours(self._place, event) if event.array else None

    def follow(self, number: int, event: Event, old_hours: float | None) -> bool:
        """Move the meter past a newly logged event, and tell whether the event lies in the past."""
        return bool(event.array and self._arrays[event.array].follow(number, event, old_hours))


def _as_stored(store: Store, equipment: Equipment, name: str) -> ImportedArray:
    hours = LogMeter(ArrayLog(store.events, equipment, name), store.saved_states)
    return ImportedArray(hours.clock, hours.meter)


def _not_retracted(
    rows: list[_Row], retractions: list[tuple[list[str], str]]
) -> dict[str, list[Reading]]:
    """Return each array's readings, without those of events that the file itself retracts.

    Retractions are taken newest first, because a retraction may itself have been retracted.
    """
    retracted: set[str] = set()
    for ids, target in reversed(retractions):
        if retracted.isdisjoint(ids):
            retracted.add(target)
    readings = defaultdict(list)
    for row in rows:
        if retracted.isdisjoint(row.ids):
            readings[row.array].append(row.reading)
    return readings
