"""Makes an event from the states that a site reports.

One unit's state becomes a failure or a recovery, and a frame becomes a snapshot. A state that means
"no reading" becomes a heartbeat that names the unread units.
"""

import math
from typing import Any

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import as_choice, as_whole, spelling
from cbm_daemon.events.labels import place_of, position_of
from cbm_daemon.events.locating import array_of, locate, only
from cbm_daemon.events.mapping.frames import read_frame
from cbm_daemon.events.mapping.site_mapping import Mapping
from cbm_daemon.events.mapping.states import FAILED, NO_READING, States
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Place

# A report's other fields are dropped. A counter among them would make every repeat look new.
_KEPT_FIELDS = ("id", "array", "part", "position", "hours", "time", "mode", "note")
_SCOPE = ("part", "position", "covers")


def state_event(equipment: Equipment, mapping: Mapping, fields: Document, state: Any) -> Document:
    """Returns the event for a single state or a frame. `fields` are the message's, in our names."""
    states, event = mapping.states, _located_event(equipment, mapping, fields)
    assert states is not None
    if states.format == "single":
        if (meaning := states.meaning(state)) == NO_READING:
            return _no_reading_heartbeat(equipment, mapping, event)
        return {"type": "failure" if meaning == FAILED else "recovery", **event}
    if states.is_unknown(state):
        return _no_reading_heartbeat(equipment, mapping, event)
    shape, node = _place(equipment, event).shape, tuple(event.get("position", ()))
    first, last = event.get("covers", (1, math.prod(shape[len(node) :])))
    frame = read_frame(states, state, event["part"], shape, node, range(first - 1, last))
    if frame.no_reading == ((first, last),):
        return _no_reading_heartbeat(equipment, mapping, event)
    gaps = {"no_reading": [list(run) for run in frame.no_reading]} if frame.no_reading else {}
    return {"type": "snapshot", **event, "failed": list(frame.failed), **gaps}


def bad_quality_event(equipment: Equipment, mapping: Mapping, fields: Document) -> Document:
    """Returns the heartbeat for a report of states that fails the mapping's `when` condition.

    The report's time is believed, but its states, mode and hours are not. A gateway that has lost
    its link may well send a meter reading of 0.
    """
    event = _located_event(equipment, mapping, fields)
    event.pop("mode", None)
    if "hours" in event:
        event["hours_sent"] = event.pop("hours")  # kept to tell one message from the next
    one_unit = spelling(fields.get("type")) in ("failure", "recovery")
    return _no_reading_heartbeat(equipment, mapping, event, one_unit=one_unit)


def _no_reading_heartbeat(
    equipment: Equipment, mapping: Mapping, event: Document, *, one_unit: bool = False
) -> Document:
    """Returns a heartbeat, as the sender is alive, which names the units that it could not read."""
    event["array"] = array_of(equipment, event)
    if (one_unit or (mapping.states and mapping.states.format == "single")) and "position" in event:
        locate(equipment.arrays[event["array"]].structure, event)
    scope = {name: event.pop(name) for name in _SCOPE if name in event}
    return {"type": "heartbeat", **event, "no_reading": scope}


def _located_event(equipment: Equipment, mapping: Mapping, fields: Document) -> Document:
    """Returns the fields that are kept, with the position of the unit or of the frame's node."""
    states, event = mapping.states, {name: fields[name] for name in _KEPT_FIELDS if name in fields}
    if states is not None and states.format != "single":
        _locate_frame(equipment, event)
        if "word" in fields and states.takes_word:
            count = math.prod(_place(equipment, event).shape[len(event.get("position", ())) :])
            event["covers"] = _word_units(states, fields["word"], mapping.first_index, count)
    elif states is not None and "unit_number" in fields:
        event["position"] = _position_of_unit_number(
            equipment, event, fields["unit_number"], mapping.first_index
        )
    elif "position" in event:
        if len(equipment.arrays) > 1:  # only the label may show which array is meant
            event["array"] = array_of(equipment, event)
        place = place_of(equipment.arrays[array_of(equipment, event)], event["position"])
        event["position"] = place["position"]
        if "part" in place and spelling(fields.get("type")) != "snapshot":
            event.setdefault("part", place["part"])
    return event


def _locate_frame(equipment: Equipment, event: Document) -> None:
    """Checks the part type and the node of a frame, and writes them back in canonical form.

    A frame is about one part type, in the whole array or in the node at `position`.
    """
    place, node = _place(equipment, event), []
    if "position" in event:
        node = event["position"] = position_of(equipment.arrays[event["array"]], event["position"])
    inside = all(1 <= index <= size for index, size in zip(node, place.shape, strict=False))
    if len(node) >= len(place.shape) or not inside:
        raise EventError(f"position {node} is not a node that holds several {event['part']}")


def _word_units(states: States, word: Any, first_index: int, count: int) -> list[int]:
    """Returns the first and the last unit in one word of a node's frame, counted from 1.

    Some sites send each word as a message of its own. With words of 16 bits, the second word holds
    units 17 to 32, unless the `bit_order` is `from_right`.
    """
    bits = states.bits_per_word
    index, words = as_whole(word, "word") - first_index, math.ceil(count / bits)
    if not 0 <= index < words:
        raise EventError(
            f"word {quote(word)} is not among the {words} words of {bits} bits; check first_index"
        )
    if states.bit_order == "from_right":
        index = words - 1 - index
    return [index * bits + 1, min((index + 1) * bits, count)]


def _position_of_unit_number(
    equipment: Equipment, event: Document, number: Any, first_index: int
) -> list[int]:
    """Returns the position of a unit that the site numbers straight through all levels.

    With 64 channels in a subarray, the 65th channel is at [2, 1].
    """
    place = _place(equipment, event)
    unit = as_whole(number, "unit_number") - first_index
    if not 0 <= unit < place.units:
        raise EventError(
            f"unit_number {quote(number)} is not among the {place.units} units of {event['part']}; "
            "check first_index"
        )
    return place.position(unit)


def _place(equipment: Equipment, event: Document) -> Place:
    """Returns the `Place` of the event's part type, and fills in `array` and `part`."""
    array = event["array"] = array_of(equipment, event)
    places = equipment.arrays[array].structure.places
    part = event["part"] if "part" in event else only(list(places), "part")
    event["part"] = as_choice(part, "part", places)
    return places[event["part"]]
