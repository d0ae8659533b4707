"""From a message, ours or in a site's own form, to the fields of its events."""

from itertools import islice, takewhile
from typing import Any

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_choice, as_object, as_position, as_whole, spelling
from cbm_daemon.events.locating import candidate_arrays, only
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.mapping.every_unit import with_all_said
from cbm_daemon.events.mapping.frames import failed_units
from cbm_daemon.events.mapping.long_lists import loads_sharing_lists
from cbm_daemon.events.mapping.paths import path_of
from cbm_daemon.events.mapping.states import States
from cbm_daemon.events.payloads import Document, as_events, decode, loads, text_of
from cbm_daemon.reliability.structure.levels import Place

# The rest of a state report is dropped, or a counter in it would make every repeat look new.
_KEPT_WITH_STATES = ("id", "array", "part", "position", "hours", "time", "mode", "note")
# A wrapper's fields are copied into every event, so they must be few and short.
_MOST_SHARED_FIELDS, _MOST_SHARED_CHARACTERS = 50, 500


def unpack(payload: bytes, mapping: Mapping | None) -> list[Any]:
    """The values in a message that each stand for one event. Raises EventError."""
    if mapping is None:
        return decode(payload)
    text = text_of(payload)
    # Plain text is not read as JSON, in which the hex digits 1e10 would be a number.
    if _is_one_value(mapping) and text and text[0] not in '[{"':
        return [text]
    return unwrap(loads_sharing_lists(text) if mapping.states else loads(text), mapping)


def unwrap(message: Any, mapping: Mapping) -> list[Any]:
    """As `unpack`, for JSON that has been read already."""
    if mapping.events is None:
        return [message] if _is_one_value(mapping) else as_events(message)
    outer = as_object(message, "the message") if isinstance(message, dict) else {}
    found = path_of(mapping.events).find(message, outer)
    if found is None:
        raise EventError(f"the message has nothing at events = {quote(mapping.events)}")
    if not outer:
        return as_events(found)
    # What the wrapper says once, such as the time, holds for each event in it.
    small = (item for item in message.items() if _is_small(*item) and item[1] is not found)
    shared = dict(islice(small, _MOST_SHARED_FIELDS))
    return [_with_shared(item, shared) for item in as_events(found)]


def translated(equipment: Equipment, mapping: Mapping | None, value: Any, topic: str = "") -> Any:
    """One value of `unpack` in our own form, ready for `parse_event`. Raises EventError."""
    if mapping is None:
        return value
    if mapping.states is None:
        return _plain_event(equipment, mapping, value, topic)
    try:
        return _from_states(equipment, mapping, mapping.states, value, topic)
    except RecursionError:  # checking the depth first would cost more than the frame does
        raise EventError("the JSON is nested too deeply") from None


def _plain_event(equipment: Equipment, mapping: Mapping, value: Any, topic: str) -> Document:
    fields = mapping.translate(value, topic)
    if spelling(fields.get("type")) in ("failure", "recovery", "replacement", "snapshot"):
        _gather_levels(equipment, fields, mapping.first_index)
    return with_all_said(fields)


def _gather_levels(equipment: Equipment, fields: Document, first_index: int) -> None:
    """Fields that are named as the levels are, as a table's columns, make up the position."""
    if "position" in fields or "units" in fields:
        return
    levels = equipment.arrays[candidate_arrays(equipment, fields)[0]].levels
    if names := list(takewhile(fields.__contains__, (level.name.lower() for level in levels))):
        names += ["unit"] if "unit" in fields and "unit" not in names else []
        fields["position"] = [as_whole(fields.pop(name), name) + 1 - first_index for name in names]


def _from_states(
    equipment: Equipment, mapping: Mapping, states: States, value: Any, topic: str
) -> Document:
    fields, state = mapping.renamed(value, topic), _state(states, value)
    kind = spelling(fields.get("type", ""))
    if state is None or kind not in ("", "snapshot", "failure", "recovery", "heartbeat"):
        if "type" in fields and kind not in ("snapshot", "failure", "recovery"):
            return _plain_event(equipment, mapping, value, topic)  # shares the topic with states
        raise EventError(f"the message has nothing at states.field = {quote(states.field)}")
    _gather_levels(equipment, fields, mapping.first_index)
    event = {name: fields[name] for name in _KEPT_WITH_STATES if name in fields}
    if states.format != "single":
        return _snapshot(equipment, states, event, state)
    if "unit_number" in fields:
        event["position"] = _numbered(equipment, event, fields["unit_number"], mapping.first_index)
    elif "position" in event:
        event["position"] = as_position(event["position"])
    return {"type": "failure" if states.means_failed(state) else "recovery", **event}


def _is_one_value(mapping: Mapping) -> bool:
    """Whether the whole payload is a state or a field, and so need not be JSON."""
    whole_state = mapping.states is not None and mapping.states.field in (None, "@")
    return mapping.events is None and (whole_state or "@" in mapping.their_names)


def _is_small(name: str, value: Any) -> bool:
    """A plain value, or an object of plain values."""
    inside = value.values() if isinstance(value, dict) else [value]
    if any(isinstance(item, list | dict) for item in inside):
        return False
    return len(name) + len(str(value)) <= _MOST_SHARED_CHARACTERS


def _with_shared(item: Any, shared: Document) -> Any:
    if not isinstance(item, dict) or not shared:
        return item
    own = {name.lower() for name in item}
    return {name: value for name, value in shared.items() if name.lower() not in own} | item


def _state(states: States, value: Any) -> Any:
    if states.field is None:
        return value
    fields = as_object(value, "an event") if isinstance(value, dict) else {}
    return path_of(states.field).find(value, fields)


def _snapshot(equipment: Equipment, states: States, event: Document, frame: Any) -> Document:
    """A frame speaks of one part type, in the whole array or under the node at `position`."""
    place = _place(equipment, event)
    node: list[int] = []
    if "position" in event:
        node = event["position"] = as_position(event["position"])
    inside = all(1 <= index <= size for index, size in zip(node, place.shape, strict=False))
    if len(node) >= len(place.shape) or not inside:
        raise EventError(f"position {node} is not a node that holds several {event['part']}")
    failed = failed_units(states, frame, event["part"], place.shape, tuple(node))
    return {"type": "snapshot", **event, "failed": failed}


def _numbered(equipment: Equipment, event: Document, number: Any, first_index: int) -> list[int]:
    """The position of a unit that the site numbers straight through all levels."""
    place = _place(equipment, event)
    unit = as_whole(number, "unit_number") - first_index
    if not 0 <= unit < place.units:
        raise EventError(
            f"unit_number {quote(number)} is not among the {place.units} units of {event['part']}; "
            "check first_index"
        )
    return place.position(unit)


def _place(equipment: Equipment, event: Document) -> Place:
    """Writes the array and the part back in canonical form."""
    array = event["array"] = only(candidate_arrays(equipment, event), "array")
    places = equipment.arrays[array].structure.places
    part = event["part"] if "part" in event else only(list(places), "part")
    event["part"] = as_choice(part, "part", places)
    return places[event["part"]]
