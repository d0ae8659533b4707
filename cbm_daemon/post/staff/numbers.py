"""Numbers as people type them."""

import re

from cbm_daemon.sentences import Refusal, say


def with_decimal_point(text: str) -> str:
    """Drops the spaces between the thousands, and turns a decimal comma into a point.

    Raises Refusal for a number such as 1,000, which is a thousand in English and one in Ukrainian.
    """
    if re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", text := text.strip()):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise Refusal(say("comma_unclear", text=text, whole=whole, fraction=fraction))
    return "".join(text.split()).replace(",", ".")
