"""One node of an array: its units as they are now, and all that has happened to them."""

import re
from collections.abc import Iterator

from cbm_adapters.language import marked
from cbm_adapters.storage.archive import Archive
from cbm_adapters.web.guard import Denied
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.work_list import unit_drift
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.structure.levels import Structure

_MOST_UNITS = 64


def parse_path(structure: Structure, text: str) -> list[int]:
    """Any separator will do. A unit's own index, after the levels, is dropped."""
    path = [int(digits) for digits in re.findall(r"[0-9]{1,9}", text)][: len(structure.levels)]
    if not path or not all(
        1 <= i <= lv.count for i, lv in zip(path, structure.levels, strict=False)
    ):
        raise Denied(404, marked("The array has no such position."))
    return path


def units_at(now: Analysis, path: list[int]) -> list[Document]:
    found = []
    for part, unit in _units(now.config.structure, path):
        units = now.state.parts[part]
        failure = units.open_failures.get(unit)
        read = [name for name, sums in units.sums.items() if sums[unit].any()]
        found.append(
            {
                "part": part,
                "position": now.config.structure.places[part].position(unit),
                "failed_hours": failure.key[0] if failure else None,
                "age_hours": failure.age_hours if failure else now.condition.age_hours[part][unit],
                "drift": [] if failure else [unit_drift(now, part, unit, name) for name in read],
            }
        )
    return found


def history(now: Analysis, path: list[int], archive: Archive) -> list[Document]:
    """Newest first. Snapshots and general replacements show only where they changed a unit."""
    structure, rows = now.config.structure, []
    names = [now.state.name, *now.config.former_names]
    for part, unit in _units(structure, path):
        place, size = structure.places[part], now.state.parts[part].part.units_per_module
        module = [place.position(unit - unit % size + i) for i in range(min(size, _MOST_UNITS))]
        own, down = place.position(unit), False
        for row in archive.events_near(names, [own, *module]):
            kind, named = _meaning(row["event"], part, own, module, down=down)
            if kind:
                rows.append(row | {"type": kind, "part": part, "position": own, "unit": named})
                down = down if row["retracted"] else kind == "failure"
    return sorted(rows, key=lambda row: (row["hours"] or 0, row["number"]), reverse=True)


def _units(structure: Structure, path: list[int]) -> Iterator[tuple[str, int]]:
    for part, number in structure.levels[len(path) - 1].parts:
        first = structure.places[part].unit([*path, 1] if number > 1 else path)
        yield from ((part, first + i) for i in range(min(number, _MOST_UNITS)))


def _meaning(
    event: Document, part: str, own: list[int], module: list[list[int]], *, down: bool
) -> tuple[str | None, Document]:
    """What the event did to this unit, if anything, and the item of it that says so."""
    kind = event["type"]
    items = event.get("failed" if kind == "snapshot" else "units", [event])
    places = [own, *module] if kind == "replacement" else [own]
    items = items if isinstance(items, list) and "position" not in event else [event]
    named: Document = next(
        (i for i in items if i.get("part") == part and i.get("position") in places), {}
    )
    if kind == "snapshot":
        return None if bool(named) == down else "failure" if named else "recovery", named
    general = kind == "replacement" and "position" not in event and "units" not in event
    if general and down and event.get("part", part) == part:
        return kind, {}
    return kind if named and kind in ("failure", "recovery", "replacement") else None, named
