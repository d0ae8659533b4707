"""Reads serial numbers and lots, as people, scanners and spreadsheets write them."""

import re
from typing import Any

from cbm_daemon.config.layout import label_key
from cbm_daemon.config.parts import MAX_LOT_LENGTH
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_text

# A scanner may begin with the kind of barcode, such as ]C1 (ISO/IEC 15424), and a person with №.
_PREFIX = re.compile(r"^(?:\][A-Za-z][0-9A-Za-z])?(?:(?:зав\.? *)?№ *)?", re.IGNORECASE)
# Ways to write "no number". Punctuation and spaces are removed first, so бн matches б/н and б.н.
_NO_SERIAL = re.compile(
    "0*|бн|нд|без(?:номер[ау])?|нема[єе]?|нет|відсутній|невідомо|невідомий|отсутствует"
    "|na|nan|none|null|unknown"
)
_ROUNDED_BY_SPREADSHEET = re.compile(r"[0-9](?:[.,][0-9]+[eEеЕ]\+?|[eEеЕ]\+)[0-9]+")


def serial_of(value: Any) -> str | None:
    """Returns a serial number without a prefix such as `зав. №`, or None if it is not a real one.

    Placeholders such as `б/н`, `0` or `n/a` give None, as does a number that a spreadsheet has
    rounded to `1.23E+11`. Otherwise all modules that bear such a text would be traced as one
    module.
    """
    text = _PREFIX.sub("", as_text(value, "serial"))
    is_none = _NO_SERIAL.fullmatch(re.sub(r"[\W_]", "", text.casefold()))
    return None if is_none or _ROUNDED_BY_SPREADSHEET.fullmatch(text) else text


def lot_of(value: Any) -> str | None:
    """Returns the name of a lot, or None for a placeholder such as a dash."""
    text = " ".join(as_text(value, "lot").split())
    if len(text) > MAX_LOT_LENGTH or not text.isprintable():
        raise EventError(f"a lot's name has up to {MAX_LOT_LENGTH} printable characters")
    return None if _NO_SERIAL.fullmatch(re.sub(r"[\W_]", "", text.casefold())) else text


def serial_key(serial: str) -> str:
    """Returns the `label_key` of a serial number without its prefix. Compare serials by this."""
    return label_key(_PREFIX.sub("", serial.strip()))


def check_serial(value: Any) -> None:
    """Rejects a serial number that a spreadsheet has rounded, such as `1.23E+11`."""
    if _ROUNDED_BY_SPREADSHEET.fullmatch(text := as_text(value, "serial")):
        raise EventError(
            f"serial {quote(text)} was rounded by a spreadsheet; "
            "format the column as text, and type the number again"
        )
