"""The pages of one array: the shift's view, the engineer's view, a node, and unrecorded work."""

from dataclasses import replace

from aiohttp import web

from cbm_adapters.reports.explanation.wording import SOURCES, STRATEGIES, confidence_text
from cbm_adapters.reports.lots import finding, lots_remark
from cbm_adapters.reports.table import cell_as_text
from cbm_adapters.storage.history_filter import history_filter, node_at
from cbm_adapters.web import engineer_charts, position
from cbm_adapters.web.antenna.pattern_view import draw_pattern
from cbm_adapters.web.array_map import Map, draw_map
from cbm_adapters.web.cards import Card, card_of
from cbm_adapters.web.query import PAGE_ROWS, history_rows, not_found
from cbm_adapters.web.site import SITE, Site, page
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.events.payloads import Document
from cbm_daemon.reporting.lots import hot_spots_of, lots_until_now

routes = web.RouteTableDef()


def analysis_of(site: Site, name: str) -> Analysis:
    """Returns the array's present analysis. An unknown or unassessed array gives a 404."""
    if (now := site.daemon.post.analysis(name)) is None:
        raise not_found()
    return now


def _map(request: web.Request, card: Card, now: Analysis, path: list[int]) -> Map:
    """Draws a node's map, showing the units that the card's instruction names or asks about."""
    asked = card.instruction.sentence
    about_units = card.is_question and "units" in asked.values
    unsure = now.state.units_in_doubt(asked.code) if about_units else []
    return draw_map(
        now,
        card.assessment["drifting"],
        path,
        ordered=card.instruction.units,
        unsure=unsure,
        layer_key=request.query.get("show"),
    )


@routes.get("/array")
async def array(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        card = card_of(site, request.query.get("name", ""))
        now = site.daemon.post.analysis(card.name)
        return {"card": card, "map": now and _map(request, card, now, [])}

    return await page(request, "array.html", gather)


@routes.get("/engineer")
async def engineer(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        card = card_of(site, request.query.get("name", ""))
        assessment = card.assessment
        if (now := site.daemon.post.analysis(card.name)) is None:
            return {"card": card, "assessed": False}
        parts = assessment["parts"]
        busiest = max(parts, key=lambda name: parts[name]["failures"])
        part = request.query["part"] if request.query.get("part") in parts else busiest
        return {
            "card": card,
            "assessed": True,
            "pattern": draw_pattern(site.daemon.post, card.name),
            "reliability": engineer_charts.reliability(now, assessment, site.archive),
            "used_mttfs": {name: found.chosen[1] for name, found in now.estimates.items()},
            "STRATEGIES": STRATEGIES,
            "SOURCES": SOURCES,
            "cell_as_text": cell_as_text,
            "confidence_text": confidence_text,
            "part": part,
            "mttf": engineer_charts.mttf(now, assessment, part, site.archive),
            "lots": {name: lots_until_now(site.daemon.post, name) for name in parts},
            "hot_spots": hot_spots_of(card.name, site.daemon.post.status.findings.values()),
            "lot_finding": finding,
            "lots_remark": lots_remark,
            "intermittent": position.listed(now, now.state.intermittent_units()),
        }

    return await page(request, "engineer.html", gather)


@routes.get("/position")
async def node(request: web.Request) -> web.Response:
    site, name = request.app[SITE], request.query.get("name", "")
    if (config := site.settings.arrays.get(name)) is None:
        raise not_found()
    path = position.parse_path(config, request.query.get("at", ""))
    wanted = history_filter(site.settings, array=name)
    wanted = replace(wanted, nodes=(node_at(site.settings, name, path),))
    events = await history_rows(site, "events", wanted)

    def gather(site: Site) -> Document:
        card, now = card_of(site, name), analysis_of(site, name)
        return {
            "card": card,
            "at": path,
            "map": _map(request, card, now, path) if len(path) < len(config.levels) else None,
            "units": position.units_at(site.daemon.post, now, path),
            "events": events,
            "more": len(events) == PAGE_ROWS,
        }

    return await page(request, "position.html", gather)


@routes.get("/unrecorded")
async def unrecorded(request: web.Request) -> web.Response:
    """Lists the units that seem to have been replaced, so that the staff can record the work."""

    def gather(site: Site) -> Document:
        now = analysis_of(site, request.query.get("name", ""))
        return {"array": now.state.name, "units": position.listed(now, now.state.awaiting_record())}

    return await page(request, "unrecorded.html", gather)
