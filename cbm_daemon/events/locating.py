"""Finds the array, the part type and the unit that an event means.

A sender may leave out `array` or `part` where only one fits. If several fit, the event is rejected,
because a guess could mark the wrong unit as failed.
"""

from collections.abc import Sequence

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import Unit
from cbm_daemon.events.fields import as_choice, as_list, as_object, as_position, required
from cbm_daemon.events.labels import position_of
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Place, Structure


def candidate_arrays(equipment: Equipment, fields: Document) -> list[str]:
    """Returns the arrays that the event could be about, judging by its `array` and `part`.

    An array's former name gives its present name.
    """
    if "array" in fields:
        names = equipment.current_names
        return [names[as_choice(fields["array"], "array", names)]]
    if "part" not in fields or len(equipment.arrays) == 1:
        return list(equipment.arrays)
    part = as_choice(fields["part"], "part", equipment.parts)
    holders = [name for name, array in equipment.arrays.items() if part in array.structure.places]
    if not holders:
        raise EventError(f"no array has the part {part!r}")
    return holders


def array_of(equipment: Equipment, fields: Document) -> str:
    """Returns the array that fits the event's `array`, `part` and `position`. There must be just
    one.
    """
    names = candidate_arrays(equipment, fields)
    if len(names) > 1 and "position" in fields:
        names = _arrays_with_position(equipment, names, fields)
    return only(names, "array")


def only(candidates: Sequence[str], what: str) -> str:
    """Returns the single candidate for the missing field `what`, or raises an EventError."""
    if len(candidates) != 1:
        choices = " or ".join(candidates[:5]) or "none that is configured"
        raise EventError(f"{what} is missing, and it could be {choices}")
    return candidates[0]


def locate(structure: Structure, fields: Document) -> Unit:
    """Returns the unit at `position`, and writes `part` and `position` back in canonical form."""
    position, places = as_position(required(fields, "position")), structure.places
    if "part" in fields:
        part = as_choice(fields["part"], "part", places)
    else:
        fitting = [part for part, place in places.items() if fits(place, position)]
        part = only(fitting or list(places), f"for position {position}, part")
    if (unit := places[part].find(position)) is None:
        expected = ", ".join(
            f"{name} 1–{size}"
            for name, size in zip(structure.axes(part), places[part].shape, strict=True)
        )
        raise EventError(f"position {position} is not a place of {part}, which has [{expected}]")
    fields["part"], fields["position"] = part, position
    return part, unit


def locate_listed(structure: Structure, fields: Document) -> tuple[tuple[Unit, ...], str | None]:
    """Locates each entry of the field `units`.

    An entry that names no unit is left out. The second result says what was wrong with the first
    such entry, and is None if all entries fit.
    """
    units, items, misfit = [], [], None
    for index, value in enumerate(as_list(fields["units"], "units"), start=1):
        try:
            item = as_object(value, "a unit")
            units.append(locate(structure, item))
            items.append(item)
        except EventError as error:
            misfit = misfit or f"units[{index}]: {error}"
    fields["units"] = items
    return tuple(units), misfit


def fits(place: Place, position: Sequence[int]) -> bool:
    """Whether the part type whose units sit at `place` has a unit at this position."""
    return place.find(position) is not None


def _arrays_with_position(equipment: Equipment, names: list[str], fields: Document) -> list[str]:
    """Narrows `names` to the arrays in which the event's position exists.

    If the position exists in none of them, all the names are returned.
    """

    def exists(name: str) -> bool:
        array = equipment.arrays[name]
        wanted = str(fields.get("part", "")).strip().casefold()
        try:
            position = position_of(array, fields["position"])
        except EventError as error:
            errors.append(error)
            return False
        places = array.structure.places.items()
        return any(fits(p, position) for part, p in places if wanted in ("", part.casefold()))

    errors: list[EventError] = []
    found = [name for name in names if exists(name)]
    if len(errors) == len(names):
        raise errors[0]
    return found or names


def is_node_of(place: Place, node: Sequence[int], part_is_named: bool) -> bool:
    """Whether the node at this position holds units of the part type, on its own level or below.

    If the sender named the part type, the position may have one more number, which picks one of
    several units in a node.
    """
    longest = len(place.shape) if part_is_named else place.depth + 1
    inside = all(1 <= index <= size for index, size in zip(node, place.shape, strict=False))
    return len(node) <= longest and inside
