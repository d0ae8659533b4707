"""Keeps each part type's shelf. Its forecast is made after the verdict, so as never to delay it."""

from asyncio import Event
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import structlog

from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.spares.cover import chances
from cbm_daemon.post.spares.futures import Holder
from cbm_daemon.recommendations.model import can_wait, required_units
from cbm_daemon.sentences import Sentence, say

log = structlog.get_logger()

_FRESH_HOURS = 24.0  # for which a forecast stands while nothing fails


@dataclass(frozen=True)
class Shelf:
    stock: int | None
    """None until a stock event has counted it."""
    needed: int
    """By the whole lists of the open recommendations."""
    required: int = 0
    """Of those needed, by the short lists of the work that is due."""
    chance: float | None = None
    """That the stock covers every list until resupply."""
    required_chance: float | None = None
    """That it covers their required units."""
    warning: Sentence | None = None

    @property
    def lacks_required(self) -> bool:
        return self.stock is not None and self.stock < self.required

    def to_json(self) -> Document:
        return {name: value for name, value in vars(self).items() if name != "warning"}


class Forecast(NamedTuple):
    chance: float | None = None
    required_chance: float | None = None
    warning: Sentence | None = None


class _Made(NamedTuple):
    basis: object
    stock: int
    forecast: Forecast


class ForecastTask(NamedTuple):
    """A copy of all that a forecast depends on, so that any thread may compute it."""

    part: str
    basis: object
    holders: Sequence[Holder]
    stock: int
    resupply_hours: float

    def compute(self, unwanted: Event | None = None) -> Forecast:
        """A fault here must not touch the verdict."""
        part, stock, hours = self.part, self.stock, self.resupply_hours
        try:
            chance, required_chance = chances(self.holders, part, stock, hours, unwanted)
        except Exception:
            log.exception("forecast of spares failed", part=part)
            return Forecast()
        confidence = max(holder.now.config.spares_confidence for holder in self.holders)
        if chance >= confidence:
            return Forecast(chance, required_chance)
        warning = say("spares_low", part=part, stock=stock, hours=hours, chance=chance)
        return Forecast(chance, required_chance, warning)


@dataclass
class Shelves:
    """Only the post's own thread changes it. A forecast stands until the next one is there."""

    equipment: Equipment
    _counted: dict[str, tuple[Shelf, Sequence[Holder]]] = field(default_factory=dict)
    _wanted: dict[str, object] = field(default_factory=dict)
    """By part type: what its forecast should rest on."""
    _made: dict[str, _Made] = field(default_factory=dict)

    def follow(self, part: str, holders: Sequence[Holder]) -> None:
        """Call it whenever one of the arrays that use the part type has changed."""
        at_start = part not in self._counted
        shelf = _counted(part, holders)
        self._counted[part] = shelf, holders
        if shelf.stock is None or self.equipment.parts[part].resupply_hours is None:
            self._wanted.pop(part, None)
            return
        self._wanted[part] = shelf, [_basis(holder) for holder in holders]
        if at_start and (task := self.task(part)):  # or a restart would seem to end a warning
            self.accept(task, task.compute())

    def due(self) -> dict[str, object]:
        """The part types whose forecast is out of date. Other threads may ask."""
        made = {part: found.basis for part, found in list(self._made.items())}
        return {
            part: basis for part, basis in list(self._wanted.items()) if made.get(part) != basis
        }

    def task(self, part: str) -> ForecastTask | None:
        (shelf, holders), hours = self._counted[part], self.equipment.parts[part].resupply_hours
        if shelf.stock is None or hours is None:
            return None
        detached = [holder.detached() for holder in holders]
        return ForecastTask(part, self._wanted[part], detached, shelf.stock, hours)

    def accept(self, task: ForecastTask, forecast: Forecast) -> None:
        self._made[task.part] = _Made(task.basis, task.stock, forecast)

    def shown(self) -> dict[str, Shelf]:
        return {
            part: _with_forecast(shelf, self._made.get(part)) if part in self._wanted else shelf
            for part, (shelf, _) in self._counted.items()
        }


def _counted(part: str, holders: Sequence[Holder]) -> Shelf:
    opened = [holder.recommendation for holder in holders if holder.recommendation]
    due = [found for found in opened if not can_wait(found)]
    needed, listed = (sum(f["spares"].get(part, 0) for f in some) for some in (opened, due))
    required = sum(item["part"] == part for found in due for item in required_units(found))
    if (stock := _stock(part, holders)) is None or stock >= listed:
        return Shelf(stock, needed, required)
    warning = say("spares_short", part=part, stock=stock, needed=listed, required=required)
    return Shelf(stock, needed, required, warning=warning)


def _with_forecast(shelf: Shelf, made: _Made | None) -> Shelf:
    """The forecast may be a moment old. A delivery voids it, and the open lists overrule it."""
    forecast = made.forecast if made and made.stock >= (shelf.stock or 0) else Forecast()
    if shelf.warning is None:
        return replace(shelf, **forecast._asdict())
    return replace(
        shelf, chance=0.0, required_chance=0.0 if shelf.lacks_required else forecast.required_chance
    )


def _stock(part: str, holders: Sequence[Holder]) -> int | None:
    """The arrays' meters cannot be compared, so between arrays the order of arrival decides."""
    everyone = [holder.now.state.parts[part] for holder in holders]
    counts = [(units.stock, units) for units in everyone if units.stock]
    if not counts:
        return None
    count, counter = max(counts, key=lambda pair: pair[0].key[1])
    drawn = counter.spares_used - count.drawn_before
    drawn += sum(u.record.spares_used_after(count.key[1]) for u in everyone if u is not counter)
    return max(count.spares - drawn, 0)


def _basis(holder: Holder) -> object:
    found = holder.assessment
    counts = [(figures["failed"], figures["failures"]) for figures in found["parts"].values()]
    doubts = [doubt["code"] for doubt in found["doubts"]]
    return found["hours"] // _FRESH_HOURS, found["verdict"], counts, len(found["drifting"]), doubts
