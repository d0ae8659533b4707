"""Recognises the row of units that many tables have under their header: h, dB, №, dd.mm.yyyy."""

import re

from cbm_adapters.files.grid.cells import Cell

_PER_HOUR = {
    1: r"h|hrs?|hours?|г|год|годин[аи]?|мотогод(?:ин[аи]?)?|ч|час(?:ы|ов)?",
    60: r"min|minutes?|хв|хвилин[аи]?|мин",
    3600: r"s|sec|seconds?|с|сек|секунд[аи]?",
}
_OTHER_UNITS = (
    r"№(?: ?з/п)?|#|no|nr|номер|pcs|шт|од|%|°[cс]?|deg|град(?:ус(?:и|ів))?|rad|рад|λ"
    r"|db[mw]?|дб(?:м|вт)?|[mkµ]?[wva]|(?:м|к|мк)?(?:вт|в|а)|[mc]?m|[мс]?м|[kmg]?hz|[кмг]?гц"
    r"|date|time|text|дата|текст|utc|(?:год|h):(?:хв|min)"
    r"|[dmyhsдмргчхс]{2,4}(?:[-./: ]+[dmyhsдмргчхвс]{2,4})+"
)
_UNIT = re.compile("|".join([*_PER_HOUR.values(), _OTHER_UNITS]))


def is_row_of_units(cells: list[Cell]) -> bool:
    """Tell whether the row has at least one unit, and otherwise only dashes and empty cells."""
    filled = [_bare(cell) for cell in cells if cell not in ("", "-", "–", "—")]
    return bool(filled) and all(map(_UNIT.fullmatch, filled))


def units_per_hour(unit: Cell) -> int | None:
    """Return how many of the unit make an hour, such as 60 for "min", or None for other cells."""
    return next((n for n, names in _PER_HOUR.items() if re.fullmatch(names, _bare(unit))), None)


def _bare(cell: Cell) -> str:
    return cell.casefold().strip("()[]. ") if isinstance(cell, str) else ""
