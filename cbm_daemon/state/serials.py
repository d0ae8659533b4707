"""Where each serial number has been."""

from typing import NamedTuple


class Stay(NamedTuple):
    """The time that one serial number spent at one position."""

    serial: str
    part: str
    position: list[int]
    installed_hours: float
    """By the meter, as are `failed_hours` and `removed_hours`."""
    age_hours: float
    """Its own operating hours in all: now, or when it failed or was removed."""
    failed_hours: float | None = None
    removed_hours: float | None = None
