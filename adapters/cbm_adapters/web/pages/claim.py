"""The claim to the maker for one lot, as a page to print and as a spreadsheet."""

from aiohttp import web

from cbm_adapters.language import Translator
from cbm_adapters.reports.lots import claim_heading, claim_tables
from cbm_adapters.reports.table import Table, cell_as_text
from cbm_adapters.reports.workbook import workbook
from cbm_adapters.web.log_reader import as_xlsx, in_reader_thread
from cbm_adapters.web.site import SITE, page, translator_for
from cbm_daemon.reporting.claim import make_claim

routes = web.RouteTableDef()


@routes.get("/claim")
async def claim(request: web.Request) -> web.Response:
    heading, tables = await _contents(request, translator_for(request))
    contents = {"heading": heading, "tables": tables, "cell_as_text": cell_as_text}
    return await page(request, "claim.html", lambda _site: contents)


@routes.get("/claim.xlsx")
async def spreadsheet(request: web.Request) -> web.Response:
    _ = translator_for(request)
    heading, tables = await _contents(request, _)
    return as_xlsx(
        await in_reader_thread(lambda: workbook(heading, tables, _, _("Claim"))), "claim"
    )


async def _contents(request: web.Request, _: Translator) -> tuple[list[str], list[Table]]:
    site, lot, part = request.app[SITE], request.query.get("lot", ""), request.query.get("part")
    post = site.daemon.post
    found = await site.daemon.worker.call(lambda: make_claim(post, lot, part or None))
    return claim_heading(found, site.settings.post.name, post.clock(), _), claim_tables(found, _)
