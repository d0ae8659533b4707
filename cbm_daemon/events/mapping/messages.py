"""Splits a message into its events, and translates each event into our fields.

Call `unpack` on the payload, and then `translated` on each value. Both also accept None for the
mapping, which means that the message is in our own form.
"""

from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_object, as_whole, spelling
from cbm_daemon.events.locating import candidate_arrays
from cbm_daemon.events.mapping.every_unit import with_explicit_all
from cbm_daemon.events.mapping.paths import path_of
from cbm_daemon.events.mapping.site_mapping import Mapping
from cbm_daemon.events.mapping.state_events import bad_quality_event, state_event
from cbm_daemon.events.mapping.states import States
from cbm_daemon.events.payloads import Document, as_events, checked_size, decode, loads, text_of

# A wrapper's fields are copied into every event, so they must be few and short.
_MOST_SHARED_FIELDS, _MOST_SHARED_CHARACTERS = 50, 500
_MOST_LISTED_UNITS = 500_000
_TYPES_ABOUT_STATES = ("snapshot", "failure", "recovery")

LEFT_OUT: Document = {}
"""Stands for an event that a mapping's `when` condition has dropped. Test for it with `is`."""


@dataclass
class Translator:
    """Calls `translated` on the values of one message, with a limit on the memory that they take.

    One bit of a frame grows to some 400 bytes once it is listed as a failed unit. So after the
    frames of a message have listed 500,000 units, the rest of the message is rejected.
    """

    equipment: Equipment
    mapping: Mapping | None
    topic: str
    _listed_units: int = 0

    def __call__(self, value: Any) -> Any:
        if self._listed_units > _MOST_LISTED_UNITS:
            raise EventError(
                f"the frames before it in the message list over {_MOST_LISTED_UNITS} failed units; "
                "send fewer frames in one message"
            )
        fields = translated(self.equipment, self.mapping, value, self.topic)
        if self.mapping and self.mapping.states and fields.get("type") == "snapshot":
            self._listed_units += len(fields["failed"])
        return fields


def unpack(payload: bytes, mapping: Mapping | None) -> list[Any]:
    """Splits a payload into one value for each event. Raises EventError if it cannot be read."""
    if mapping is None:
        return decode(payload)
    states = mapping.states
    if states and states.format == "bytes":
        text = checked_size(payload).decode(errors="replace")
        return [text if payload.isalpha() and states.is_unknown(text) else payload.hex()]
    text = text_of(payload)
    # Plain text is not read as JSON, in which the hex digits 1e10 would be a number.
    if _is_one_value(mapping) and text and text[0] not in '[{"':
        return [text]
    if states and len(text) < 100 and states.is_unknown(text.strip('"')):
        return [text.strip('"')]
    return unwrap(loads(text), mapping)


def unwrap(message: Any, mapping: Mapping) -> list[Any]:
    """Splits a message that has already been read as JSON into one value for each event.

    A mapping with `events` expects a *wrapper*: an object such as `{"time": …, "items": […]}` that
    holds the list of events.
    """
    if mapping.events is None:
        return [message] if _is_one_value(mapping) else as_events(message)
    outer = as_object(message, "the message") if isinstance(message, dict) else {}
    found = path_of(mapping.events).find(message, outer)
    if found is None and mapping.states and not mapping.meets_when(message, ""):
        return [message]  # with a bad quality flag, a gateway may leave the values out
    if found is None:
        raise EventError(f"the message has nothing at events = {quote(mapping.events)}")
    if not outer:
        return as_events(found)
    # The wrapper's other fields, such as the time, apply to each event in it.
    small = (item for item in message.items() if _is_small(*item) and item[1] is not found)
    shared = dict(islice(small, _MOST_SHARED_FIELDS))
    return [_with_shared(item, shared) for item in as_events(found)]


def translated(equipment: Equipment, mapping: Mapping | None, value: Any, topic: str = "") -> Any:
    """Translates one value from `unpack` into our fields, ready for `parse_event`.

    If the mapping's `when` condition is false, a report of units' states becomes a heartbeat with
    `no_reading`, and any other event becomes `LEFT_OUT`. A value that does not fit the mapping
    raises EventError.
    """
    if mapping is None:
        return value
    try:
        if not mapping.meets_when(value, topic):
            return _without_reading(equipment, mapping, value, topic)
        if mapping.states is None:
            return _plain_event(equipment, mapping, value, topic)
        return _from_states(equipment, mapping, mapping.states, value, topic)
    except RecursionError:  # checking the depth first would take longer than decoding the frame
        raise EventError("the JSON is nested too deeply") from None


def _without_reading(equipment: Equipment, mapping: Mapping, value: Any, topic: str) -> Any:
    """Translates a value for which the mapping's `when` condition is false."""
    fields = mapping.renamed(value, topic)
    kind = spelling(fields.get("type", "snapshot" if mapping.states else ""))
    if kind not in _TYPES_ABOUT_STATES:
        return LEFT_OUT
    _gather_levels(equipment, mapping, fields)
    return bad_quality_event(equipment, mapping, fields)


def _plain_event(equipment: Equipment, mapping: Mapping, value: Any, topic: str) -> Document:
    fields = mapping.translate(value, topic)
    if spelling(fields.get("type")) in (*_TYPES_ABOUT_STATES, "replacement"):
        _gather_levels(equipment, mapping, fields)
    return with_explicit_all(fields)


def _gather_levels(equipment: Equipment, mapping: Mapping, fields: Document) -> None:
    """Builds a missing position from fields that are named after the array's levels.

    For example, `"subarray": 12, "channel": 7` becomes `"position": [12, 7]`.
    """
    if "position" in fields or "units" in fields:
        return
    array = equipment.arrays[candidate_arrays(equipment, fields)[0]]
    levels = (level.name.lower() for level in array.levels)
    if names := list(takewhile(fields.__contains__, levels)):
        names += ["unit"] if "unit" in fields and "unit" not in names else []
        steps = {name: fields.pop(name) for name in names}
        if not array.layout.labels:
            steps = {name: as_whole(step, name) for name, step in steps.items()}
        fields["position"] = mapping.counted_from_one([*steps.values()])


def _from_states(
    equipment: Equipment, mapping: Mapping, states: States, value: Any, topic: str
) -> Document:
    """Translates a value under a mapping that has a `states` table."""
    fields, state = mapping.renamed(value, topic), _state(states, value)
    kind = spelling(fields.get("type", ""))
    if state is None or kind not in ("", "heartbeat", *_TYPES_ABOUT_STATES):
        if "type" in fields and kind not in _TYPES_ABOUT_STATES:
            # Other events, such as heartbeats, may come on the same topic as the states.
            return _plain_event(equipment, mapping, value, topic)
        if states.field and not path_of(states.field).is_null_in(value):
            raise EventError(f"the message has nothing at states.field = {quote(states.field)}")
    _gather_levels(equipment, mapping, fields)
    return state_event(equipment, mapping, fields, state)


def _is_one_value(mapping: Mapping) -> bool:
    """Whether the whole payload is one state or field, such as `OK`, and so need not be JSON."""
    whole_state = mapping.states is not None and mapping.states.field in (None, "@")
    return mapping.events is None and (whole_state or "@" in mapping.their_names)


def _is_small(name: str, value: Any) -> bool:
    """Whether a wrapper's field is short, and is a plain value or an object of plain values."""
    inside = value.values() if isinstance(value, dict) else [value]
    if any(isinstance(item, list | dict) for item in inside):
        return False
    return len(name) + len(str(value)) <= _MOST_SHARED_CHARACTERS


def _with_shared(item: Any, shared: Document) -> Any:
    """Adds the wrapper's fields to an event. The event's own fields take precedence."""
    if not isinstance(item, dict) or not shared:
        return item
    own = {name.lower() for name in item}
    return {name: value for name, value in shared.items() if name.lower() not in own} | item


def _state(states: States, value: Any) -> Any:
    """Returns the frame or the single state that a value holds at `states.field`."""
    if states.field is None or states.is_unknown(value):
        return value
    fields = as_object(value, "an event") if isinstance(value, dict) else {}
    return path_of(states.field).find(value, fields)
