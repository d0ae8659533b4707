"""Reads dates and times, as controllers, people and spreadsheets write them.

For example, `2026-01-15T14:30`, `15.01.26 14:30`, `15 січня 2026 р. о 14:30` and the spreadsheet's
day number 46037.604167 are all the same time. Unix time is accepted too, in any unit from seconds
to nanoseconds.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from cbm_daemon.config import Array

# A clock that has lost its battery shows 1970, so such early dates are not believed.
_FIRST_YEAR, _LAST_YEAR = 1980, 2199
_EARLIEST_SECONDS, _LATEST_SECONDS = 315_532_800.0, 7_258_118_400.0
_SPREADSHEET_ORIGIN = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (29_221, 109_575)
"""The day numbers that spreadsheets give to the start of 1980 and of 2200."""
_NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?([eE]\+?[0-9]{1,2})?")
_DAY_FIRST = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4}|[0-9]{2})(?![0-9])\.?")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-./]([0-9]{1,2})[-./]([0-9]{1,2})")
_TIME_OF_DAY = re.compile(r"[Tt, ]*([0-9]{1,2})(:.*)")
_WORD_FOR_YEAR = re.compile(r"^ ?(?:року|рік|р|года|г)(?![а-яі])\.?(?:,? (?:о|об|в)(?= ))?", re.I)
# 14:30, 14.30, 14-30, 14 год 30 хв or 2:30 PM
_CLOCK = re.compile(
    r"[t, ]*([0-9]{1,2}) ?(?:[-:.,]|год\.?|ч\.?) ?([0-9]{2})(?:[:.]([0-9]{2}))?"
    r" ?(?:хв\.?|([ap])m)?",
    re.IGNORECASE,
)
_DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|1900-01-01)T")
"""Matches the date that a spreadsheet puts before a time of day that has no date."""
_MONTH_IN_WORDS = re.compile(r"«?([0-9]{1,2})»?[ -]([^\W\d]{3})[^\W\d]*\.?[ -]([0-9]{4})")
_MONTHS = {
    name: number
    for names in (
        "січ|лют|бер|кві|тра|чер|лип|сер|вер|жов|лис|гру",
        "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    )
    for number, name in enumerate(names.split("|"), start=1)
}


def unix_seconds(value: Any, zone: tzinfo) -> float | None:
    """Returns Unix time, or None if the value is not a time. A time with no zone is in `zone`."""
    if (moment := as_written(value)) is None:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def as_written(value: Any) -> datetime | None:
    """Returns the date and time that a value spells, or None if it is not a time from 1980 to 2199.

    The result has a time zone only if the value names one or is Unix time.
    """
    try:
        if isinstance(value, str):
            moment = _of_text(" ".join(value[:80].split()))
        elif type(value) in (int, float):
            moment = _of_number(float(value))
        else:
            return None
    except (ValueError, OverflowError):
        return None
    return moment if _FIRST_YEAR <= moment.year <= _LAST_YEAR else None


def date_and_time(pieces: Sequence[Any]) -> Any:
    """Joins a date and a time of day, which came in separate fields, into one ISO 8601 time.

    If a piece cannot be read, the pieces are only joined by spaces, and the caller judges the
    result.
    """
    date, *rest = pieces
    if not any(character.isalnum() for piece in rest for character in str(piece)):
        return date
    day, time_of_day = as_written(date), _time_of_day(" ".join(map(str, rest)))
    if day is None or time_of_day is None:
        return " ".join(map(str, pieces))
    return (day.replace(hour=0, minute=0, second=0, microsecond=0) + time_of_day).isoformat()


def event_seconds(fields: Mapping[str, Any], zone: tzinfo) -> float | None:
    """Returns the Unix time of an event's JSON fields. `arrived`, if present, overrules `time`."""
    return unix_seconds(fields.get("arrived", fields.get("time")), zone)


def commissioned_seconds(config: Array, zone: tzinfo) -> float | None:
    """Returns the Unix time from which a calendar clock counts, or None for an hour meter."""
    if config.clock != "calendar" or (start := config.commissioned_time) is None:
        return None
    return (start if start.tzinfo else start.replace(tzinfo=zone)).timestamp()


def iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def _of_number(number: float) -> datetime:
    """Reads a spreadsheet's day number, Unix time, or digits such as 20260115 or 20260115143000."""
    if _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_ORIGIN + timedelta(seconds=round(number * 86_400))
    # Within the accepted years, Unix time in s, ms, µs and ns falls in ranges that do not overlap.
    for per_second in (1, 1e3, 1e6, 1e9):
        if _EARLIEST_SECONDS <= number / per_second < _LATEST_SECONDS:
            return datetime.fromtimestamp(number / per_second, UTC)
    digits = f"{number:.0f}"
    if len(digits) not in (8, 14):
        raise ValueError("neither a count of seconds nor yyyymmddhhmmss")
    return _of_iso(f"{digits[:8]}T{digits[8:] or '00'}")


def _of_text(text: str) -> datetime:
    if _NUMBER.fullmatch(text):
        return _of_number(float(text.replace(",", ".")))
    if date := _DAY_FIRST.match(text):
        day, month, year = map(int, date.groups())
        if year < 100:
            year += 1900 if year >= 80 else 2000
    elif date := _YEAR_FIRST.match(text):
        year, month, day = map(int, date.groups())
    elif (date := _MONTH_IN_WORDS.match(text)) and date[2].lower() in _MONTHS:
        day, month, year = int(date[1]), _MONTHS[date[2].lower()], int(date[3])
    else:
        return _of_iso(text)
    rest = _WORD_FOR_YEAR.sub("", text[date.end() :])
    if clock := _CLOCK.fullmatch(rest):
        return datetime(year, month, day) + _since_midnight(clock)
    if with_zone := _TIME_OF_DAY.fullmatch(rest):
        rest = f"T{with_zone[1]:0>2}{with_zone[2].replace(' ', '')}"
    return _of_iso(f"{year:04}-{month:02}-{day:02}{rest}")


def _of_iso(text: str) -> datetime:
    return datetime.fromisoformat(text.upper().replace("UTC", "Z"))


def _time_of_day(text: str) -> timedelta | None:
    """Reads a time of day from a cell of its own, or returns None.

    A spreadsheet may have turned the time into a number: 0.604167, 14.3 and 1430 all mean 14:30.
    """
    text = _DAY_ZERO.sub("", text.strip())
    if re.fullmatch(r"0[.,][0-9]{3,}", text):  # a share of the day
        return timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if number := re.fullmatch(r"([0-9]{1,2})(?:[.,]([0-9])|([0-9]{2}))?", text):
        text = f"{number[1]}:{number[2] or number[3] or '':0<2}"  # 14.3 was typed as 14.30
    with suppress(ValueError):
        if clock := _CLOCK.fullmatch(text):
            return _since_midnight(clock)
    return None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hours, minutes, seconds = (int(number or 0) for number in clock.groups()[:3])
    if clock[4] and hours <= 12:
        hours = hours % 12 + 12 * (clock[4].lower() == "p")
    if minutes > 59 or seconds > 59 or (hours, minutes, seconds) > (24, 0, 0):
        raise ValueError("no time of day")
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)
