"""The pages of the calendar of windows, of one window, and of the radar's readiness."""

from itertools import islice

from aiohttp import web

from cbm_adapters.storage.history_filter import Filter
from cbm_adapters.web.cards import all_cards
from cbm_adapters.web.query import typed_number, whole_number
from cbm_adapters.web.site import SITE, Site, page
from cbm_daemon.events.payloads import Document
from cbm_daemon.planning.readiness import MAX_DAYS, USUAL_DAYS, readiness
from cbm_daemon.sentences import Refusal, say

routes = web.RouteTableDef()

_SHOWN_WINDOWS, _MOST_WINDOWS, _SHOWN_CHANGES = 8, 512, 5


@routes.get("/windows")
async def windows(request: web.Request) -> web.Response:
    count = min(whole_number(request, "count") or _SHOWN_WINDOWS, _MOST_WINDOWS)
    archive = request.app[SITE].archive
    changes = await archive.aside(
        lambda past: past.events(_SHOWN_CHANGES, None, Filter(kind="window"))
    )

    def gather(site: Site) -> Document:
        post = site.daemon.post
        found = list(islice(post.status.calendar.windows_from(post.clock()), count + 1))
        return {
            "calendar": post.status.calendar,
            "windows": found[:count],
            "larger_count": 4 * count if count < min(len(found), _MOST_WINDOWS) else None,
            "changes": changes,
        }

    return await page(request, "windows.html", gather)


@routes.get("/window")
async def window(request: web.Request) -> web.Response:
    start = whole_number(request, "start") or 0
    return await page(request, "window.html", lambda site: window_at(site, start))


def window_at(site: Site, start: int) -> Document:
    """Gathers the values for the page of the window that begins at the Unix time `start`.

    `shown` sums up the window's start, hours and recurrence. The form sends it back, so that
    `submitting.shown.check_window` can tell whether someone has changed the window meanwhile.
    """
    calendar, now = site.daemon.post.status.calendar, site.daemon.post.clock()
    ahead = islice(calendar.windows_from(now), _MOST_WINDOWS)
    if (found := next((each for each in ahead if int(each.start) == start), None)) is None:
        return {"window": None}
    series = calendar.series_called(found.series)
    return {
        "window": found,
        "series": series,
        "is_next_of_series": found == next(series.windows_from(now)),
        "shown": f"{start}/{found.work_hours}/{series.every_days}/{series.every_months}",
    }


@routes.get("/readiness")
async def readiness_page(request: web.Request) -> web.Response:
    days = typed_number(request.query.get("days", ""))
    if days is not None and not 0 < days <= MAX_DAYS:
        raise Refusal(say("bad_days", most=MAX_DAYS))

    def gather(site: Site) -> Document:
        found = readiness(site.daemon.post, days or USUAL_DAYS)
        return {"readiness": found, "cards": all_cards(site)}

    return await page(request, "readiness.html", gather)
