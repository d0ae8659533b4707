"""The stock as releases before 0.4.0 showed it, so that an upgrade can tell what it corrects.

Those releases stored no stock. They took the count that stood last by an array's meter, whatever
its date, and subtracted every unit that a replacement named after it, even for a second time.
"""

import json
from collections import Counter
from collections.abc import Sequence

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog, Stored
from cbm_daemon.events.event import Key, ReplacementEvent, StockEvent
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.state.array_state import ArrayState


def former_stock(
    log: EventLog, equipment: Equipment, part: str, states: Sequence[ArrayState], last_number: int
) -> int | None:
    """Returns the part type's stock by the old rule, or None if it was never counted.

    `states` are those of the arrays that use the part type.
    """
    last_counts: dict[str, tuple[Stored, StockEvent]] = {}
    for stored in sorted(log.of_shelf(last_number), key=_key):
        array = equipment.current_names.get(stored.array or "")
        event = parse_stored(equipment, array, stored.body)
        if array and isinstance(event, StockEvent) and event.part == part:
            last_counts[array] = stored, event
    if not last_counts:
        return None
    counter, (counted, count) = max(last_counts.items(), key=lambda item: item[1][0].number)
    used = 0
    for state in states:
        units = state.parts[part]
        fitted = Counter(row.recorded_in for row in units.record.replacements_at())
        for stored in log.arrivals((state.name, *state.config.former_names), 0, last_number):
            is_own = state.name == counter
            is_later = _key(stored) > _key(counted) if is_own else stored.number > counted.number
            if not is_later or not (stored.number in fitted or '"replacement"' in stored.body):
                continue
            if is_own and _corrects_earlier_work(stored, counted):
                continue
            event = parse_stored(equipment, state.name, stored.body)
            rows = event.new_units if isinstance(event, ReplacementEvent) else None
            named = [row.unit for row in rows or () if row.part == part and units.fitted[row.unit]]
            used += len({units.module(unit).start for unit in named}) or fitted[stored.number]
    return max(count.count - used, 0)


def _key(stored: Stored) -> Key:
    return stored.hours or 0.0, stored.number


def _corrects_earlier_work(stored: Stored, counted: Stored) -> bool:
    """Whether this event corrects work from before the count, whose spares had already gone.

    A correction has the same time and hours as the entry that it corrects.
    """
    fields, count_time = json.loads(stored.body), json.loads(counted.body).get("time")
    is_earlier = isinstance(count_time, str) and str(fields.get("time")) < count_time
    return "corrects" in fields and stored.hours == counted.hours and is_earlier
