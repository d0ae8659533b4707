"""Which units of an order the crew is to replace.

An order asks for its whole list, unless only the sidelobes call for work. Staff can change that
with a `plan` action, which chooses the short list, the whole list, or units of their own choice.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from cbm_daemon.assessment.model import ListedUnit
from cbm_daemon.events.payloads import Document
from cbm_daemon.recommendations.model import Recommendation, can_wait, is_in_force, required_units
from cbm_daemon.sentences import Refusal, say

Scope = Literal["whole", "short", "pattern", "saved"]
"""The whole list, the short list, the units that restore the pattern, or those a plan names."""


def plan_facts(
    order: Recommendation,
    rows: Sequence[Mapping[str, Any]] | None,
    actions: Sequence[Document],
    *,
    whole: bool,
) -> Document:
    """Return the fields to store with a new `plan` action.

    `rows` are the units that staff have chosen. If `rows` is None, the plan is the `whole` list, or
    else the short list. `actions` are the earlier staff actions on the order.
    """
    number = 1 + sum(action["action"] == "plan" for action in actions)
    facts = {"revision": order["revision"], "escalations": order["escalations"], "plan": number}
    if rows is not None:
        return {**facts, "planned": [_listed(order, row) for row in rows]}
    if whole:
        return {**facts, "planned": None, "whole": True}
    return {**facts, "planned": None, "marked": list(map(_row, required_units(order)))}


def saved_plan(order: Recommendation, actions: Sequence[Document]) -> Document | None:
    """Return the order's latest `plan` action, or None if there is none or the plan has lapsed.

    Like an acknowledgement, a plan lapses at the order's next escalation. It also lapses once it
    has been carried out, if work is still due or the rest of the list has gone into a window.
    """
    latest = next((action for action in reversed(actions) if action["action"] == "plan"), None)
    if latest is None or not is_in_force(latest, order):
        return None
    may_rest = can_wait(order) and not order.get("window")
    return latest if may_rest or planned_units(order, latest) else None


def scope_of(order: Recommendation, plan: Document | None) -> Scope:
    if plan is None:
        return "pattern" if order.get("sidelobes_only") else "whole"
    if plan["planned"]:
        return "saved"
    return "whole" if plan.get("whole") else "short"


def planned_units(order: Recommendation, plan: Document | None) -> list[ListedUnit]:
    """Return the units of the plan that are still to be replaced, the most useful first.

    A plan of the short list takes on the units that become required. It also keeps the units that
    were marked when it was saved, because the crew may hold a printout of them.
    """
    scope = scope_of(order, plan)
    if scope == "whole":
        return order["replace"]
    if scope == "pattern":
        return [unit for unit in order["replace"] if unit.get("restores_pattern")]
    rows = [*(plan["planned"] or plan.get("marked", ()))] if plan else []
    if scope == "short":
        rows += required_units(order)
    planned = {(row["part"], *row["position"]) for row in rows}
    return [
        unit
        for unit in order["replace"]
        if any((unit["part"], *position) in planned for position in _positions(unit))
    ]


def _listed(order: Recommendation, row: Mapping[str, Any]) -> Document:
    """Return the order's unit that this row of a plan names. Refuse a row that is not listed."""
    for unit in order["replace"]:
        if row["position"] in _positions(unit) and row.get("part") in (None, unit["part"]):
            return _row(unit)
    position = "/".join(map(str, row["position"]))
    raise Refusal(say("not_listed", position=position, id=order["id"]))


def _row(unit: ListedUnit) -> Document:
    return {"part": unit["part"], "position": unit["position"]}


def _positions(unit: ListedUnit) -> list[list[int]]:
    """Return the positions of all units of a module. Staff may name the module by any of them."""
    return unit.get("positions", [unit["position"]])
