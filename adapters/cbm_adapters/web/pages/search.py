"""Finds a position, a site's label or a serial number."""

from aiohttp import web

from cbm_adapters.storage.entry_names import STEP_NAMES, WHEREABOUTS_NAMES
from cbm_adapters.web.position import find_nodes
from cbm_adapters.web.query import PAGE_ROWS
from cbm_adapters.web.site import SITE, Site, as_json, page, position_text
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.trace import Trace, traces_of

routes = web.RouteTableDef()


@routes.get("/search")
async def search(request: web.Request) -> web.Response:
    """Lists the matching nodes and modules. If only one node matches, it opens that node's page."""
    site, text = request.app[SITE], request.query.get("q", "").strip()[:200]
    arrays = site.settings.arrays
    names = [request.query["name"]] if request.query.get("name") in arrays else list(arrays)

    def look_up() -> tuple[list[tuple[str, list[int]]], list[Trace]]:
        nodes = [(name, node) for name in names for node in find_nodes(arrays[name], text)]
        return nodes, traces_of(site.daemon.post, text) if text else []

    nodes, traces = await site.daemon.worker.call(look_up)
    if len(nodes) == 1 and not traces:
        name, node = nodes[0]
        address = site.link("/position", name=name, at=position_text(node))
        return web.Response(status=303, headers={"Location": address})

    def gather(site: Site) -> Document:
        found = {"text": text, "nodes": nodes[:PAGE_ROWS], "count": len(nodes), "traces": traces}
        return found | {"STEP_NAMES": STEP_NAMES, "WHEREABOUTS_NAMES": WHEREABOUTS_NAMES}

    return await page(request, "search.html", gather)


@routes.get("/api/serials/{serial:.+}")
async def serial(request: web.Request) -> web.Response:
    daemon, number = request.app[SITE].daemon, request.match_info["serial"].strip()
    traces = await daemon.worker.call(lambda: traces_of(daemon.post, number))
    return as_json([row for trace in traces for row in trace.rows()])
