"""The ledger of spares, with the forms for a delivery and for a count."""

from aiohttp import web

from cbm_adapters import ledger_wording
from cbm_adapters.web.site import Site, page
from cbm_daemon.events.payloads import Document

routes = web.RouteTableDef()


@routes.get("/spares")
async def spares(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        shelves = site.daemon.post.status.shelves
        wanted = request.query.get("part", "")
        part = wanted if wanted in shelves else next(iter(shelves))
        return {"shelves": shelves, "part": part, "shelf": shelves[part], "wording": ledger_wording}

    return await page(request, "spares.html", gather)
