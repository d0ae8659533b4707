"""Reads numbers as people type them, in English or in Ukrainian style."""

import re

from cbm_daemon.sentences import Refusal, say


def with_decimal_point(text: str) -> str:
    """Return the number without spaces and with a decimal point: "1 234,5" becomes "1234.5".

    Raises Refusal for a number such as 1,000, which is a thousand in English and one in Ukrainian.
    """
    if re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", text := text.strip()):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise Refusal(say("comma_unclear", text=text, whole=whole, fraction=fraction))
    return "".join(text.split()).replace(",", ".")
