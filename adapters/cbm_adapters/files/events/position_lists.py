"""Splits a row that lists several units, such as "3/5-8" or "4/9, 4/10", into a row for each."""

import re
from dataclasses import dataclass, replace

from cbm_adapters.files.events.position_columns import Positions
from cbm_adapters.files.events.row_choice import RowChoice
from cbm_adapters.files.grid.cells import Cell
from cbm_adapters.files.records.row import Row
from cbm_daemon.errors import quote
from cbm_daemon.events.serials import serial_of

_MOST_IN_A_RANGE = 1000
_SEPARATOR = re.compile(r"\s*[,;\n+&]\s*|\s+(?:і|й|та|и|and)\s+|(?<=\d) +(?=\d+/)")
_RANGE = re.compile(r"(.*/)?([0-9]{1,7}) ?(?:[-–—…÷]|\.{2,3}) ?(?:\1)?([0-9]{1,7})")
_LIKE_A_FRACTION = re.compile(r"[0-9]+,[0-9]+")


@dataclass(frozen=True)
class PositionLists:
    positions: Positions
    choice: RowChoice

    def split(self, row: Row) -> list[Row]:
        """Return a row for each unit that this row lists, or an empty list if it lists no units.

        Call it only for a row that could not be read as one unit. Raise RowError if the row's
        serial numbers are not one for each unit.
        """
        whole = self.choice.mapping.their_name("position")
        levels = whole if isinstance(whole, list) else self.positions.columns
        lists = {
            name: units
            for name in (*self.choice.columns("position"), *map(self.choice.column, levels))
            if isinstance(cell := row.cells.get(name), str)
            if len(units := self._units(cell, self._depths(row) if name == whole else {1})) > 1
        }
        if len(lists) != 1:  # with lists of both subarrays and channels, the pairs are unknown
            return []
        [(column, units)] = lists.items()
        serials = self._serials(row, len(units))
        return [
            replace(row, cells=row.cells | {column: unit} | serial)
            for unit, serial in zip(units, serials, strict=True)
        ]

    def _units(self, text: str, depths: set[int]) -> list[str]:
        """Return the positions that a cell lists, or an empty list if the cell is ambiguous.

        `depths` holds the lengths that a position in this cell may have, such as 2 for 3/5.
        """
        if _LIKE_A_FRACTION.fullmatch(text):  # a spreadsheet turns 5,10 into 5,1
            return []
        units: list[str] = []
        node = ""
        for item in filter(None, _SEPARATOR.split(text.removesuffix("."))):
            if self.positions.is_label(item) and not item.isdigit():
                units.append(item)
                node = item[: item.rfind("/") + 1]
                continue
            written = item if "/" in item else node + item  # 4/9, 10 is 4/9 and 4/10
            node, depth = written[: written.rfind("/") + 1], written.count("/") + 1
            if run := _RANGE.fullmatch(written):
                node, first, last = run[1] or "", int(run[2]), int(run[3])
                # Where a position may have one number more, 12-14 may stand for 12/14.
                if node.count("/") + 2 in depths or not 0 < last - first < _MOST_IN_A_RANGE:
                    return []
                units += [f"{node}{number}" for number in range(first, last + 1)]
            elif depth == 1 and max(depths) > 1:  # 12, 7 is one position, and not two
                return []
            else:
                units.append(written)
        return units

    def _depths(self, row: Row) -> set[int]:
        """Return the lengths of the positions in the row's array, or in all if it names none."""
        named = row.text(self.choice.column("array")) or self.choice.mapping.defaults.get("array")
        layouts = self.positions.layouts
        arrays = (
            [layouts[named]] if isinstance(named, str) and named in layouts else layouts.values()
        )
        return {len(columns) for parts in arrays for columns in parts.values()}

    def _serials(self, row: Row, count: int) -> list[dict[str, Cell]]:
        """Return the serial number's cell for each of the row's `count` units."""
        column = self.choice.column("serial")
        if (text := row.text(column)) is None or serial_of(text[:200]) is None:
            return [{}] * count
        serials = re.split(r"\s*[,;\n]\s*", text)
        if len(serials) != count:
            raise row.error(
                column,
                f"the row has {count} positions, but {quote(text)} is not as many serial numbers; "
                "list one for each position, with commas between them",
            )
        return [{column: serial} for serial in serials]
