"""A work order's lists of units, and the plans from which its page lets the staff choose.

A plan is the part of the order that the staff mean to do: the whole list, the short list, or as
much as the spares and hours at hand (the `Means`) allow.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from cbm_adapters.web.query import not_found, typed_number
from cbm_adapters.web.site import Site
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.plan import Means, WorkPlan, narrowed_plan, plan_of
from cbm_daemon.config import Array
from cbm_daemon.events.locating import fits
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.spares import Shelf
from cbm_daemon.recommendations.listing import has_returned
from cbm_daemon.recommendations.model import Recommendation, required_units
from cbm_daemon.recommendations.saved_plans import Scope, planned_units, saved_plan, scope_of

_MOST_CACHED_PLANS = 16
_STOCK = "stock/"


@dataclass(frozen=True)
class OrderLists:
    """The lists of units on an order's page.

    The page is drawn from these lists, and `submitting/shown.py` checks its forms against them.
    `whole`, `short` and `planned` are empty once the order is closed.
    """

    order: Recommendation
    actions: list[Document]
    array: str
    """The array's present name, which may differ from the name in the order."""
    now: Analysis | None
    is_open: bool
    whole: list[ListedUnit]
    short: list[ListedUnit]
    planned: list[ListedUnit]
    """The units of the plan in force."""
    saved: Document | None
    """The staff action that saved the plan in force, if anyone has saved one."""
    scope: Scope
    unrecorded: list[ListedUnit]
    """These units work again, but nobody has recorded their replacement."""
    still_down: list[ListedUnit]
    """These units have left the order, and are still down."""
    stock: dict[str, int]
    """The spares left on the shelf, for each part type whose stock has been counted."""

    @property
    def to_record(self) -> list[ListedUnit]:
        """The units that the button "Record all" takes."""
        return self.planned or self.unrecorded

    @property
    def recordable(self) -> list[ListedUnit]:
        """Every unit whose replacement can be recorded on this page."""
        return [*self.whole, *self.unrecorded, *self.still_down]


@dataclass(frozen=True)
class Choice:
    """One row of the table of plans."""

    name: Scope | Literal["at_hand"]
    plan: WorkPlan


def order_lists(site: Site, identifier: str) -> OrderLists:
    post = site.daemon.post
    if (order := post.store.decisions.recommendation(identifier)) is None:
        raise not_found()
    array = site.settings.current_names.get(order["array"], order["array"])
    config, now = site.settings.arrays.get(array), post.analysis(array)
    is_open = order["state"] == "open" and array in post.status.assessments
    actions = post.store.decisions.actions(order["id"])
    saved = saved_plan(order, actions) if is_open else None
    off_the_list = _still_configured(config, order.get("unrecorded", []))
    unrecorded = [unit for unit in off_the_list if now and has_returned(now, unit)]
    return OrderLists(
        order=order,
        actions=actions,
        array=array,
        now=now,
        is_open=is_open,
        whole=_still_configured(config, order["replace"]) if is_open else [],
        short=_still_configured(config, required_units(order)) if is_open else [],
        planned=_still_configured(config, planned_units(order, saved)) if is_open else [],
        saved=saved,
        scope=scope_of(order, saved),
        unrecorded=unrecorded,
        still_down=[unit for unit in off_the_list if not (now and has_returned(now, unit))],
        stock=_stock_left(post.status.shelves, unrecorded),
    )


def _still_configured(config: Array | None, units: Sequence[ListedUnit]) -> list[ListedUnit]:
    """Drops the units that a change of the configuration has removed since they were listed."""
    places = config.structure.places if config else {}
    return [u for u in units if u["part"] in places and fits(places[u["part"]], u["position"])]


def _stock_left(shelves: Mapping[str, Shelf], unrecorded: Sequence[ListedUnit]) -> dict[str, int]:
    """Returns the stock of each counted part type, less one spare for each unrecorded unit.

    Those units have probably been replaced, but the ledger does not know it yet.
    """
    taken = Counter(unit["part"] for unit in unrecorded)
    return {
        part: max(shelf.stock - taken[part], 0)
        for part, shelf in shelves.items()
        if shelf.stock is not None
    }


def typed_means(fields: Mapping[str, str]) -> dict[str, str]:
    """Picks the filled fields for spares and hours at hand out of a query or a form."""
    return {
        name: text.strip()
        for name, text in fields.items()
        if text.strip() and (name in ("spares", "work_hours") or name.startswith(_STOCK))
    }


def means_at_hand(lists: OrderLists, typed: Mapping[str, str]) -> Means | None:
    """Returns the spares and hours that limit the plan, or None if nothing limits it.

    A typed stock overrides the ledger's. If nothing is typed, the ledger's stock is a limit only
    when it does not cover the plan in force.
    """
    stock = lists.stock
    if not typed:
        needed = Counter(unit["part"] for unit in lists.planned)
        is_short = any(stock.get(part, count) < count for part, count in needed.items())
        return Means(stock, len(lists.planned)) if is_short else None
    numbers = {name: typed_number(text) or 0.0 for name, text in typed.items()}
    stated = {n.removeprefix(_STOCK): int(numbers[n]) for n in numbers if n.startswith(_STOCK)}
    spares = int(numbers["spares"]) if "spares" in numbers else None
    return Means(stock | stated, spares, numbers.get("work_hours"))


def choices(site: Site, lists: OrderLists, means: Means | None) -> list[Choice]:
    """Computes the rows of the table of plans, with the smallest plan first.

    A plan may take a second to compute, and an open page asks again after every heartbeat. So plans
    are cached until the meter's whole hour or the set of units that are down changes.
    """
    if (now := lists.now) is None or not lists.whole:
        return []
    state = now.state
    moment = (state.name, int(state.hours), [list(u.open_failures) for u in state.parts.values()])

    def cached_plan(units: Sequence[ListedUnit], limit: Means | None = None) -> WorkPlan:
        if (key := repr((moment, units, limit))) not in site.plans:
            if len(site.plans) >= _MOST_CACHED_PLANS:
                site.plans.clear()
            site.plans[key] = narrowed_plan(now, units, limit) if limit else plan_of(now, units)
        return site.plans[key]

    offered: dict[Scope, list[ListedUnit]] = {"whole": lists.whole}
    if len(lists.short) < len(lists.whole):
        offered["short"] = lists.short
    offered[lists.scope] = lists.planned
    found = [Choice(name, cached_plan(units)) for name, units in offered.items() if units]
    if means:
        found.append(Choice("at_hand", cached_plan(lists.whole, means)))
    return sorted(found, key=lambda choice: len(choice.plan.units))
