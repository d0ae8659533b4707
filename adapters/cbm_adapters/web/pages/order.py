"""The work order: what to take with the means at hand, on the screen and on paper."""

from collections import Counter
from collections.abc import Mapping, Sequence

from aiohttp import web

from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.history_filter import Filter
from cbm_adapters.web import position
from cbm_adapters.web.array_map import order_map
from cbm_adapters.web.cards import card_of
from cbm_adapters.web.order_plan import choices, means_at_hand, stock_left
from cbm_adapters.web.query import PAGE_ROWS, not_found
from cbm_adapters.web.recorded_rows import recorded_rows
from cbm_adapters.web.site import Site, page, translator_for
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.whole_list import spare_of
from cbm_daemon.config import Array
from cbm_daemon.events.locating import fits
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.instruction import instruction, rounded_hours
from cbm_daemon.post.staff import attention
from cbm_daemon.recommendations.listing import has_returned
from cbm_daemon.recommendations.model import Recommendation, can_wait, overdue_hours, required_units
from cbm_daemon.recommendations.saved_plans import Scope, planned_units, saved_plan, scope_of

routes = web.RouteTableDef()


@routes.get("/recommendation")
async def recommendation(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        post = site.daemon.post
        if (found := post.store.decisions.recommendation(request.query.get("id", ""))) is None:
            raise not_found()
        actions = post.store.decisions.actions(found["id"])
        name = site.settings.current_names.get(found["array"], found["array"])
        config, now = site.settings.arrays.get(name), post.analysis(name)
        off_the_list = _existing(config, found.get("unrecorded", []))
        unrecorded = [unit for unit in off_the_list if now and has_returned(now, unit)]
        stock = stock_left(post.status.shelves, unrecorded)
        intermittent = position.listed(now, now.state.intermittent_units()) if now else []
        is_open = found["state"] == "open" and name in post.status.assessments
        return {
            "recommendation": found,
            "array": name,
            "config": config,
            "is_open": is_open,
            "can_wait": can_wait(found),
            "attention": attention(found, actions, post.clock()),
            "stock": stock,
            "intermittent": {(unit["part"], *unit["position"]) for unit in intermittent},
            "unrecorded": unrecorded,
            "still_down": [unit for unit in off_the_list if not (now and has_returned(now, unit))],
            "units": [],
            "saved": None,
            **(_to_do(site, name, found, actions, stock, request.query) if is_open else {}),
            **_done_so_far(site.archive, found["id"], actions),
        }

    return await page(request, "recommendation.html", gather)


def _to_do(
    site: Site,
    array: str,
    order: Recommendation,
    actions: Sequence[Document],
    stock: dict[str, int],
    query: Mapping[str, str],
) -> Document:
    """Of an open order. The list and the sheet show the plan in force, whatever is being tried."""
    post, config = site.daemon.post, site.settings.arrays[array]
    now, assessment = post.analysis(array), post.status.assessments[array]
    listed, required = _existing(config, order["replace"]), _existing(config, required_units(order))
    saved = saved_plan(order, actions)
    units = _existing(config, planned_units(order, saved))
    scope = scope_of(order, saved)
    lists: dict[Scope, Sequence[ListedUnit]] = {"whole": listed}
    if len(required) < len(listed):
        lists["short"] = required
    lists[scope] = units
    planned = set(map(spare_of, units))
    means = means_at_hand(now, units, stock, query) if now else None
    return {
        "assessment": assessment,
        "instruction": instruction(site.settings, post.status, array, actions),
        "overdue_hours": overdue_hours(order, assessment["hours"]),
        "saved": saved,
        "scope": scope,
        "rounded_hours": rounded_hours,
        "choices": choices(site, now, lists, means) if now and listed else [],
        "units": units,
        "spares": Counter(unit["part"] for unit in units),
        "rest": [unit for unit in listed if spare_of(unit) not in planned],
        "must_do": {(unit["part"], *unit["position"]) for unit in required},
        "groups": _groups(config, units, _among(required, units), query.get("sort") == "place"),
        "face": order_map(config, [], units, _among(required, units)) if units else None,
    }


def _among(units: Sequence[ListedUnit], others: Sequence[ListedUnit]) -> list[ListedUnit]:
    spares = set(map(spare_of, others))
    return [unit for unit in units if spare_of(unit) in spares]


@routes.get("/high-risk")
async def high_risk(request: web.Request) -> web.Response:
    """The units that would lower a high risk, for which there is no order."""

    def gather(site: Site) -> Document:
        card = card_of(site, request.query.get("name", ""))
        units = card.instruction.units if card.is_at_risk else []
        must_do = {(unit["part"], *unit["position"]) for unit in units if unit["required"]}
        return {"card": card, "units": units, "must_do": must_do}

    return await page(request, "high_risk.html", gather)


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
    config: Array, units: Sequence[ListedUnit], needed: Sequence[ListedUnit], by_place: bool
) -> list[Document]:
    """The units with their ranks, by the node that holds the channels.

    The node with the most useful unit comes first. `by_place`, they come in the order in which one
    walks along the antenna.
    """
    ranked = list(enumerate(units, start=1))
    if by_place:
        ranked.sort(key=lambda row: (row[1]["position"], row[1]["part"]))
    by_node: dict[tuple[int, ...], dict[int, ListedUnit]] = {}
    for rank, unit in ranked:
        depth = min(config.structure.places[unit["part"]].depth + 1, len(config.levels) - 1)
        by_node.setdefault(tuple(unit["position"][:depth]), {})[rank] = unit
    return [
        {"node": node, "units": members, "map": order_map(config, node, members.values(), needed)}
        for node, members in by_node.items()
    ]
