"""Finds a position, a site's label or a serial number."""

from aiohttp import web

from cbm_adapters.web.position import find_nodes
from cbm_adapters.web.query import PAGE_ROWS
from cbm_adapters.web.site import SITE, Site, as_json, dotted, page
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.stays import stays_of

routes = web.RouteTableDef()


@routes.get("/search")
async def search(request: web.Request) -> web.Response:
    site, text = request.app[SITE], request.query.get("q", "").strip()[:200]
    arrays = site.settings.arrays
    names = [request.query["name"]] if request.query.get("name") in arrays else list(arrays)

    def look_up() -> tuple[list[tuple[str, list[int]]], list[Document]]:
        nodes = [(name, node) for name in names for node in find_nodes(arrays[name], text)]
        return nodes, stays_of(site.daemon.post, text) if text else []

    nodes, stays = await site.daemon.worker.call(look_up)
    if len(nodes) == 1 and not stays:
        name, node = nodes[0]
        address = site.link("/position", name=name, at=dotted(node))
        return web.Response(status=303, headers={"Location": address})

    def gather(site: Site) -> Document:
        return {"text": text, "nodes": nodes[:PAGE_ROWS], "count": len(nodes), "stays": stays}

    return await page(request, "search.html", gather)


@routes.get("/api/serials/{serial:.+}")
async def serial(request: web.Request) -> web.Response:
    daemon, number = request.app[SITE].daemon, request.match_info["serial"].strip()
    return as_json(await daemon.worker.call(lambda: stays_of(daemon.post, number)))
