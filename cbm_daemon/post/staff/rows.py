"""Works out which units a staff action is about.

A *row* is a dictionary for one unit, with some of the keys in `ROW_FIELDS`. For example, `{"part":
"channel", "position": [12, 7], "serial": "K-104"}` is one row of a replacement.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from cbm_daemon.config import Equipment
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.ports import Store
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.recommendations.model import Recommendation, recordable
from cbm_daemon.recommendations.saved_plans import planned_units, saved_plan, scope_of
from cbm_daemon.sentences import Refusal, say

ROW_FIELDS = ("part", "position", "serial", "age_hours", "lot")
_ALLOWED_ON_CLOSED_ORDER = ("note", "retract", "correct")


class NotListed(Refusal):
    """A refusal to record a unit against an order that does not list the unit."""

    def __init__(self, row: Document, recommendation: Recommendation) -> None:
        super().__init__(say("not_listed", position=position_text(row), id=recommendation["id"]))
        self.row = row


def recommendation_of(
    store: Store, equipment: Equipment, request: Request
) -> Recommendation | None:
    """Return the order that the request names, or None if it names none.

    Raises Refusal if the order is unknown or closed. A closed order still takes a note, a
    retraction, a correction, and a replacement if it has units left to record. The result names the
    array by its present name.
    """
    if request.recommendation is None:
        return None
    found = store.decisions.recommendation(request.recommendation)
    if found is None:
        raise Refusal(say("no_such_recommendation", id=request.recommendation))
    # BSKK may see the new units, which closes the order, before the crew is back at the desk.
    has_units_to_record = request.action == "replace" and recordable(found)
    if (
        found["state"] != "open"
        and request.action not in _ALLOWED_ON_CLOSED_ORDER
        and not has_units_to_record
    ):
        raise Refusal(say("already_closed", id=found["id"]))
    return {**found, "array": equipment.current_names.get(found["array"], found["array"])}


def rows_of(fields: Document) -> list[Document]:
    """Return the rows of a replacement event. A replacement of "every failed unit" has none."""
    if "position" in fields and "units" not in fields:
        return [{name: fields[name] for name in ROW_FIELDS if name in fields}]
    of_all = {name: fields[name] for name in ("age_hours", "lot") if name in fields}
    return [of_all | row for row in fields.get("units", [])]


def place_of(row: Mapping[str, Any]) -> object:
    """Return the row's part type and position as a key, by which rows can be compared."""
    return row["part"], *row["position"]


def position_text(row: Mapping[str, Any]) -> str:
    """Return the row's position as text, such as `12/7`."""
    return "/".join(map(str, row["position"]))


def typed_rows(request: Request) -> list[Document]:
    """Return the request's units as rows, with only the fields that the person gave."""
    return [row.model_dump(exclude_none=True) for row in given(request.units, "units")]


def resolve_rows(equipment: Equipment, array: str | None, rows: Sequence[Document]) -> Document:
    """Return a replacement event whose `array` and `units` are these rows, checked and completed.

    The event parser does the work: it fills in the array and the part types that were left out, and
    turns labels into positions. Raises EventError for an unknown position, and Refusal for a
    position that the array's layout leaves empty.
    """
    fields = {"type": "replacement", "array": array, "units": list(rows), "by": "staff"}
    found = parse_event(equipment, fields).as_json()
    config = equipment.arrays[found["array"]]
    for row in () if config.layout.complete else found["units"]:
        place = config.structure.places[row["part"]]
        if not config.layout.fitted_units(place)[place.unit(row["position"])]:
            raise Refusal(say("no_unit_fitted", position=position_text(row)))
    return found


def replaced_rows(
    store: Store, request: Request, recommendation: Recommendation | None
) -> list[Document]:
    """Return the rows that a `replace` request records.

    Without an order, these are the rows as typed. With an order, each typed row must be on the
    order's list, so a form that is sent twice does no harm. A request with an order and no rows
    means all listed units that the person has seen.
    """
    if recommendation is None:
        return typed_rows(request)
    if request.units is None:
        revision = seen_revision(store, request, recommendation)
        return _rows_seen(recommendation, revision, _undone_rows(store, request, recommendation))
    listed: dict[tuple[int, ...], set[str]] = {}
    for item in recordable(recommendation):
        for position in item.get("positions", [item["position"]]):
            listed.setdefault(tuple(position), set()).add(item["part"])
    rows = typed_rows(request)
    for row in rows:
        parts = listed.get(tuple(row["position"]), set())
        if not parts or row.get("part") not in (None, *parts):
            raise NotListed(row, recommendation)
    return rows


def planned_rows(
    store: Store, recommendation: Recommendation, rows: Sequence[Document]
) -> list[Document] | None:
    """Return the rows that are in the order's plan, or None if no plan is in force."""
    # BSKK may have seen the new units already, which takes them off the list.
    order: Recommendation = {**recommendation, "replace": recordable(recommendation)}
    plan = saved_plan(order, store.decisions.actions(order["id"]))
    if plan is None and scope_of(order, plan) == "whole":
        return None
    planned = set(map(place_of, planned_units(order, plan)))
    return [row for row in rows if place_of(row) in planned]


def seen_revision(store: Store, request: Request, recommendation: Recommendation) -> int:
    """Return the revision of the order that the person is taken to have seen.

    That is the revision which the request names. Failing that, it is the newest revision on which
    this person has acted, or else the order's present revision.
    """
    latest = recommendation["revision"]
    if request.revision is not None:
        if request.revision > latest:
            raise Refusal(say("no_such_revision", id=recommendation["id"], latest=latest))
        return request.revision
    own = (a for a in store.decisions.actions(recommendation["id"]) if a["by"] == request.by)
    return max((action["revision"] for action in own if "revision" in action), default=latest)


def _undone_rows(store: Store, request: Request, recommendation: Recommendation) -> list[Document]:
    """Return the rows that this person recorded against the order, and that were then retracted.

    Such a unit joins the list again in a later revision, but this person has seen it before.
    """
    rows: list[Document] = []
    for action in store.decisions.actions(recommendation["id"]):
        if action["action"] == "replace" and action["by"] == request.by:
            entry = store.events.find(action["event"])
            if entry and store.retractions.is_void(entry.number):
                rows += rows_of(json.loads(entry.body))
    return rows


def _rows_seen(
    recommendation: Recommendation, revision: int, undone: Sequence[Document]
) -> list[Document]:
    """Return a row for each unit that was listed by this revision, or is among `undone`."""
    known = set(map(place_of, undone))
    items = recordable(recommendation)
    listed_in = recommendation.get("listed_in") or [1] * len(items)
    rows = [
        {"part": item["part"], "position": item["position"]}
        for item, since in zip(items, listed_in, strict=True)
        if since <= revision or place_of(item) in known
    ]
    if not rows:
        latest = recommendation["revision"]
        raise Refusal(say("none_of_revision", revision=revision, latest=latest))
    return rows
