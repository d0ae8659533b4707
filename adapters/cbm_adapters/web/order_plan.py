"""The plans that an order's page offers: the whole list, the short list, and what is at hand."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from cbm_adapters.web.query import typed_number
from cbm_adapters.web.site import Site
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.assessment.work.plan import Means, WorkPlan, narrowed_plan, plan_of
from cbm_daemon.post.spares import Shelf
from cbm_daemon.recommendations.saved_plans import Scope

_MOST_KEPT = 16

Name = Scope | Literal["at_hand"]


@dataclass(frozen=True)
class Choice:
    name: Name
    plan: WorkPlan


def stock_left(shelves: Mapping[str, Shelf], unrecorded: Sequence[ListedUnit]) -> dict[str, int]:
    """Of the parts that have been counted. Work that awaits its record has taken spares too."""
    taken = Counter(unit["part"] for unit in unrecorded)
    return {
        part: max(shelf.stock - taken[part], 0)
        for part, shelf in shelves.items()
        if shelf.stock is not None
    }


def means_at_hand(
    now: Analysis, planned: Sequence[ListedUnit], stock: dict[str, int], query: Mapping[str, str]
) -> Means | None:
    """As typed. If nothing is, they matter only where the stock does not cover the plan."""

    def typed(name: str) -> float | None:
        return typed_number(query.get(name, ""))

    stated = {part: int(n) for part in now.state.parts if (n := typed(f"stock/{part}")) is not None}
    spares, work_hours = typed("spares"), typed("work_hours")
    if stated or spares is not None or work_hours is not None:
        return Means(stock | stated, None if spares is None else int(spares), work_hours)
    needed = Counter(unit["part"] for unit in planned)
    is_short = any(stock.get(part, count) < count for part, count in needed.items())
    return Means(stock, len(planned)) if is_short else None


def choices(
    site: Site,
    now: Analysis,
    lists: Mapping[Scope, Sequence[ListedUnit]],
    means: Means | None,
) -> list[Choice]:
    """A plan may take a second, and an open page asks at every heartbeat. So it is kept for as
    long as the meter's hour and the units that are down stay the same."""
    state = now.state
    moment = (state.name, int(state.hours), [list(u.open_failures) for u in state.parts.values()])

    def kept(units: Sequence[ListedUnit], limit: Means | None = None) -> WorkPlan:
        if (key := repr((moment, units, limit))) not in site.plans:
            if len(site.plans) >= _MOST_KEPT:
                site.plans.clear()
            site.plans[key] = narrowed_plan(now, units, limit) if limit else plan_of(now, units)
        return site.plans[key]

    found = [Choice(name, kept(units)) for name, units in lists.items() if units]
    if means:
        found.append(Choice("at_hand", kept(lists["whole"], means)))
    return sorted(found, key=lambda choice: len(choice.plan.units))
