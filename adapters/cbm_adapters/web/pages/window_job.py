"""The combined work order of all arrays for one window or other stop, on screen and on paper."""

from aiohttp import web

from cbm_adapters.web.pages.order import node_groups
from cbm_adapters.web.site import Site, page
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.config import Array
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.headline import headline
from cbm_daemon.post.windows.job import stop_job, window_job

routes = web.RouteTableDef()


@routes.get("/window-order")
async def window_order(request: web.Request) -> web.Response:
    return await _job_page(request, is_window=True)


@routes.get("/stop-order")
async def stop_order(request: web.Request) -> web.Response:
    return await _job_page(request, is_window=False)


async def _job_page(request: web.Request, *, is_window: bool) -> web.Response:
    def gather(site: Site) -> Document:
        post = site.daemon.post
        job = window_job(post) if is_window else stop_job(post)
        sheets = {
            part.array: _sheet(site.settings.arrays[part.array], part.units)
            for part in (job.parts if job else ())
        }
        due_hours = {array: headline(post, array).instruction.stop_due_hours for array in sheets}
        return {
            "job": job,
            "due_hours": due_hours,
            "sheets": sheets,
            "shelves": post.status.shelves,
            "is_window": is_window,
        }

    return await page(request, "window_job.html", gather)


def _sheet(config: Array, units: list[ListedUnit]) -> Document:
    """Gathers one array's part of the printout."""
    needed = [unit for unit in units if unit.get("required")]
    return {
        "groups": node_groups(config, units, needed, by_place=True),
        "must_do": {(unit["part"], *unit["position"]) for unit in needed},
    }
