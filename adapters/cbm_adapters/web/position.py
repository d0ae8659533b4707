"""Finds the node that a typed position means, and describes the units in it.

A *path* is a node's position as a list, with one index for each level, counted from 1.
"""

import re
from collections.abc import Iterable, Iterator

from cbm_adapters.language import marked
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.readings_chart import draw_readings
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Array
from cbm_daemon.events.event import Unit
from cbm_daemon.events.locating import fits
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.stays import module_at
from cbm_daemon.post.post import Post
from cbm_daemon.reliability.structure.levels import Structure

_MOST_UNITS = 64


def parse_path(config: Array, text: str) -> list[int]:
    """Turns text such as "12/7" or "12-7" into the path [12, 7], or raises Denied.

    If the text also gives a unit's own number within the node, that number is dropped.
    """
    if (path := _fitted_path(config, text)) is None:
        raise Denied(404, marked("The array has no such position."))
    return path


def find_nodes(config: Array, text: str) -> list[list[int]]:
    """Returns the paths of the nodes that a search text matches, by position or by label."""
    nodes = [list(node) for node in config.layout.find(text)]
    path = _fitted_path(config, text) if re.fullmatch(r"[0-9/,. -]+", text) else None
    return [path, *nodes] if path and path not in nodes else nodes


def _fitted_path(config: Array, text: str) -> list[int] | None:
    """Returns the path that the numbers in the text give, or None if no node is fitted there."""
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
    """Returns the part type and position of each unit, sorted, as templates and forms take them."""
    places = now.config.structure.places
    return [{"part": part, "position": places[part].position(unit)} for part, unit in sorted(units)]


def units_at(post: Post, now: Analysis, path: list[int]) -> list[Document]:
    """Describes each of the node's own units for its page, with the charts of its readings."""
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
                **module_at(post, state, part, unit),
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


def _units(structure: Structure, path: list[int]) -> Iterator[tuple[str, int]]:
    """Yields the part type and index of the node's own units, at most 64 of each part type."""
    for part, number in structure.levels[len(path) - 1].parts:
        first = structure.places[part].unit([*path, 1] if number > 1 else path)
        yield from ((part, first + i) for i in range(min(number, _MOST_UNITS)))
