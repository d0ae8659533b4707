"""The post as a whole: the overview, the handover between shifts, and the help."""

import structlog
from aiohttp import web

from cbm_adapters.storage.history_filter import time_of
from cbm_adapters.web.cards import all_cards
from cbm_adapters.web.query import PAGE_ROWS
from cbm_adapters.web.site import Site, page, version_for
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.readiness import USUAL_DAYS, Readiness, readiness

log = structlog.get_logger()
routes = web.RouteTableDef()

_DAY_SECONDS = 86_400
_MOST_NOTES = 200


@routes.get("/")
async def overview(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        status, cards = site.daemon.post.status, all_cards(site)
        shown = {s["text"] for card in cards for s in (*card.assessment["warnings"], *card.doubts)}
        notices = [*status.notices, *filter(None, [site.daemon.health.qos_0_warning()])]
        return {
            "cards": cards,
            "status": status,
            "window": status.calendar.next_window(site.daemon.post.clock()),
            "readiness": _readiness(site),
            "notices": [notice.to_json() for notice in notices if notice.text() not in shown],
            "delivery_errors": dict(site.daemon.health.delivery_errors),
            "notes": site.archive.open_notes(_MOST_NOTES),
        }

    return await page(request, "overview.html", gather)


def _readiness(site: Site) -> Readiness | None:
    """Forecasts the readiness, or logs the error and returns None.

    A fault in this forecast must not take the verdicts off the overview.
    """
    try:
        return readiness(site.daemon.post, USUAL_DAYS)
    except Exception:
        log.exception("forecast of readiness failed")
        return None


@routes.get("/shift")
async def shift(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        since = site.daemon.post.clock() - _DAY_SECONDS
        return {
            "cards": [
                c for c in all_cards(site) if c.recommendation or c.questions or c.is_at_risk
            ],
            "notes": site.archive.open_notes(_MOST_NOTES),
            "events": [row for row in site.archive.events(PAGE_ROWS) if time_of(row) >= since],
        }

    return await page(request, "shift.html", gather)


@routes.get("/help")
async def help_page(request: web.Request) -> web.Response:
    return await page(request, "help.html", lambda site: {})


@routes.get("/pulse")
async def pulse(request: web.Request) -> web.Response:
    """Returns the pages' version, which `live.js` polls to learn when to redraw."""
    return web.Response(text=version_for(request))
