"""Finds the post's time zone: the one that the configuration names, or else the machine's."""

import io
import os
import struct
from contextlib import suppress
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from cbm_daemon.errors import ConfigError, quote, suggest

_UNKNOWN_ZONE = (ZoneInfoNotFoundError, ValueError, OSError, struct.error)
_LOCAL_TIME = Path("/etc/localtime")
# A zone file (RFC 8536) with no transitions, so that the POSIX rule after it holds at all times.
_NO_TRANSITIONS = 2 * (b"TZif2" + struct.pack(">15x6l", 0, 0, 0, 0, 1, 4) + bytes(6) + b"UTC\0")


def check_zone(name: str) -> str:
    """Returns the name if it is a time zone such as "Europe/Kyiv", and raises ValueError if not."""
    try:
        ZoneInfo(name)
    except _UNKNOWN_ZONE:
        hint = suggest(name, sorted(available_timezones()))
        raise ValueError(f"{quote(name)} is not a time zone like Europe/Kyiv; {hint}") from None
    return name


@cache
def machine_zone() -> ZoneInfo:
    """Returns the machine's time zone, from the variable TZ or else from /etc/localtime.

    The C library does the same, but silently uses UTC if TZ is misspelt. Here that is an error.
    """
    if (setting := os.environ.get("TZ")) is None:
        with suppress(*_UNKNOWN_ZONE):
            return _from_file(_LOCAL_TIME)
    if not (name := (setting or "").lstrip(":")):
        return ZoneInfo("UTC")
    for read in (ZoneInfo, lambda path: _from_file(Path(path)), _from_posix_rule):
        with suppress(*_UNKNOWN_ZONE):
            return read(name)
    raise ConfigError(
        f"the environment's TZ is {quote(setting)}, which is not a time zone; "
        "correct it, or set post.time_zone to one like Europe/Kyiv"
    )


def _from_file(path: Path) -> ZoneInfo:
    """Reads a zone file. A link into the IANA database gives a zone with its proper name."""
    with suppress(*_UNKNOWN_ZONE):
        return ZoneInfo(str(path.resolve()).partition("zoneinfo/")[2])
    with path.open("rb") as file:
        return ZoneInfo.from_file(file, key=path.name)


def _from_posix_rule(rule: str) -> ZoneInfo:
    """Makes a zone from a POSIX rule, such as `EET-2EEST,M3.5.0/3,M10.5.0/4`."""
    if not any(map(str.isdigit, rule)):
        raise ValueError("it has no offset")  # some versions of Python would assume 0
    return ZoneInfo.from_file(io.BytesIO(_NO_TRANSITIONS + f"\n{rule}\n".encode()), key=rule)
