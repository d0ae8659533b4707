"""The work order: what to take with the means at hand, on the screen and on paper."""

from collections import Counter
from collections.abc import Sequence

from aiohttp import web

from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.history_filter import Filter
from cbm_adapters.web import position
from cbm_adapters.web.array_map import order_map
from cbm_adapters.web.order_plan import order_plan, stock_left
from cbm_adapters.web.query import PAGE_ROWS, not_found
from cbm_adapters.web.recorded_rows import recorded_rows
from cbm_adapters.web.site import Site, page, translator_for
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.config import Array
from cbm_daemon.events.locating import fits
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import attention
from cbm_daemon.recommendations.listing import has_returned
from cbm_daemon.recommendations.model import can_wait, overdue_hours

routes = web.RouteTableDef()


@routes.get("/recommendation")
async def recommendation(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        post = site.daemon.post
        if (found := post.store.decisions.recommendation(request.query.get("id", ""))) is None:
            raise not_found()
        actions = post.store.decisions.actions(found["id"])
        name = site.settings.current_names.get(found["array"], found["array"])
        config, assessment = site.settings.arrays.get(name), post.status.assessments.get(name)
        listed, now = _existing(config, found["replace"]), post.analysis(name)
        off_the_list = _existing(config, found.get("unrecorded", []))
        unrecorded = [unit for unit in off_the_list if now and has_returned(now, unit)]
        stock = stock_left(post.status.shelves, unrecorded)
        plan = None
        if now and listed:
            plan = order_plan(site, now, listed, stock, request.query, can_wait=can_wait(found))
        units, needed = (plan.units, plan.needed) if plan else (listed, [])
        hours = assessment["hours"] if assessment else found["hours"]
        intermittent = position.listed(now, now.state.intermittent_units()) if now else []
        return {
            "recommendation": found,
            "array": name,
            "assessment": assessment,
            "config": config,
            "is_open": found["state"] == "open" and config is not None,
            "can_wait": can_wait(found),
            "hours_left": found["due_hours"] - hours,
            "overdue_hours": overdue_hours(found, hours),
            "attention": attention(found, actions, post.clock()),
            "stock": stock,
            "plan": plan,
            "shortest_spares": Counter(u["part"] for u in plan.shortest or ()) if plan else {},
            "units": units,
            "must_do": {(unit["part"], *unit["position"]) for unit in needed},
            "intermittent": {(unit["part"], *unit["position"]) for unit in intermittent},
            "unrecorded": unrecorded,
            "still_down": [unit for unit in off_the_list if not (now and has_returned(now, unit))],
            "groups": _groups(config, units, needed) if config else [],
            "face": order_map(config, [], units, needed) if config and units else None,
            **_done_so_far(site.archive, found["id"], actions),
        }

    return await page(request, "recommendation.html", gather)


@routes.get("/recommendation.css")
async def page_margins(request: web.Request) -> web.Response:
    """Only a style sheet can put the order's id and the page's number on every printed page."""
    _ = translator_for(request)
    heading, word = _css_text(request.query.get("heading", "")), _css_text(_("Page"))
    font = "font: 9pt sans-serif;"
    sheet = f"""@page {{
  @top-left {{ content: {heading}; {font} }}
  @top-right {{ content: {word} " " counter(page) " / " counter(pages); {font} }}
}}
"""
    return web.Response(text=sheet, content_type="text/css")


def _css_text(text: str) -> str:
    """With every character escaped, so that a name stays text."""
    return '"' + "".join(f"\\{ord(character):06x}" for character in text[:300]) + '"'


def _existing(config: Array | None, units: Sequence[ListedUnit]) -> list[ListedUnit]:
    """The configuration may have changed since they were listed."""
    places = config.structure.places if config else {}
    return [u for u in units if u["part"] in places and fits(places[u["part"]], u["position"])]


def _done_so_far(archive: Archive, identifier: str, actions: Sequence[Document]) -> Document:
    """`standing` leads from each entry that is not retracted to its latest correction."""
    numbers = (a.get("event_number") for a in actions if a["action"] == "replace")
    entries = {number: recorded_rows(archive, number) for number in numbers if number}
    notes = archive.open_notes(PAGE_ROWS, wanted=Filter(text=identifier.casefold()))
    return {
        "actions": actions,
        "notes": [note for note in notes if note["recommendation"] == identifier],
        "recorded": [row for rows in entries.values() for row in rows],
        "standing": {
            number: row["entry"]["number"]
            for number, rows in entries.items()
            for row in rows
            if not row["entry"]["retracted"]
        },
    }


def _groups(
    config: Array, units: Sequence[ListedUnit], needed: Sequence[ListedUnit]
) -> list[Document]:
    """By the node that holds the channels, in the order in which one walks along the antenna."""
    by_node: dict[tuple[int, ...], list[ListedUnit]] = {}
    for unit in sorted(units, key=lambda unit: (unit["position"], unit["part"])):
        depth = min(config.structure.places[unit["part"]].depth + 1, len(config.levels) - 1)
        by_node.setdefault(tuple(unit["position"][:depth]), []).append(unit)
    return [
        {"node": node, "units": members, "map": order_map(config, list(node), members, needed)}
        for node, members in sorted(by_node.items())
    ]
