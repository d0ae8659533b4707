"""The method's calculation at each failure of the cycle, as a page and as a spreadsheet."""

import math
from collections.abc import Callable

from aiohttp import web

from cbm_adapters.reports.explanation import layout
from cbm_adapters.reports.explanation.notes import notes
from cbm_adapters.reports.table import cell_as_text
from cbm_adapters.storage.connection import Connection
from cbm_adapters.storage.store import sqlite_store
from cbm_adapters.web.log_reader import as_xlsx, read_log_in_thread
from cbm_adapters.web.query import not_found, whole_number
from cbm_adapters.web.site import SITE, as_html, common_values, translator_for
from cbm_daemon.reporting.explanation.cycle import CycleReading
from cbm_daemon.reporting.explanation.model import Explanation

routes = web.RouteTableDef()

_PAGE_ROWS = 25


@routes.get("/explain")
async def explain(request: web.Request) -> web.Response:
    """Shows 25 failures of the cycle, by default the last page of them. ?row= shows one in full."""
    _, values, asked = (
        translator_for(request),
        common_values(request),
        whole_number(request, "page"),
    )

    def draw(cycle: CycleReading) -> web.Response:
        pages = max(math.ceil(len(cycle.numbers) / _PAGE_ROWS), 1)
        page = min(asked or pages, pages)
        numbers = cycle.numbers[(page - 1) * _PAGE_ROWS : page * _PAGE_ROWS]
        found = _explanation(request, cycle, numbers)
        contents = {
            "found": found,
            "heading": layout.heading(found, _),
            "tables": layout.tables(found, _),
            "term_tables": layout.term_tables(found, _),
            "notes": notes(found, _),
            "cell_as_text": cell_as_text,
            "page": page,
            "pages": pages,
        }
        return as_html("explain.html", values | contents)

    return await _from_cycle(request, draw)


@routes.get("/explain.xlsx")
async def spreadsheet(request: web.Request) -> web.Response:
    _ = translator_for(request)

    def write(cycle: CycleReading) -> web.Response:
        found = _explanation(request, cycle, cycle.numbers)
        return as_xlsx(layout.spreadsheet(found, _), f"explain_{found['hours']:.0f}")

    return await _from_cycle(request, write)


def _explanation(request: web.Request, cycle: CycleReading, numbers: list[int]) -> Explanation:
    row = request.query.get("row")
    if (found := cycle.explain_row(row) if row else cycle.explain(numbers)) is None:
        raise not_found()
    return found


async def _from_cycle(
    request: web.Request, answer: Callable[[CycleReading], web.Response]
) -> web.Response:
    """Reads the array's present cycle from the log, and calls `answer` in the reader thread."""
    site, name = request.app[SITE], request.query.get("name", "")
    part = request.query.get("part") or None
    assessment = site.daemon.post.status.assessments.get(name)
    if not assessment or assessment["error"] or (part and part not in assessment["parts"]):
        raise not_found()

    def read(db: Connection) -> web.Response:
        return answer(CycleReading(site.settings, sqlite_store(db), name, part))

    return await read_log_in_thread(site, read)
