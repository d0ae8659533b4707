"""An order's lists of units, and the plans that its page offers with what is at hand."""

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

_MOST_KEPT = 16
_STOCK = "stock/"


@dataclass(frozen=True)
class OrderLists:
    """What an order's page lists. The page draws from this, and its forms are held against it."""

    order: Recommendation
    actions: list[Document]
    array: str
    """The array's present name."""
    now: Analysis | None
    is_open: bool
    whole: list[ListedUnit]
    short: list[ListedUnit]
    planned: list[ListedUnit]
    saved: Document | None
    """The `plan` action in force."""
    scope: Scope
    unrecorded: list[ListedUnit]
    """These units work again, but nobody has recorded their replacement."""
    still_down: list[ListedUnit]
    """These units have left the order, and are still down."""
    stock: dict[str, int]

    @property
    def to_record(self) -> list[ListedUnit]:
        """The units that the button "Record all" takes."""
        return self.planned or self.unrecorded

    @property
    def recordable(self) -> list[ListedUnit]:
        return [*self.whole, *self.unrecorded, *self.still_down]


@dataclass(frozen=True)
class Choice:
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
    off_the_list = _existing(config, order.get("unrecorded", []))
    unrecorded = [unit for unit in off_the_list if now and has_returned(now, unit)]
    return OrderLists(
        order=order,
        actions=actions,
        array=array,
        now=now,
        is_open=is_open,
        whole=_existing(config, order["replace"]) if is_open else [],
        short=_existing(config, required_units(order)) if is_open else [],
        planned=_existing(config, planned_units(order, saved)) if is_open else [],
        saved=saved,
        scope=scope_of(order, saved),
        unrecorded=unrecorded,
        still_down=[unit for unit in off_the_list if not (now and has_returned(now, unit))],
        stock=_stock_left(post.status.shelves, unrecorded),
    )


def _existing(config: Array | None, units: Sequence[ListedUnit]) -> list[ListedUnit]:
    """The configuration may have changed since they were listed."""
    places = config.structure.places if config else {}
    return [u for u in units if u["part"] in places and fits(places[u["part"]], u["position"])]


def _stock_left(shelves: Mapping[str, Shelf], unrecorded: Sequence[ListedUnit]) -> dict[str, int]:
    """Of the parts that have been counted. Work that awaits its record has taken spares too."""
    taken = Counter(unit["part"] for unit in unrecorded)
    return {
        part: max(shelf.stock - taken[part], 0)
        for part, shelf in shelves.items()
        if shelf.stock is not None
    }


def typed_means(fields: Mapping[str, str]) -> dict[str, str]:
    """Of a query or a form, the filled fields that say what is at hand."""
    return {
        name: text.strip()
        for name, text in fields.items()
        if text.strip() and (name in ("spares", "work_hours") or name.startswith(_STOCK))
    }


def means_at_hand(lists: OrderLists, typed: Mapping[str, str]) -> Means | None:
    """As typed. If nothing is, they matter only where the stock does not cover the plan."""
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
    """A plan may take a second, and an open page asks at every heartbeat. So it is kept for as
    long as the meter's hour and the units that are down stay the same."""
    if (now := lists.now) is None or not lists.whole:
        return []
    state = now.state
    moment = (state.name, int(state.hours), [list(u.open_failures) for u in state.parts.values()])

    def kept(units: Sequence[ListedUnit], limit: Means | None = None) -> WorkPlan:
        if (key := repr((moment, units, limit))) not in site.plans:
            if len(site.plans) >= _MOST_KEPT:
                site.plans.clear()
            site.plans[key] = narrowed_plan(now, units, limit) if limit else plan_of(now, units)
        return site.plans[key]

    offered: dict[Scope, list[ListedUnit]] = {"whole": lists.whole}
    if len(lists.short) < len(lists.whole):
        offered["short"] = lists.short
    offered[lists.scope] = lists.planned
    found = [Choice(name, kept(units)) for name, units in offered.items() if units]
    if means:
        found.append(Choice("at_hand", kept(lists.whole, means)))
    return sorted(found, key=lambda choice: len(choice.plan.units))
