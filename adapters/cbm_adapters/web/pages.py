"""The pages that people read."""

from aiohttp import web

from cbm_adapters.language import marked
from cbm_adapters.web import figures, position
from cbm_adapters.web.array_map import draw_map
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.site import SITE, Site, page
from cbm_daemon.assessment.model import VERDICTS
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import Attention, attention

routes = web.RouteTableDef()

PAGE_ROWS = 50


def not_found() -> Denied:
    return Denied(404, marked("There is no such page."))


def whole_number(request: web.Request, name: str) -> int | None:
    text = request.query.get(name, "")
    if text and not (text.isascii() and text.isdigit() and len(text) < 18):
        raise not_found()
    return int(text) if text else None


@routes.get("/")
async def overview(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        status = site.daemon.post.status
        cards = [_card(site, name) for name in status.assessments]
        cards.sort(key=lambda card: [*reversed(VERDICTS), None].index(card["verdict"] or "failed"))
        shown = {warning["text"] for card in cards for warning in card["assessment"]["warnings"]}
        return {
            "cards": cards,
            "status": status,
            "notices": [
                notice.to_json() for notice in status.notices if notice.text() not in shown
            ],
            "delivery_errors": dict(site.daemon.health.delivery_errors),
        }

    return await page(request, "overview.html", gather)


@routes.get("/array")
async def array(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        card = _card(site, request.query.get("name", ""))
        assessment = card["assessment"]
        if (now := site.daemon.post.analysis(assessment["array"])) is None:
            return {"card": card, "map": None}
        parts = assessment["parts"]
        busiest = max(parts, key=lambda name: parts[name]["failures"])
        part = request.query["part"] if request.query.get("part") in parts else busiest
        return {
            "card": card,
            "map": draw_map(now, assessment["drifting"], []),
            "reliability": figures.reliability(now, assessment, site.archive),
            "part": part,
            "mttf": figures.mttf(now, assessment, part, site.archive),
        }

    return await page(request, "array.html", gather)


@routes.get("/position")
async def node(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        card = _card(site, request.query.get("name", ""))
        if (now := site.daemon.post.analysis(card["assessment"]["array"])) is None:
            raise not_found()
        path = position.parse_path(now.config.structure, request.query.get("at", ""))
        inner = len(path) < len(now.config.levels)
        return {
            "card": card,
            "at": path,
            "map": draw_map(now, card["assessment"]["drifting"], path) if inner else None,
            "units": position.units_at(now, path),
            "events": position.history(now, path, site.archive),
        }

    return await page(request, "position.html", gather)


@routes.get("/recommendation")
async def recommendation(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        post = site.daemon.post
        if (found := post.store.decisions.recommendation(request.query.get("id", ""))) is None:
            raise not_found()
        actions = post.store.decisions.actions(found["id"])
        name = site.settings.current_names.get(found["array"], "")
        return {
            "recommendation": found,
            "actions": actions,
            "attention": attention(found, actions, post.clock()),
            "shelves": post.status.shelves,
            "assessment": post.status.assessments.get(name),
            "config": site.settings.arrays.get(name),
            "by_place": request.query.get("sort") == "place",
        }

    return await page(request, "recommendation.html", gather)


@routes.get("/history")
async def history(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        tab, before = request.query.get("tab", "events"), whole_number(request, "before")
        if tab not in site.archive.lists:
            raise not_found()
        rows = site.archive.lists[tab](PAGE_ROWS, before)
        return {"tab": tab, "rows": rows, "more": len(rows) == PAGE_ROWS}

    return await page(request, "history.html", gather)


@routes.get("/event")
async def event(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        number = whole_number(request, "number") or 0
        found = site.archive.events(1, number + 1, routine=True)
        if not found or found[0]["number"] != number:
            raise not_found()
        return {"row": found[0]}

    return await page(request, "event.html", gather)


@routes.get("/pulse")
async def pulse(request: web.Request) -> web.Response:
    return web.Response(text=request.app[SITE].version())


def _card(site: Site, name: str) -> Document:
    """An open recommendation outranks a verdict that has eased while the work goes on."""
    post = site.daemon.post
    if (assessment := post.status.assessments.get(name)) is None:
        raise not_found()
    recommendation = post.status.open_recommendation(name)
    leading = (
        recommendation
        if recommendation and assessment["verdict"] in ("operate", "plan")
        else assessment
    )
    actions = post.store.decisions.actions(recommendation["id"]) if recommendation else []
    notices = post.status.array_notices.get(name, ())
    return {
        "assessment": assessment,
        "config": site.settings.arrays[name],
        "recommendation": recommendation,
        "verdict": leading["verdict"],
        "leading": leading,
        "attention": attention(recommendation, actions, post.clock())
        if recommendation
        else Attention(),
        "meter_doubted": any(notice.code.startswith("meter_") for notice in notices),
    }
