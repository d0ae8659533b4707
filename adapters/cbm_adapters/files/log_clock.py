"""Gives `cbm replay` its present time, taken from the events that it replays.

By the real time, every window in an old log would be over already.
"""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import tzinfo

from cbm_adapters.files.events.event_file import Good
from cbm_daemon.events.event import WindowEvent

_DAY_SECONDS = 86_400


@dataclass
class LogClock:
    """A clock that gives the latest time of the events so far.

    It gives the real time until the events have included a window and a time.
    """

    zone: tzinfo
    _latest: float | None = None
    _has_window: bool = False

    def __call__(self) -> float:
        return self._latest if self._has_window and self._latest else time.time()

    def note(self, item: Good) -> None:
        self._has_window |= isinstance(item.event, WindowEvent)
        if (seconds := item.event.seconds(self.zone)) is not None:
            self._latest = max(seconds, self._latest or seconds)

    def days(self, items: Iterable[Good]) -> Iterator[list[Good]]:
        """Yield the events in groups of one UTC day, with the clock at each group's latest time.

        Until the first window, the events are not split into days.
        """
        day: list[Good] = []
        for item in items:
            if day and self._begins_a_day(item):
                yield day
                day = []
            self.note(item)
            day.append(item)
        if day:
            yield day

    def _begins_a_day(self, item: Good) -> bool:
        if not self._has_window or (seconds := item.event.seconds(self.zone)) is None:
            return False
        return seconds // _DAY_SECONDS > (self._latest or 0.0) // _DAY_SECONDS
