"""Reads what a page is asked for from its address."""

import re

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.storage.history_filter import Filter, history_filter
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.site import SITE
from cbm_daemon.errors import CbmError
from cbm_daemon.post.staff.numbers import with_decimal_point
from cbm_daemon.sentences import Refusal, say

PAGE_ROWS = 50


def not_found() -> Denied:
    return Denied(404, marked("There is no such page."))


def whole_number(request: web.Request, name: str) -> int | None:
    text = request.query.get(name, "")
    if text and not (text.isascii() and text.isdigit() and len(text) < 18):
        raise not_found()
    return int(text) if text else None


def typed_number(text: str) -> float | None:
    """As people type it, with a decimal comma and spaces between the thousands. None if blank."""
    if not (plain := with_decimal_point(text)):
        return None
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{0,9})?", plain):
        raise Refusal(say("not_a_number", text=text[:40]))
    return float(plain)


def wanted_rows(request: web.Request) -> Filter:
    query = request.query
    try:
        return history_filter(
            request.app[SITE].settings,
            array=query.get("array"),
            kind=query.get("type"),
            part=query.get("part"),
            first_day=query.get("from"),
            last_day=query.get("to"),
            text=query.get("find"),
        )
    except Refusal:
        raise
    except CbmError:
        raise Denied(400, marked("Give a day such as 31.03.2026.")) from None
