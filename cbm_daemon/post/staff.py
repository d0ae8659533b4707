"""What the staff do: each action is checked, signed and stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AwareDatetime, Field, StringConstraints, ValidationError

from cbm_daemon.config import Equipment, Hours, Section
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.events.event import event_ids
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.ports import Store
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.sentences import Refusal, say

MAX_SHELF_HOURS = 720


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


Line = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_storable),
]
Note = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=4000), AfterValidator(_storable)
]


class Replaced(Section):
    part: Line | None = None
    position: list[int]
    serial: Line | None = None


class Request(Section):
    action: Literal["acknowledge", "shelve", "note", "replace", "retract", "stock", "meter"]
    by: Line
    note: Note = ""
    recommendation: Line | None = None
    array: Line | None = None
    escalations: int | None = None
    """Of the recommendation as the person saw it, so that a worse one is not silenced unseen."""
    until: AwareDatetime | None = None
    units: list[Replaced] | None = None
    """None means all that the recommendation lists."""
    event: Line | None = None
    part: Line | None = None
    count: int | None = Field(None, ge=0)
    reading: Hours | None = None
    hours: Hours | None = None


@dataclass(frozen=True)
class Attention:
    """Who has taken charge of a recommendation as it now stands."""

    acknowledged: Document | None = None
    shelved: Document | None = None

    @property
    def taken(self) -> bool:
        return bool(self.acknowledged or self.shelved)


def parse_request(fields: Any) -> Request:
    try:
        return Request.model_validate(fields)
    except ValidationError as error:
        raise CbmError(explain(error)) from None


def attention(
    recommendation: Recommendation, actions: Sequence[Document], time: float
) -> Attention:
    """Both lapse when it gets worse. When a shelving ends, it must be acknowledged anew."""
    for action in reversed(actions):
        if (action.get("escalations") or 0) < recommendation["escalations"]:
            continue
        if action["action"] == "acknowledge":
            return Attention(acknowledged=action)
        if action["action"] == "shelve":
            # A clock that has been set back must not prolong it.
            holds = action["time"] - 300 <= time < action["until"]
            return Attention(shelved=action if holds else None)
    return Attention()


def act(store: Store, equipment: Equipment, request: Request, time: float) -> Document:
    """Store the action, and the event that it amounts to. Raises Refusal or EventError."""
    action: Document = {"time": time, "by": request.by, "action": request.action}
    action |= {"note": request.note, "array": request.array, "recommendation": None}
    with store.transaction():
        recommendation = _recommendation(store, equipment, request)
        if recommendation:
            action |= {"recommendation": recommendation["id"], "array": recommendation["array"]}
        if request.action in ("acknowledge", "shelve", "note"):
            action |= _remark(request, recommendation, time)
        else:
            fields = _event(store, equipment, request, recommendation)
            stamp = datetime.fromtimestamp(time, UTC).isoformat()
            signature = {"by": request.by, "time": stamp, "note": request.note or None}
            event = parse_event(equipment, {"array": action["array"]} | fields | signature)
            action["event_number"] = store.events.append(event, "staff", time)
            action |= {"array": event.array, "event": event_ids(event.serialised()[0])[0]}
            action |= {"units": len(event.units or ())} if request.action == "replace" else {}
        store.decisions.save_action(action)
    return action


def _recommendation(store: Store, equipment: Equipment, request: Request) -> Recommendation | None:
    if request.recommendation is None:
        return None
    found = store.decisions.recommendation(request.recommendation)
    if found is None:
        raise Refusal(say("no_such_recommendation", id=request.recommendation))
    if found["state"] != "open" and request.action not in ("note", "retract"):
        raise Refusal(say("already_closed", id=found["id"]))
    return {**found, "array": equipment.current_names.get(found["array"], found["array"])}


def _given(value: Any, name: str) -> Any:
    if value is None or value in ("", []):
        raise Refusal(say("missing", field=name))
    return value


def _remark(request: Request, recommendation: Recommendation | None, time: float) -> Document:
    escalations = _given(recommendation, "recommendation")["escalations"]
    if request.action == "note":
        _given(request.note, "note")
        return {}
    if request.escalations is not None and request.escalations < escalations:
        raise Refusal(say("got_worse"))
    if request.action == "acknowledge":
        return {"escalations": escalations}
    until = _given(request.until, "until").timestamp()
    if not time < until <= time + MAX_SHELF_HOURS * 3600 + 60:
        raise Refusal(say("bad_shelf", days=MAX_SHELF_HOURS // 24))
    return {"escalations": escalations, "until": until}


def _event(
    store: Store, equipment: Equipment, request: Request, recommendation: Recommendation | None
) -> Document:
    match request.action:
        case "replace":
            units = _replaced(request, recommendation)
            return {"type": "replacement", "units": units, "hours": request.hours}
        case "retract":
            array = equipment.arrays.get(request.array or "")
            names = [request.array or "", *array.former_names] if array else None
            if store.retractions.find(_given(request.event, "event"), names, 1 << 62) is None:
                raise Refusal(say("no_such_event", id=request.event))
            return {"type": "retraction", "event": request.event}
        case "stock":
            return {"type": "stock", "part": request.part, "count": _given(request.count, "count")}
        case _:
            reading, hours = _given(request.reading, "reading"), _given(request.hours, "hours")
            return {"type": "meter", "reading": reading, "hours": hours}


def _replaced(request: Request, recommendation: Recommendation | None) -> list[Document]:
    """Against a recommendation only listed units count, so a form sent twice does no harm."""
    if request.units is None and recommendation:
        return [{"part": u["part"], "position": u["position"]} for u in recommendation["replace"]]
    units = [unit.model_dump(exclude_none=True) for unit in _given(request.units, "units")]
    if recommendation:
        listed: dict[tuple[int, ...], set[str]] = {}
        for item in recommendation["replace"]:
            for position in item.get("positions", [item["position"]]):
                listed.setdefault(tuple(position), set()).add(item["part"])
        for unit in units:
            parts = listed.get(tuple(unit["position"]), set())
            if not parts or unit.get("part") not in (None, *parts):
                raise Refusal(say("not_listed", position=unit["position"], id=recommendation["id"]))
    return units
