"""The one work order for the next window, with all arrays, on the screen and on paper."""

from aiohttp import web

from cbm_adapters.web.pages.order import node_groups
from cbm_adapters.web.site import Site, page
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.config import Array
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.windows.job import window_job

routes = web.RouteTableDef()


@routes.get("/window-order")
async def window_order(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        post = site.daemon.post
        job = window_job(post)
        sheets = {
            part.array: _sheet(site.settings.arrays[part.array], part.units)
            for part in (job.parts if job else ())
        }
        return {"job": job, "sheets": sheets, "shelves": post.status.shelves}

    return await page(request, "window_job.html", gather)


def _sheet(config: Array, units: list[ListedUnit]) -> Document:
    needed = [unit for unit in units if unit.get("required")]
    return {
        "groups": node_groups(config, units, needed, by_place=True),
        "must_do": {(unit["part"], *unit["position"]) for unit in needed},
    }
