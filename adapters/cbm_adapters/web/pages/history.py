"""The history's lists, and the page of one event with the forms that undo or correct it."""

from aiohttp import web

from cbm_adapters.storage.history_filter import EVERYTHING
from cbm_adapters.storage.unit_history import LISTS_OF_UNITS
from cbm_adapters.web.query import (
    PAGE_ROWS,
    history_rows,
    not_found,
    requested_filter,
    whole_number,
)
from cbm_adapters.web.recorded_rows import recorded_rows
from cbm_adapters.web.refusals import reason_text, rejection_wording
from cbm_adapters.web.site import SITE, Site, page, translator_for, unit_key
from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import EVENT_TYPES
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff.corrections import recorded_with

routes = web.RouteTableDef()


@routes.get("/history")
async def history(request: web.Request) -> web.Response:
    site, tab = request.app[SITE], request.query.get("tab", "events")
    if tab not in site.archive.lists:
        raise not_found()
    before, rows, mistake = whole_number(request, "before"), [], None
    try:
        wanted = requested_filter(request)
    except CbmError as error:  # shown under the filters, which keep what was typed
        mistake = reason_text(translator_for(request), error)
    else:
        rows = await history_rows(site, tab, wanted, before=before)
    routine = ("heartbeat", "measurement") if tab == "events" else ()
    types = [kind for kind in EVENT_TYPES if kind not in routine]
    values = {"tab": tab, "rows": rows, "more": len(rows) == PAGE_ROWS, "types": types}
    values["LISTS_OF_UNITS"] = LISTS_OF_UNITS
    values["worded"] = rejection_wording(translator_for(request))
    return await page(request, "history.html", lambda site: values | {"mistake": mistake})


@routes.get("/event")
async def event(request: web.Request) -> web.Response:
    number = whole_number(request, "number") or 0
    newest = await history_rows(request.app[SITE], "log", EVERYTHING, 1, number + 1)

    def gather(site: Site) -> Document:
        if not newest or (found := newest[0])["number"] != number:
            raise not_found()
        rows = recorded_rows(site.archive, found["number"])
        in_force = (row for row in rows if not row["entry"]["retracted"])
        chosen = next((row for row in in_force if unit_key(row) == request.query.get("row")), None)
        store = site.daemon.post.store
        together = recorded_with(store, store.events.get(found["number"]))
        return {"row": found, "units": rows, "chosen": chosen, "together": len(together)}

    return await page(request, "event.html", gather)
