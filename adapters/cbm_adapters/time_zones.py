"""The post's time zone, by its name in the IANA database."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from cbm_daemon.errors import quote, suggest

_UNKNOWN_ZONE = (ZoneInfoNotFoundError, ValueError, OSError)


def check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except _UNKNOWN_ZONE:
        hint = suggest(name, sorted(available_timezones()))
        raise ValueError(f"{quote(name)} is not a time zone like Europe/Kyiv; {hint}") from None
    return name


@cache
def machine_zone() -> ZoneInfo:
    """The zone that the machine is set to. UTC if that has no name."""
    linked = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
    for name in (os.environ.get("TZ", "").lstrip(":"), linked):
        with suppress(*_UNKNOWN_ZONE):
            return ZoneInfo(name)
    return ZoneInfo("UTC")
