"""Finds the units that a row of the history is about, with their serial numbers and lots."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from cbm_adapters.storage.archive import Archive
from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.event import SnapshotEvent, Unit
from cbm_daemon.events.parsing import parse_stored
from cbm_daemon.events.payloads import Document, dumps
from cbm_daemon.events.replacements import serial_in
from cbm_daemon.events.serials import lot_of, serial_key
from cbm_daemon.post.modules.position_history import (
    PositionHistories,
    PositionHistory,
    lives_touched,
)

_NAMING = ("failure", "recovery", "replacement", "swap", "settlement", "measurement")
_LONGEST_CHAIN = 100  # of retractions of retractions


class Mention(NamedTuple):
    """One unit that a row is about. A delivered spare has no array and no unit number yet."""

    array: str | None
    part: str
    unit: int | None
    change: str | None
    """What the row did to the unit. None if the row only names it, or has been retracted."""
    serials: tuple[str, ...] = ()
    """If one module took the place of another, the module that came out is first."""
    lots: tuple[str, ...] = ()


class EventUnits:
    def __init__(
        self, archive: Archive, equipment: Equipment, position_histories: PositionHistories
    ) -> None:
        self._archive, self._equipment, self._position_histories = (
            archive,
            equipment,
            position_histories,
        )

    def mentions(self, row: Document, among: Collection[object] | None = None) -> list[Mention]:
        """Returns the units that an event names or has changed.

        A retraction is about the units of the event that it retracts or restores. To save time, the
        caller may list in `among` the (array, unit) pairs whose lives are worth reading.
        """
        if row["type"] != "retraction":
            return self._mentions(row, among)
        change, found = None if row["retracted"] else "retraction", self._target(row)
        return [m._replace(change=change) for m in self._mentions(found, among)] if found else []

    def _target(self, retraction: Document) -> Document | None:
        row: Document | None = retraction
        for _ in range(_LONGEST_CHAIN):
            if row is None or row["type"] != "retraction":
                return row
            row = self._archive.target_of(row["number"])
        return None

    def _mentions(self, row: Document, among: Collection[object] | None) -> list[Mention]:
        if row["type"] == "delivery":
            return list(self._delivered(row["event"]))
        array = self._equipment.current_names.get(row["array"] or "", "")
        if (position_history := self._position_histories.by_array.get(array)) is None:
            return []
        changes, key = (
            position_history.changes.get(row["number"], {}),
            (row["hours"] or 0, row["number"]),
        )
        named = dict(_named(position_history, row))
        undone = self._would_change(position_history, row) if row["retracted"] else set()
        units = sorted({*changes, *named, *undone})
        lives = position_history.lives([u for u in units if among is None or (array, u) in among])
        found = []
        for unit in units:
            touched = lives_touched(lives.get(unit, ()), row["number"], key)
            serial, lot = self._marking(unit[0], named.get(unit, {}))
            serials = _distinct(*(life.serial for life in touched), serial)
            lots = _distinct(*(life.lot for life in touched), lot if row["retracted"] else None)
            found.append(Mention(array, *unit, changes.get(unit), serials, lots))
        return found

    def _would_change(self, position_history: PositionHistory, row: Document) -> set[Unit]:
        """Returns the units that a retracted event would have changed without naming them.

        Only a snapshot, or a replacement of all that is down, changes units that it does not name.
        """
        fields, key = row["event"], (row["hours"] or 0, row["number"])
        if row["type"] == "replacement" and fields.keys().isdisjoint(("position", "units")):
            return {
                u for u in position_history.down_before(key) if fields.get("part", u[0]) == u[0]
            }
        if row["type"] != "snapshot":
            return set()
        event = parse_stored(self._equipment, position_history.state.name, dumps(fields))
        if not isinstance(event, SnapshotEvent):
            return set()
        listed = {(part, unit) for part in event.failed for unit in event.failed[part].tolist()}
        down = position_history.down_before(key)
        return listed ^ {(part, unit) for part, unit in down if unit in event.covered.get(part, ())}

    def _delivered(self, fields: Document) -> Iterator[Mention]:
        part, serials = str(fields.get("part")), fields.get("serials")
        for serial in serials if isinstance(serials, list) and serials else [None]:
            item = fields | {"serial": serial} if serial else fields
            own, lot = self._marking(part, item)
            yield Mention(None, part, None, None, _distinct(own), _distinct(lot))

    def _marking(self, part: str, item: Document) -> tuple[str | None, str | None]:
        """Returns the serial number and the lot that an event itself gives for a unit."""
        serial, lot = serial_in(item), None
        with suppress(EventError):
            lot = lot_of(item["lot"]) if "lot" in item else None
        if serial and not lot and part in self._equipment.parts:
            lot = self._position_histories.lots[part].get(serial_key(serial))
            lot = lot or self._equipment.parts[part].lot_by_pattern(serial)
        return serial, lot


def _named(position_history: PositionHistory, row: Document) -> Iterator[tuple[Unit, Document]]:
    """Yields each unit that an event names, with the part of the event that names it.

    A position that the array no longer has is left out.
    """
    if row["type"] not in _NAMING:
        return
    fields, places = row["event"], position_history.state.config.structure.places
    has_list = row["type"] in ("replacement", "settlement") and "units" in fields
    items = fields["units"] if has_list else [fields]
    if row["type"] == "swap":
        items = [fields, {"part": fields.get("part"), "position": fields.get("with")}]
    for item in items:
        place, position = places.get(str(item.get("part"))), item.get("position")
        is_path = isinstance(position, list) and all(type(step) is int for step in position)
        if place and is_path and (unit := place.find(position)) is not None:
            yield (item["part"], unit), ({"lot": fields["lot"]} if "lot" in fields else {}) | item


def _distinct(*names: str | None) -> tuple[str, ...]:
    return tuple({serial_key(name): name for name in names if name}.values())
