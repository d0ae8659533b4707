"""One node of an array: its units as they are now, and all that has happened to them."""

import re
from collections.abc import Iterable, Iterator, Mapping

from cbm_adapters.language import marked
from cbm_adapters.storage.archive import Archive
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.readings_chart import draw_readings
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Array, Equipment
from cbm_daemon.events.event import EventType, Unit
from cbm_daemon.events.locating import fits
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.state.array_state import ArrayState

_MOST_UNITS = 64

Turns = dict[int, EventType]
"""Maps an event's number to what the event was for one unit: failure, recovery or replacement."""


def parse_path(config: Array, text: str) -> list[int]:
    """Any separator will do. A unit's own index, after the levels, is dropped."""
    if (path := _fitted_path(config, text)) is None:
        raise Denied(404, marked("The array has no such position."))
    return path


def find_nodes(config: Array, text: str) -> list[list[int]]:
    """Those with this label, and the one at this position if the text is only numbers."""
    nodes = [list(node) for node in config.layout.find(text)]
    path = _fitted_path(config, text) if re.fullmatch(r"[0-9/,. -]+", text) else None
    return [path, *nodes] if path and path not in nodes else nodes


def _fitted_path(config: Array, text: str) -> list[int] | None:
    counts = [level.count for level in config.levels]
    numbers = [int(digits) for digits in re.findall(r"[0-9]{1,9}", text)]
    path, places = numbers[: len(counts)], config.structure.places.values()
    if numbers != path and not any(fits(place, numbers) for place in places):
        return None
    if not path or not all(1 <= i <= count for i, count in zip(path, counts, strict=False)):
        return None
    fitted = config.layout.fitted_nodes(len(path) - 1).reshape(counts[: len(path)])
    return path if fitted[tuple(index - 1 for index in path)] else None


def listed(now: Analysis, units: Iterable[Unit]) -> list[Document]:
    places = now.config.structure.places
    return [{"part": part, "position": places[part].position(unit)} for part, unit in sorted(units)]


def units_at(now: Analysis, path: list[int]) -> list[Document]:
    found, state = [], now.state
    intermittent, by_staff = set(state.intermittent_units()), set(state.staff_reported())
    for part, unit in _units(now.config.structure, path):
        units = state.parts[part]
        failure = units.open_failures.get(unit)
        read = [name for name, of in units.calibration.tracks.items() if of.latest.readings[unit]]
        found.append(
            {
                "part": part,
                "position": state.position(part, unit),
                "serial": state.serial_at(part, unit),
                "intermittent": (part, unit) in intermittent,
                "by_staff": (part, unit) in by_staff,
                "failed_hours": failure.key[0] if failure else None,
                "age_hours": failure.age_hours if failure else now.condition.age_hours[part][unit],
                "out_of_limits": units.calibration.out_of_limits[unit],
                "is_lost": bool(failure or units.calibration.out_of_limits[unit]),
                "charts": [draw_readings(now, part, unit, name) for name in sorted(read)],
            }
        )
    return found


def turns_at(state: ArrayState, path: list[int]) -> dict[Unit, Turns]:
    """For each unit of the node, the events on which its lives and its spells rest."""
    return {unit: dict(_turns(state, *unit)) for unit in _units(state.config.structure, path)}


def events_at(
    equipment: Equipment, array: str, turns: Mapping[Unit, Turns], archive: Archive
) -> list[Document]:
    """Newest first: the events of the `turns`, and every event that names one of the units.

    So a snapshot, an answer to a doubt or a replacement of all failed units shows only where it
    changed the unit.
    """
    config, rows = equipment.arrays[array], []
    names = [array, *config.former_names]
    for (part, unit), meanings in turns.items():
        place, size = config.structure.places[part], equipment.parts[part].units_per_module
        module = [place.position(unit - unit % size + i) for i in range(min(size, _MOST_UNITS))]
        own, found = place.position(unit), dict[int, Document]()
        for number, kind in meanings.items():
            if row := archive.event(number):
                found[number] = row | {"type": kind, "unit": {}}
        for row in archive.events_naming(names, [own, *module]):
            places = [own, *module] if row["type"] == "replacement" else [own]
            if item := _item_naming(row["event"], part, places):
                found[row["number"]] = row | {"unit": item}
        rows += [row | {"part": part, "position": own} for row in found.values()]
    return sorted(rows, key=lambda row: (row["hours"] or 0, row["number"]), reverse=True)


def _units(structure: Structure, path: list[int]) -> Iterator[tuple[str, int]]:
    for part, number in structure.levels[len(path) - 1].parts:
        first = structure.places[part].unit([*path, 1] if number > 1 else path)
        yield from ((part, first + i) for i in range(min(number, _MOST_UNITS)))


def _turns(state: ArrayState, part: str, unit: int) -> Iterator[tuple[int, EventType]]:
    units = state.parts[part]
    for number, is_back in units.record.turns_at(unit).items():
        yield number, "recovery" if is_back else "failure"
    for alarm in units.record.false_alarms_at([unit]):
        yield alarm.number, "failure"
    if failure := units.open_failures.get(unit):
        yield failure.number, "failure"
    for life in state.lives(part, [unit]):
        if life.failed:
            yield life.failed.number, "failure"
        if life.removed and life.removed.recorded_in:
            yield life.removed.recorded_in, "replacement"


def _item_naming(event: Document, part: str, places: list[list[int]]) -> Document | None:
    """The event itself, or the item of its list of units, if it names one of these places."""
    items = event.get("units")
    if not isinstance(items, list) or "position" in event:
        items = [event]
    return next((i for i in items if i.get("part") == part and i.get("position") in places), None)
