"""Stores a staff action, and appends to the log the events that the action stands for."""

from datetime import UTC, datetime

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import STAFF_SOURCE, event_ids
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.ports import Store
from cbm_daemon.post.staff.charge import attention, last_holder
from cbm_daemon.post.staff.corrections import correction, entry_of, whole_retraction
from cbm_daemon.post.staff.requests import Request, given
from cbm_daemon.post.staff.rows import (
    place_of,
    recommendation_of,
    replaced_rows,
    resolve_rows,
    seen_revision,
    typed_rows,
)
from cbm_daemon.post.staff.shelf import shelf_event
from cbm_daemon.post.staff.swaps import swap_event
from cbm_daemon.post.staff.windows import window_events
from cbm_daemon.recommendations.model import Recommendation, recordable
from cbm_daemon.recommendations.saved_plans import plan_facts
from cbm_daemon.sentences import Refusal, say

MAX_SHELVING_HOURS = 720
"""The longest time for which an order can be shelved, in calendar hours."""


def act(store: Store, equipment: Equipment, request: Request, time: float) -> Document:
    """Store the request as an action with its events, and return the stored action.

    `time` is the present Unix time. If the request is invalid, this raises Refusal or EventError
    and stores nothing. The person's role is not tested here: `check` does that.
    """
    action: Document = {"time": time, "by": request.by, "action": request.action}
    action |= {"note": request.note, "array": request.array, "recommendation": None}
    action["via"] = "signed_in" if request.role else "typed"
    with store.transaction():
        if recommendation := recommendation_of(store, equipment, request):
            action |= {"recommendation": recommendation["id"], "array": recommendation["array"]}
        match request.action:
            case "acknowledge" | "take-over" | "shelve":
                action |= _charge_fields(
                    store, request, given(recommendation, "recommendation"), time
                )
            case "note":
                given(request.note, "note")
            case "plan":
                order = given(recommendation, "recommendation")
                rows = None if request.units is None else typed_rows(request)
                earlier = store.decisions.actions(order["id"])
                action |= plan_facts(order, rows, earlier, whole=request.all)
            case "close-note":
                action |= _note_closing_fields(store, given(request.number, "number"))
            case "stock" | "deliver":
                action |= _append_signed(
                    store, equipment, [shelf_event(equipment, request, time)], action
                )
            case "window" | "move-window" | "cancel-window":
                events = window_events(store, equipment, request, time)
                action |= _append_signed(store, equipment, events, action)
            case _:
                events, facts = _array_events(
                    store, equipment, request, recommendation, action["array"]
                )
                action |= facts | _append_signed(store, equipment, events, action)
        store.decisions.save_action(action)
    return action


def _charge_fields(
    store: Store, request: Request, recommendation: Recommendation, time: float
) -> Document:
    """Return the fields that an acknowledgement, a take-over or a shelving adds to its action.

    The request is refused if the order has escalated since the person saw it.
    """
    escalations, revision = recommendation["escalations"], recommendation["revision"]
    if request.escalations is not None and request.escalations < escalations:
        raise Refusal(say("got_worse"))
    facts: Document = {"escalations": escalations}
    facts["revision"] = min(request.revision or revision, revision)
    if request.action == "take-over":
        actions = store.decisions.actions(recommendation["id"])
        facts["from"] = last_holder(actions)
        if facts["from"] == request.by and attention(recommendation, actions, time).acknowledged:
            raise Refusal(say("already_in_charge", person=request.by))
    if request.action == "shelve":
        facts["until"] = given(request.until, "until").timestamp()
        if not time < facts["until"] <= time + MAX_SHELVING_HOURS * 3600 + 60:
            raise Refusal(say("bad_shelf", days=MAX_SHELVING_HOURS // 24))
    return facts


def _note_closing_fields(store: Store, number: int) -> Document:
    """Return the fields of the action that closes the note with this number."""
    noted = store.decisions.action(number)
    if noted is None or not noted["note"]:
        raise Refusal(say("no_such_note", number=number))
    return {"closes": number, "recommendation": noted["recommendation"], "array": noted["array"]}


def _array_events(
    store: Store,
    equipment: Equipment,
    request: Request,
    recommendation: Recommendation | None,
    array: str | None,
) -> tuple[list[Document], Document]:
    """Return the events to log for an action on an array, and the fields to add to the action."""
    match request.action:
        case "replace":
            rows = replaced_rows(store, request, recommendation)
            facts = {"units": len(rows)}
            if recommendation and request.units is None:
                facts["revision"] = seen_revision(store, request, recommendation)
                facts["left_out"] = len(recordable(recommendation)) - len(rows)
            rows = [{"lot": request.lot} | row for row in rows] if request.lot else rows
            return [{"type": "replacement", "units": rows, "hours": request.hours}], facts
        case "swap":
            return [swap_event(equipment, request)], {"units": 2}
        case "fail":
            array, units = _named_units(equipment, array, request)
            failure = {"type": "failure", "array": array, "hours": request.hours}
            return [failure | unit for unit in units], {"units": len(units)}
        case "retract" if request.units is None:
            entry = entry_of(store, equipment, request)
            if request.all:
                return whole_retraction(store, entry), {}
            return [{"type": "retraction", "event": request.event}], {}
        case "retract" | "correct":
            return correction(store, equipment, request)
        case "settle":
            answer: Document = {"doubt": request.doubt, "answer": request.answer}
            named = None if request.units is None else _named_units(equipment, array, request)[1]
            settlement = {"type": "settlement", "units": named} | answer
            return [settlement], answer | {"units": request.count or 0}
        case _:  # "meter"
            reading, hours = given(request.reading, "reading"), given(request.hours, "hours")
            return [{"type": "meter", "reading": reading, "hours": hours}], {}


def _named_units(
    equipment: Equipment, array: str | None, request: Request
) -> tuple[str, list[Document]]:
    """Return the array and the units that the request names, with no unit listed twice."""
    found = resolve_rows(equipment, array, typed_rows(request))
    units = {place_of(u): {"part": u["part"], "position": u["position"]} for u in found["units"]}
    return found["array"], list(units.values())


def _append_signed(
    store: Store, equipment: Equipment, events: list[Document], action: Document
) -> Document:
    """Sign the events, append them to the log, and return the fields that link the action to the
    first event.
    """
    stamp = datetime.fromtimestamp(action["time"], UTC).isoformat()
    signed = {"array": action["array"], "by": action["by"], "note": action["note"] or None}
    # A corrected copy of an event keeps the original's `by`, but `signed_in` names who corrects it.
    signed_in = {"signed_in": action["by"] if action["via"] == "signed_in" else None}
    parsed = [parse_event(equipment, signed | {"time": stamp} | e | signed_in) for e in events]
    numbers = [store.events.append(event, STAFF_SOURCE, action["time"]) for event in parsed]
    first = parsed[0]
    return {
        "event_number": numbers[0],
        "array": first.array,
        "event": event_ids(first.serialised()[0])[0],
    }
