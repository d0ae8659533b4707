"""The period of a report, as a person gives it."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.event import Key
from cbm_daemon.events.fields import as_number
from cbm_daemon.post.staff.numbers import with_decimal_point
from cbm_daemon.sentences import Refusal, say

_YEARS = range(1980, 2200)
_YEAR, _NUMBER = "(?P<year>[0-9]{4})", "[0-9]{1,2}"
_MONTH, _DAY = f"(?P<month>{_NUMBER})", f"(?P<day>{_NUMBER})"
_SPELLINGS = {
    "year": [_YEAR],
    "month": [f"{_YEAR}-{_MONTH}", rf"{_MONTH}\.{_YEAR}"],
    "date": [f"{_YEAR}-{_MONTH}-{_DAY}", rf"{_DAY}\.{_MONTH}\.{_YEAR}"],
}


class Span(NamedTuple):
    """A stretch of one array's log, which includes the key `start` and excludes `end`."""

    start: Key
    end: Key

    def holds(self, key: Key) -> bool:
        return self.start <= key < self.end


@dataclass(frozen=True)
class Period:
    """A range of calendar days or of operating hours.

    An end that is None is open, so a period with no ends is the whole record.
    """

    first_day: date | None = None
    last_day: date | None = None
    """The period includes this day."""
    from_hours: float | None = None
    to_hours: float | None = None
    """An event at exactly this hour belongs to this period, and not to the next."""

    @property
    def in_days(self) -> bool:
        return bool(self.first_day or self.last_day)

    def seconds(self, zone: tzinfo) -> tuple[float | None, float | None]:
        """Return the Unix times of the midnights that begin and end a period of days."""
        days = (self.first_day, self.last_day and self.last_day + timedelta(days=1))
        start, end = (datetime.combine(d, time(), zone).timestamp() if d else None for d in days)
        return start, end


def parse_period(
    *,
    month: str | None = None,
    year: str | None = None,
    first_day: str | None = None,
    last_day: str | None = None,
    from_hours: str | None = None,
    to_hours: str | None = None,
) -> Period:
    """Read a period from the texts that a person typed, or raise Refusal."""
    if sum(map(bool, (month, year, first_day or last_day, from_hours or to_hours))) > 1:
        raise Refusal(say("period_mixed"))
    if month:
        first = _day(month, "month")
        return Period(first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1))
    if year:
        first = _day(year, "year")
        return Period(first, first.replace(month=12, day=31))
    start, end = (_day(text, "date") if text else None for text in (first_day, last_day))
    low, high = (_hours(text) if text else None for text in (from_hours, to_hours))
    if (start and end and end < start) or (high is not None and high <= (low or 0.0)):
        raise Refusal(say("period_backwards"))
    return Period(start, end, low, high)


def _day(text: str, kind: str) -> date:
    """Return the first day of the year, month or date (`kind`) that the text names."""
    for spelling in _SPELLINGS[kind]:
        if found := re.fullmatch(spelling, text.strip()):
            numbers = {"month": 1, "day": 1} | {k: int(v) for k, v in found.groupdict().items()}
            try:
                day = date(**numbers)
            except ValueError:
                break
            if day.year in _YEARS:
                return day
    raise Refusal(say(f"period_bad_{kind}", text=quote(text)))


def _hours(text: str) -> float:
    try:
        hours = as_number(with_decimal_point(text), "hours")
    except EventError:
        hours = -1.0
    if not 0 <= hours <= 1e9:
        raise Refusal(say("period_bad_hours", text=quote(text)))
    return hours
