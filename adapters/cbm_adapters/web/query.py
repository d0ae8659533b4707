"""Reads numbers and filters from a request's address, and fetches the history that they ask for."""

import re

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.storage.history_filter import Filter, NoSuchPosition, history_filter
from cbm_adapters.storage.unit_history import LISTS_OF_UNITS, UnitHistory
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.site import SITE, Site
from cbm_daemon.errors import CbmError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.position_history import PositionHistories
from cbm_daemon.post.staff.numbers import with_decimal_point
from cbm_daemon.sentences import Refusal, say

PAGE_ROWS = 50


def not_found() -> Denied:
    return Denied(404, marked("There is no such page."))


def whole_number(request: web.Request, name: str) -> int | None:
    """Reads a whole number from the query. It is None if absent, and a 404 if malformed."""
    text = request.query.get(name, "")
    if text and not (text.isascii() and text.isdigit() and len(text) < 18):
        raise not_found()
    return int(text) if text else None


def typed_number(text: str) -> float | None:
    """Parses a number as people type it, such as "1 250,5". Blank text gives None."""
    if not (plain := with_decimal_point(text)):
        return None
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{0,9})?", plain):
        raise Refusal(say("not_a_number", text=text[:40]))
    return float(plain)


def requested_filter(request: web.Request) -> Filter:
    """Builds the history's filter from the query."""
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
            position=query.get("position", "").strip(),
            serial=query.get("serial"),
            lot=query.get("lot"),
            person=query.get("person"),
        )
    except Refusal:
        raise
    except NoSuchPosition:
        raise Denied(400, marked("The array has no such position.")) from None
    except CbmError:
        raise Denied(400, marked("Give a day such as 31.03.2026.")) from None


async def history_rows(
    site: Site, name: str, wanted: Filter, limit: int = PAGE_ROWS, before: int | None = None
) -> list[Document]:
    """Returns one page of the history's list `name`, such as "events".

    The daemon's worker only copies the arrays' states. The rows are read in the archive's thread,
    so a slow search does not delay the verdicts.
    """
    position_histories = PositionHistories({}, {})
    only = site.settings.current_names.get(wanted.arrays[0]) if wanted.arrays else None
    if name in LISTS_OF_UNITS:
        position_histories = await site.daemon.worker.call(
            lambda: PositionHistories.of(site.daemon.post, only)
        )
    return await site.archive.aside(
        lambda past: UnitHistory(past, site.settings, position_histories, wanted).rows(
            name, limit, before
        )
    )
