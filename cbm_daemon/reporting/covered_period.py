"""Cuts spans of an array's log to the report's period, and measures how long each lasted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cbm_daemon.events.event import Key
from cbm_daemon.reporting.dating import Dating
from cbm_daemon.reporting.model import Outage
from cbm_daemon.reporting.periods import Span


@dataclass(frozen=True)
class CoveredPeriod:
    """The part of a period that one array's log covers."""

    span: Span
    first_hours: float
    last_hours: float
    """`first_hours` and `last_hours` enclose the part of the period that the log covers."""
    start_seconds: float | None
    end_seconds: float | None
    """The Unix times of the period's ends. They are None unless the period is given in days."""
    last_key: Key
    """The key of the log's last event."""
    dating: Dating

    def cut(self, spans: Sequence[Span]) -> Iterator[Outage]:
        """Yield the part of each span that lies within both the period and the log."""
        for span in spans:
            ends = (span.start, min(span.end, self.last_key))
            if ends[0] >= self.span.end or ends[1] < self.span.start:
                continue
            first, last = (min(max(key[0], self.first_hours), self.last_hours) for key in ends)
            began, ended = map(self._seconds, ends)
            yield Outage(first, last, began, ended, last - first + self._stood_hours(*ends))

    def _stood_hours(self, start: Key, end: Key) -> float:
        """Return the calendar hours between two keys for which the meter stood, as far as dates
        show.

        A failed radar is often switched off, and its meter with it. The meter alone would then make
        the outage look short.
        """
        if not (keys := self.dating.keys):
            return 0.0
        start, end = max(start, keys[0], (self.first_hours, 0)), min(end, keys[-1])
        began, ended = self._seconds(start), self._seconds(end)
        if began is None or ended is None or start > end:
            return 0.0
        first, last = (min(max(key[0], self.first_hours), self.last_hours) for key in (start, end))
        return max((ended - began) / 3600 - (last - first), 0.0)

    def _seconds(self, key: Key) -> float | None:
        """Return the Unix time of a key, or of the period's nearer end if the key lies outside.

        A period of days ends at its own midnights, because the meter may stand across them.
        """
        if key < self.span.start:
            return self.start_seconds or self.dating.seconds_at(self.span.start)
        if key >= self.span.end:
            return self.end_seconds or self.dating.seconds_at(self.span.end)
        return self.dating.seconds_at(key)
