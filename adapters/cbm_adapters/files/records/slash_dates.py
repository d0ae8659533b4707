"""Reads dates such as 03/04/2025, in which either number could be the day.

The table's other dates decide. For example, 25/04/2025 shows that the day comes first.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from cbm_daemon.errors import quote

_SLASH_DATE = re.compile(
    # 26-01-14 may begin with its year, so dashes need a year of four digits.
    r"([0-9]{1,2})(?:/|-(?=[0-9]+-[0-9]{4}))([0-9]{1,2})[/-]([0-9]{4}|[0-9]{2})(?![0-9/])"
)


def is_slash_date(text: str) -> bool:
    return _SLASH_DATE.match(text) is not None


@dataclass(frozen=True)
class SlashDates:
    others: Callable[[], Iterable[str]]
    """Yields all the table's dates as text. It is called only when such a date is met."""

    def day_first(self, text: str) -> str:
        """Rewrite a date with slashes or dashes as day.month.year, and return other text unchanged.

        Raise ValueError if the table does not show which number is the day.
        """
        if not (date := _SLASH_DATE.match(text)):
            return text
        if len(self._places_of_day) != 1 and int(date[1]) != int(date[2]):
            raise ValueError(
                f"the table does not show which of {quote(text)} is the day; write dates as "
                "15.01.2026 or 2026-01-15"
            )
        day, month = date.group(2, 1) if self._places_of_day == {2} else date.group(1, 2)
        return f"{day}.{month}.{date[3]}{text[date.end() :]}"

    @cached_property
    def _places_of_day(self) -> set[int]:
        """The places, 1 or 2, in which some date of the table has a number above 12."""
        dates = filter(None, map(_SLASH_DATE.match, self.others()))
        return {place for date in dates for place in (1, 2) if int(date[place]) > 12}
