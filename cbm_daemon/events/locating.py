"""Finds the array, part and unit that an event means, where it leaves names out."""

from collections.abc import Sequence

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import Unit
from cbm_daemon.events.fields import as_choice, as_list, as_object, as_position, required
from cbm_daemon.events.labels import position_of
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Place, Structure


def candidate_arrays(equipment: Equipment, fields: Document) -> list[str]:
    """The named array, or else those that have the named part."""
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
    """The only array that fits what the event names, and its position."""
    names = candidate_arrays(equipment, fields)
    if len(names) > 1 and "position" in fields:
        names = _arrays_with_position(equipment, names, fields)
    return only(names, "array")


def only(candidates: Sequence[str], what: str) -> str:
    if len(candidates) != 1:
        choices = " or ".join(candidates[:5]) or "none that is configured"
        raise EventError(f"{what} is missing, and it could be {choices}")
    return candidates[0]


def locate(structure: Structure, fields: Document) -> Unit:
    """The unit at `position`. Writes the part and the position back in canonical form."""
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
    """The units in the field `units`, and the reason for the first entry that is left out."""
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
    return place.find(position) is not None


def _arrays_with_position(equipment: Equipment, names: list[str], fields: Document) -> list[str]:
    """Those of the arrays in which the event's position exists; all of them if it does in none."""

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
    """Whether the node holds units of this part type, itself or below.

    With the part type named, the position may go on to one of several units in a node.
    """
    longest = len(place.shape) if part_is_named else place.depth + 1
    inside = all(1 <= index <= size for index, size in zip(node, place.shape, strict=False))
    return len(node) <= longest and inside
