"""Serial numbers and lots, as people, scanners and spreadsheets write them."""

import re
from typing import Any

from cbm_daemon.config.layout import label_key
from cbm_daemon.config.parts import MAX_LOT_LENGTH
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_text

# A scanner may put the kind of barcode first, as ]C1 (ISO/IEC 15424).
_PREFIX = re.compile(r"^(?:\][A-Za-z][0-9A-Za-z])?(?:(?:зав\.? *)?№ *)?", re.IGNORECASE)
# With the signs and spaces taken out, so that б/н, б.н. and Б\Н are one.
_NO_SERIAL = re.compile(
    "0*|бн|нд|без(?:номер[ау])?|нема[єе]?|нет|відсутній|невідомо|невідомий|отсутствует"
    "|na|nan|none|null|unknown"
)
_ROUNDED_BY_SPREADSHEET = re.compile(r"[0-9](?:[.,][0-9]+[eEеЕ]\+?|[eEеЕ]\+)[0-9]+")


def serial_of(value: Any) -> str | None:
    """None for what stands in for a number, which would make one unit of all that bear it."""
    text = _PREFIX.sub("", as_text(value, "serial"))
    is_none = _NO_SERIAL.fullmatch(re.sub(r"[\W_]", "", text.casefold()))
    return None if is_none or _ROUNDED_BY_SPREADSHEET.fullmatch(text) else text


def lot_of(value: Any) -> str | None:
    """None for what stands in for a lot's name, such as a dash."""
    text = " ".join(as_text(value, "lot").split())
    if len(text) > MAX_LOT_LENGTH or not text.isprintable():
        raise EventError(f"a lot's name has up to {MAX_LOT_LENGTH} printable characters")
    return None if _NO_SERIAL.fullmatch(re.sub(r"[\W_]", "", text.casefold())) else text


def serial_key(serial: str) -> str:
    """The same however it was typed or scanned, and in either alphabet."""
    return label_key(_PREFIX.sub("", serial.strip()))


def check_serial(value: Any) -> None:
    if _ROUNDED_BY_SPREADSHEET.fullmatch(text := as_text(value, "serial")):
        raise EventError(
            f"serial {quote(text)} was rounded by a spreadsheet; "
            "format the column as text, and type the number again"
        )
