"""The page that lists all units of one doubt, so that the staff can answer for a few at a time."""

from aiohttp import web

from cbm_adapters.web.query import not_found, whole_number
from cbm_adapters.web.site import Site, page
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff.doubts import doubted_units

routes = web.RouteTableDef()

_PAGE_UNITS = 256  # a phone cannot draw thousands


@routes.get("/doubt")
async def doubt(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        post, array, code = site.daemon.post, request.query.get("name"), request.query.get("code")
        if array not in post.status.assessments or array is None or code is None:
            raise not_found()
        doubts = post.status.assessments[array]["doubts"]
        units = doubted_units(post, array, code)
        starts = range(0, len(units), _PAGE_UNITS)
        # Each answer shortens the list, so the requested start may now lie beyond its end.
        start = min(whole_number(request, "start") or 0, max(starts, default=0))
        return {
            "array": array,
            "doubt": next((found for found in doubts if found["code"] == code), None),
            "units": units[start : start + _PAGE_UNITS],
            "start": start,
            "first_units": {first: units[first] for first in starts},
        }

    return await page(request, "doubt.html", gather)
