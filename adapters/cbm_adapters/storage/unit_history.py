"""The history's lists with the units that each row changed, and the exact filters by unit.

The history, the API, `cbm history` and a position's page all list their rows through this module,
so they always agree.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from cbm_adapters.storage.archive import Archive
from cbm_adapters.storage.event_units import EventUnits, Mention
from cbm_adapters.storage.history_filter import EVERYTHING, Filter, Node
from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Unit
from cbm_daemon.events.payloads import Document
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.modules.position_history import PositionHistories, PositionHistory
from cbm_daemon.state.lives.serials import stays_of

LISTS_OF_UNITS = ("events", "log", "actions", "notes")
"""The lists whose rows can be about units."""


@dataclass
class UnitHistory:
    archive: Archive
    equipment: Equipment
    position_histories: PositionHistories
    wanted: Filter = EVERYTHING

    def rows(self, name: str, limit: int, before: int | None = None) -> list[Document]:
        """Returns one page of the named list, newest first.

        Each row gets the field `changed`, with the units that it changed. Under a filter by unit it
        also gets `matching`, with the units that made it pass.
        """
        wanted = self.wanted
        if name not in LISTS_OF_UNITS:
            is_asked = wanted.is_by_unit or wanted.person
            return [] if is_asked else self.archive.lists[name](limit, before, wanted)
        if not wanted.is_by_unit:
            return [self.described(row) for row in self.archive.lists[name](limit, before, wanted)]
        # The type and the part are those of the change, which the row's own text may not have.
        rest = replace(wanted, kind=None, part=None)
        if name in ("actions", "notes"):
            rows = self.archive.each_action(before, open_notes=name == "notes")
        else:
            numbers, needle = self._numbers(), self._needle()
            rows = self.archive.events_about(numbers, needle, before, routine=name == "log")
        return [self.described(row) for row in rest.first(limit, filter(self._matching, rows))]

    def described(self, row: Document) -> Document:
        mentions = self._mentions(row)
        found = row | {"changed": [self._shown(m) for m in mentions if m.change]}
        if self.wanted.is_by_unit:
            found["matching"] = [self._shown(m) for m in mentions if self._is_wanted(row, m)]
        return found

    def _matching(self, row: Document) -> bool:
        return any(self._is_wanted(row, m) for m in self._mentions(row, self._candidates))

    def _is_wanted(self, row: Document, mention: Mention) -> bool:
        wanted, place = self.wanted, (mention.array, (mention.part, mention.unit))
        return (
            wanted.kind in (None, mention.change, row.get("type", row.get("action")))
            and wanted.part in (None, mention.part)
            and (wanted.nodes is None or place in self._candidates)
            and (not wanted.serial or wanted.serial in map(serial_key, mention.serials))
            and (not wanted.lot or wanted.lot in map(serial_key, mention.lots))
        )

    def _mentions(self, row: Document, among: set[tuple[str, Unit]] | None = None) -> list[Mention]:
        if "type" in row:
            return self._units.mentions(row, among)
        events = self.archive.events_of_action(row)
        found = [mention for event in events for mention in self._units.mentions(event, among)]
        if "rows" in row:  # A correction copies the whole entry, but is about these rows alone.
            places = [(item["part"], item["position"]) for item in row["rows"]]
            found = [m for m in found if (m.part, self._shown(m)["position"]) in places]
        merged: dict[object, Mention] = {}
        for mention in found:
            if (first := merged.setdefault(mention[:3], mention)) is not mention:
                serials, lots = (
                    tuple(dict.fromkeys(names))
                    for names in (first.serials + mention.serials, first.lots + mention.lots)
                )
                merged[mention[:3]] = first._replace(serials=serials, lots=lots)
        return list(merged.values())

    def _shown(self, mention: Mention) -> Document:
        position = None
        if mention.array is not None and mention.unit is not None:
            place = self.equipment.arrays[mention.array].structure.places[mention.part]
            position = place.position(mention.unit)
        names = {"serials": list(mention.serials), "lots": list(mention.lots)}
        where = {"array": mention.array, "part": mention.part, "position": position}
        return where | {"change": mention.change} | names

    @cached_property
    def _units(self) -> EventUnits:
        return EventUnits(self.archive, self.equipment, self.position_histories)

    @cached_property
    def _candidates(self) -> set[tuple[str, Unit]]:
        """The units that the filter may be about, each with its array."""
        found = set()
        for array, position_history in self.position_histories.by_array.items():
            units = set(self._units_wanted(position_history))
            if self.wanted.serial or self.wanted.lot:
                position_history.lives(
                    units
                )  # Reading them together is far quicker than row by row.
            found |= {(array, unit) for unit in units}
        return found

    def _units_wanted(self, position_history: PositionHistory) -> Iterator[Unit]:
        state, wanted = position_history.state, self.wanted
        for part, units in state.parts.items():
            if wanted.nodes is not None:
                numbers = [u for node in wanted.nodes for u in self._under(node, state.name, part)]
            elif wanted.serial:
                stays = stays_of(state, part, wanted.serial)
                numbers = [unit for stay in stays for unit in units.module(stay.unit)]
            else:
                lives = position_history.lives_of(part)
                numbers = [i.unit for i in lives if i.lot and serial_key(i.lot) == wanted.lot]
            yield from ((part, unit) for unit in numbers)

    def _under(self, node: Node, array: str, part: str) -> range:
        """Returns the units of a part type that lie in the node or below it."""
        place = self.equipment.arrays[array].structure.places[part]
        if node.array != array or part not in node.parts:
            return range(0)
        inner = place.shape[len(node.position) :]
        first = place.unit([*node.position, *[1] * len(inner)])
        return range(first, first + math.prod(inner))

    def _numbers(self) -> list[int]:
        return [
            number
            for array, position_history in self.position_histories.by_array.items()
            for number, changed in position_history.changes.items()
            if any((array, unit) in self._candidates for unit in changed)
        ]

    def _needle(self) -> str:
        """Returns text that an event's JSON must hold if the event names a wanted position."""
        positions = {node.position for node in self.wanted.nodes or ()}
        return "[" + ",".join(map(str, positions.pop())) if len(positions) == 1 else "{"
