"""Orders the events that count at the same hours, as many do with a meter of whole hours.

Such events form a *tie*, and apply in order of their `time`. For example, a recovery dated 10:20
arrives before a failure dated 10:05, both at hour 500. The failure applies first, so the unit ends
up recovered.

There are two exceptions. An event without a time stays behind all events that arrived before it. A
staff record is dated by another clock than BSKK's, so no event changes places with a staff record.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from cbm_daemon.events.event import STAFF_SOURCE, Event

_Rank = tuple[int, float]
"""An event's place in a tie: the number of staff records that have arrived so far, then the time.
"""


class TieFacts(NamedTuple):
    """All that decides an event's place among the events of the same hours."""

    is_staff_record: bool
    seconds: float | None

    @classmethod
    def of(cls, event: Event, source: str, zone: tzinfo | None) -> "TieFacts":
        """Reads the dating. Pass no `zone` on a calendar clock, whose hours hold the time."""
        if source == STAFF_SOURCE or (event.by_staff and event.reading is None):
            return cls(True, None)
        is_dated = event.time is not None and not event.is_plain_heartbeat
        return cls(False, event.seconds(zone) if zone and is_dated else None)


@dataclass
class Tie:
    """The events that count at one value of the hours. They are added in order of arrival."""

    hours: float
    _highest: _Rank = (0, -math.inf)

    def add(self, dating: TieFacts) -> _Rank:
        """Adds the next event and returns its rank. Events apply in order of their ranks."""
        records, seconds = self._highest
        if dating.is_staff_record:
            records, seconds = records + 1, -math.inf
        elif dating.seconds is not None:
            seconds = dating.seconds
        self._highest = max(self._highest, (records, seconds))
        return records, seconds

    def would_be_last(self, dating: TieFacts) -> bool:
        """Whether a new event would apply after all that have been added."""
        return dating.seconds is None or dating.seconds >= self._highest[1]


def in_order(numbers: Sequence[int], datings: Sequence[TieFacts]) -> list[int]:
    """Sorts the numbers of tied events from the order of arrival into the order of applying."""
    tie = Tie(0.0)
    return [number for _, number in sorted(zip(map(tie.add, datings), numbers, strict=True))]
