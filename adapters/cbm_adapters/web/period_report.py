"""The report of a period, as a page and as a spreadsheet."""

from datetime import date, datetime, timedelta

from aiohttp import web

from cbm_adapters.language import Translator
from cbm_adapters.reports import layout
from cbm_adapters.reports.reading import read_report
from cbm_adapters.reports.table import cell_as_text
from cbm_adapters.reports.workbook import workbook
from cbm_adapters.web.log_reader import as_xlsx, in_reader_thread, read_log_in_thread
from cbm_adapters.web.site import SITE, Site, page, translator_for
from cbm_daemon.events.payloads import Document
from cbm_daemon.reporting.model import Report
from cbm_daemon.reporting.periods import Period, parse_period
from cbm_daemon.sentences import Refusal

routes = web.RouteTableDef()

_QUERY_NAMES = {
    "month": "month",
    "year": "year",
    "from": "first_day",
    "to": "last_day",
    "from_hours": "from_hours",
    "to_hours": "to_hours",
}


@routes.get("/report")
async def report(request: web.Request) -> web.Response:
    site, _ = request.app[SITE], translator_for(request)
    now = site.daemon.health.clocks.wall()
    shortcuts = _shortcuts(datetime.fromtimestamp(now, _.zone).date(), _)
    choice: Document = {"query": _query(request), "shortcuts": shortcuts}
    try:
        period = _period(request)
    except Refusal as error:  # shown under the fields, which keep what was typed
        choice |= {"title": _("Report"), "period": Period(), "mistake": _(error.sentence)}
        response = await page(request, "report.html", lambda _site: choice)
        response.set_status(400)
        return response
    found = await _read(site, period)
    title, subtitle = layout.heading(site.settings.post.name, period, now, _)
    contents: Document = {
        "title": title,
        "subtitle": subtitle,
        "instructions": layout.instructions(found, _),
        "notes": layout.notes(found, _),
        "tables": layout.tables(found, _),
        "cell_as_text": cell_as_text,
        "period": period,
        "mistake": None,
    }
    return await page(request, "report.html", lambda _site: choice | contents)


@routes.get("/report.xlsx")
async def spreadsheet(request: web.Request) -> web.Response:
    site, _, period = request.app[SITE], translator_for(request), _period(request)
    found, now = await _read(site, period), site.daemon.health.clocks.wall()
    lines = [*layout.instructions(found, _), *layout.notes(found, _)]
    heading = [*layout.heading(site.settings.post.name, period, now, _), *lines]
    body = await in_reader_thread(lambda: workbook(heading, layout.tables(found, _), _))
    ends = [period.first_day, period.last_day, period.from_hours, period.to_hours]
    name = "_".join(["report", *(str(end).removesuffix(".0") for end in ends if end is not None)])
    return as_xlsx(body, name)


def _query(request: web.Request) -> dict[str, str]:
    return {name: request.query[name] for name in _QUERY_NAMES if request.query.get(name)}


def _period(request: web.Request) -> Period:
    return parse_period(**{_QUERY_NAMES[name]: text for name, text in _query(request).items()})


async def _read(site: Site, period: Period) -> Report:
    # The status is fetched through the worker, so the database has everything that it shows.
    settings, status = site.settings, await site.daemon.worker.call(lambda: site.daemon.post.status)
    arrays = list(settings.arrays)
    return await read_log_in_thread(
        site, lambda db: read_report(db, settings, status, arrays, period)
    )


def _shortcuts(today: date, _: Translator) -> list[tuple[str, dict[str, str]]]:
    """Returns the label and the query of each link to a common period, such as last month."""
    last_month = today.replace(day=1) - timedelta(days=1)
    return [
        (_("This month"), {"month": f"{today:%Y-%m}"}),
        (_("Last month"), {"month": f"{last_month:%Y-%m}"}),
        (_("This year"), {"year": str(today.year)}),
        (_("Last year"), {"year": str(today.year - 1)}),
        (_("The whole record"), {}),
    ]
