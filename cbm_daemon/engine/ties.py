"""The order of events that count at the same hours, as happens with a meter of whole hours.

Such events apply in order of their `time`, with two exceptions. An event without a time stays
behind all events that arrived before it. A staff record is dated by another clock than BSKK's, so
no event changes places with a staff record.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from cbm_daemon.events.event import STAFF_SOURCE, Event

_Rank = tuple[int, float]
"""How many staff records have arrived so far, and then the time."""


class Dating(NamedTuple):
    """All that decides an event's place among the events of the same hours."""

    is_staff_record: bool
    seconds: float | None

    @classmethod
    def of(cls, event: Event, source: str, zone: tzinfo | None) -> "Dating":
        """`zone` is None on a calendar clock, where the hours already follow from the time."""
        if source == STAFF_SOURCE or (event.by_staff and event.reading is None):
            return cls(True, None)
        is_dated = event.time is not None and not event.is_plain_heartbeat
        return cls(False, event.seconds(zone) if zone and is_dated else None)


@dataclass
class Tie:
    """The events of one reading of the meter. They are added in order of arrival."""

    hours: float
    _highest: _Rank = (0, -math.inf)

    def add(self, dating: Dating) -> _Rank:
        """Returns the event's rank. Events apply in order of their ranks."""
        records, seconds = self._highest
        if dating.is_staff_record:
            records, seconds = records + 1, -math.inf
        elif dating.seconds is not None:
            seconds = dating.seconds
        self._highest = max(self._highest, (records, seconds))
        return records, seconds

    def would_be_last(self, dating: Dating) -> bool:
        """Whether a new event would apply after all that have been added."""
        return dating.seconds is None or dating.seconds >= self._highest[1]


def in_order(numbers: Sequence[int], datings: Sequence[Dating]) -> list[int]:
    """The numbers of tied events, given in order of arrival, in the order in which they apply."""
    tie = Tie(0.0)
    return [number for _, number in sorted(zip(map(tie.add, datings), numbers, strict=True))]
