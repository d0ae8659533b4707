"""The history's lists, and one entry with the forms that put it right."""

from aiohttp import web

from cbm_adapters.web.query import PAGE_ROWS, not_found, wanted_rows, whole_number
from cbm_adapters.web.recorded_rows import recorded_rows
from cbm_adapters.web.site import Site, page, unit_key
from cbm_daemon.events.event import EVENT_TYPES
from cbm_daemon.events.payloads import Document

routes = web.RouteTableDef()


@routes.get("/history")
async def history(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        tab, before = request.query.get("tab", "events"), whole_number(request, "before")
        if tab not in site.archive.lists:
            raise not_found()
        rows = site.archive.lists[tab](PAGE_ROWS, before, wanted_rows(request))
        routine = ("heartbeat", "measurement") if tab == "events" else ()
        return {
            "tab": tab,
            "rows": rows,
            "more": len(rows) == PAGE_ROWS,
            "types": [kind for kind in EVENT_TYPES if kind not in routine],
        }

    return await page(request, "history.html", gather)


@routes.get("/event")
async def event(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        if (found := site.archive.event(whole_number(request, "number") or 0)) is None:
            raise not_found()
        rows = recorded_rows(site.archive, found["number"])
        standing = (row for row in rows if not row["entry"]["retracted"])
        chosen = next((row for row in standing if unit_key(row) == request.query.get("row")), None)
        return {"row": found, "units": rows, "chosen": chosen}

    return await page(request, "event.html", gather)
