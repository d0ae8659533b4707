"""Turns the states that a site reports into a snapshot, a failure, a recovery or no reading."""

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

# The rest of a state report is dropped, or a counter in it would make every repeat look new.
_KEPT_FIELDS = ("id", "array", "part", "position", "hours", "time", "mode", "note")
_SCOPE = ("part", "position", "covers")


def state_event(equipment: Equipment, mapping: Mapping, fields: Document, state: Any) -> Document:
    """`fields` are the message's, in our names."""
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
    """Only the time of such a message is believed. Its meter may well read 0."""
    event = _located_event(equipment, mapping, fields)
    event.pop("mode", None)
    if "hours" in event:
        event["hours_sent"] = event.pop("hours")  # which still tells one message from the next
    one_unit = spelling(fields.get("type")) in ("failure", "recovery")
    return _no_reading_heartbeat(equipment, mapping, event, one_unit=one_unit)


def _no_reading_heartbeat(
    equipment: Equipment, mapping: Mapping, event: Document, *, one_unit: bool = False
) -> Document:
    """A heartbeat, since the sender is alive, which names what it would have spoken of."""
    event["array"] = array_of(equipment, event)
    if (one_unit or (mapping.states and mapping.states.format == "single")) and "position" in event:
        locate(equipment.arrays[event["array"]].structure, event)
    scope = {name: event.pop(name) for name in _SCOPE if name in event}
    return {"type": "heartbeat", **event, "no_reading": scope}


def _located_event(equipment: Equipment, mapping: Mapping, fields: Document) -> Document:
    """What is kept of the message, with its unit or its frame's node in canonical form."""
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
        if len(equipment.arrays) > 1:  # a label may be all that tells them apart
            event["array"] = array_of(equipment, event)
        place = place_of(equipment.arrays[array_of(equipment, event)], event["position"])
        event["position"] = place["position"]
        if "part" in place and spelling(fields.get("type")) != "snapshot":
            event.setdefault("part", place["part"])
    return event


def _locate_frame(equipment: Equipment, event: Document) -> None:
    """A frame speaks of one part type, in the whole array or under the node at `position`."""
    place, node = _place(equipment, event), []
    if "position" in event:
        node = event["position"] = position_of(equipment.arrays[event["array"]], event["position"])
    inside = all(1 <= index <= size for index, size in zip(node, place.shape, strict=False))
    if len(node) >= len(place.shape) or not inside:
        raise EventError(f"position {node} is not a node that holds several {event['part']}")


def _word_units(states: States, word: Any, first_index: int, count: int) -> list[int]:
    """The first and the last unit in that word of a node's frame."""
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
    array = event["array"] = array_of(equipment, event)
    places = equipment.arrays[array].structure.places
    part = event["part"] if "part" in event else only(list(places), "part")
    event["part"] = as_choice(part, "part", places)
    return places[event["part"]]
