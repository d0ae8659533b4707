"""The work order's page and printout, and the list of units for a high risk without an order."""

from collections import Counter
from collections.abc import Mapping, Sequence

from aiohttp import web

from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.history_filter import Filter
from cbm_adapters.web import position
from cbm_adapters.web.array_map import order_map
from cbm_adapters.web.cards import card_of
from cbm_adapters.web.order_plan import OrderLists, choices, means_at_hand, order_lists, typed_means
from cbm_adapters.web.query import PAGE_ROWS
from cbm_adapters.web.recorded_rows import recorded_rows
from cbm_adapters.web.site import SITE, Site, page, translator_for
from cbm_adapters.web.submitting.form import read_form
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.whole_list import spare_of
from cbm_daemon.config import Array
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.instruction import instruction, rounded_hours
from cbm_daemon.post.staff import attention
from cbm_daemon.recommendations.model import can_wait, fills_window, overdue_hours
from cbm_daemon.sentences import Refusal

routes = web.RouteTableDef()


@routes.get("/recommendation")
async def recommendation(request: web.Request) -> web.Response:
    def gather(site: Site) -> Document:
        lists = order_lists(site, request.query.get("id", ""))
        order, now = lists.order, lists.now
        intermittent = position.listed(now, now.state.intermittent_units()) if now else []
        return {
            "recommendation": order,
            "lists": lists,
            "array": lists.array,
            "config": site.settings.arrays.get(lists.array),
            "is_open": lists.is_open,
            "can_wait": can_wait(order),
            "fills_window": fills_window(order),
            "attention": attention(order, lists.actions, site.daemon.post.clock()),
            "stock": lists.stock,
            "intermittent": {(unit["part"], *unit["position"]) for unit in intermittent},
            "unrecorded": lists.unrecorded,
            "still_down": lists.still_down,
            "units": lists.planned,
            "saved": lists.saved,
            **(_to_do(site, lists, request.query) if lists.is_open else {}),
            **(_plans(site, lists, request) if lists.is_open else {}),
            **_done_so_far(site.archive, order["id"], lists.actions),
        }

    return await page(request, "recommendation.html", gather)


@routes.post("/recommendation")
async def work_out_plan(request: web.Request) -> web.Response:
    """Handles the button "Calculate", which records nothing.

    It redirects to the order's page with the typed spares and hours in the query.
    """
    form = await read_form(request)
    query = {"id": form.text("recommendation"), "sort": form.text("sort"), **typed_means(form)}
    address = request.app[SITE].link("/recommendation", **query)
    return web.Response(status=303, headers={"Location": f"{address}#planning"})


def _to_do(site: Site, lists: OrderLists, query: Mapping[str, str]) -> Document:
    """Gathers the values for an open order's list and printout.

    Both show the plan in force, even while someone tries other plans in the table.
    """
    status, config = site.daemon.post.status, site.settings.arrays[lists.array]
    assessment, units = status.assessments[lists.array], lists.planned
    planned, needed = set(map(spare_of, units)), _among(lists.short, units)
    return {
        "assessment": assessment,
        "instruction": instruction(site.settings, status, lists.array, lists.actions),
        "overdue_hours": overdue_hours(lists.order, assessment["hours"]),
        "scope": lists.scope,
        "spares": Counter(unit["part"] for unit in units),
        "rest": [unit for unit in lists.whole if spare_of(unit) not in planned],
        "must_do": {(unit["part"], *unit["position"]) for unit in lists.short},
        "groups": node_groups(config, units, needed, query.get("sort") == "place"),
        "face": order_map(config, [], units, needed) if units else None,
    }


def _plans(site: Site, lists: OrderLists, request: web.Request) -> Document:
    """Gathers the values for the table of plans.

    `offered` names the row that is selected at first. It is the plan for the spares and hours at
    hand if they are a limit, and otherwise the plan in force.
    """
    typed, means, mistake = typed_means(request.query), None, None
    try:
        means = means_at_hand(lists, typed)
    except Refusal as error:  # shown beside the fields, which keep what was typed
        mistake = translator_for(request)(error.sentence)
    return {
        "choices": choices(site, lists, means),
        "offered": "at_hand" if means or typed else lists.scope,
        "typed_means": typed,
        "mistake": mistake,
        "rounded_hours": rounded_hours,
    }


def _among(units: Sequence[ListedUnit], others: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Returns those of `units` that are also in `others`."""
    spares = set(map(spare_of, others))
    return [unit for unit in units if spare_of(unit) in spares]


@routes.get("/high-risk")
async def high_risk(request: web.Request) -> web.Response:
    """Lists the units whose replacement would lower a high risk that has no work order."""

    def gather(site: Site) -> Document:
        card = card_of(site, request.query.get("name", ""))
        units = card.instruction.units if card.is_at_risk else []
        must_do = {(unit["part"], *unit["position"]) for unit in units if unit["required"]}
        return {"card": card, "units": units, "must_do": must_do}

    return await page(request, "high_risk.html", gather)


@routes.get("/recommendation.css")
async def page_margins(request: web.Request) -> web.Response:
    """Makes a style sheet that prints the order's id and the page number on every page.

    It is a route of its own because the Content-Security-Policy forbids inline styles.
    """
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
    """Quotes text as a CSS string. Every character is escaped, so none can end the string."""
    return '"' + "".join(f"\\{ord(character):06x}" for character in text[:300]) + '"'


def _done_so_far(archive: Archive, identifier: str, actions: Sequence[Document]) -> Document:
    """Gathers the order's actions, open notes and recorded replacements.

    `latest_version` maps the event number of each recorded replacement to that of its latest
    correction, or to itself. A replacement that was retracted altogether is left out.
    """
    numbers = (a.get("event_number") for a in actions if a["action"] == "replace")
    entries = {number: recorded_rows(archive, number) for number in numbers if number}
    notes = archive.open_notes(PAGE_ROWS, wanted=Filter(text=identifier.casefold()))
    return {
        "actions": actions,
        "notes": [note for note in notes if note["recommendation"] == identifier],
        "recorded": [row for rows in entries.values() for row in rows],
        "latest_version": {
            number: row["entry"]["number"]
            for number, rows in entries.items()
            for row in rows
            if not row["entry"]["retracted"]
        },
    }


def node_groups(
    config: Array, units: Sequence[ListedUnit], needed: Sequence[ListedUnit], by_place: bool
) -> list[Document]:
    """Groups an order's units by node, such as a subarray, with a map for each group.

    Each unit is keyed by its rank in `units`, and `needed` is the short list. The node with the
    most useful unit comes first. With `by_place`, the nodes are sorted by position instead, as the
    crew would walk along the antenna.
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
