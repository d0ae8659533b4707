"""Keeps each part type's shelf. Its forecast is made after the verdict, so as never to delay it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from cbm_daemon.config import Equipment
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.spares.demand import Consumer
from cbm_daemon.post.spares.forecasts import Arrival, Forecast, ForecastTask
from cbm_daemon.post.spares.ledger import Ledger
from cbm_daemon.recommendations.model import can_wait, required_units
from cbm_daemon.sentences import Sentence, say

_FRESH_HOURS = 24.0  # for which a forecast stands while nothing fails


@dataclass(frozen=True)
class Shelf:
    stock: int | None
    """None until the first count or delivery."""
    needed: int
    """By the whole lists of the open recommendations, and of the high risks that have no order."""
    required: int = 0
    """Of those needed, by the short lists of the work that is due."""
    chance: float | None = None
    """That the stock, with what is on order, covers every list until resupply."""
    required_chance: float | None = None
    """That it covers their required units."""
    warning: Sentence | None = None
    """That the spares are short, or are likely to run short."""
    arrivals: tuple[Arrival, ...] = ()
    """The orders that are not overdue, soonest first."""
    overdue: Sentence | None = None
    """That an order has not come by its expected date."""
    ledger: Ledger = field(default_factory=Ledger)

    @property
    def on_order(self) -> int:
        return sum(arrival.count for arrival in self.arrivals)

    @property
    def lacks_required(self) -> bool:
        return self.stock is not None and self.stock < self.required

    @property
    def warnings(self) -> list[Sentence]:
        return [sentence for sentence in (self.warning, self.overdue) if sentence]

    def to_json(self) -> Document:
        names = ("stock", "needed", "required", "chance", "required_chance", "on_order")
        return {name: getattr(self, name) for name in names}


class _Need(NamedTuple):
    """The spares of one part type that an array's present list takes."""

    whole: int = 0
    due: int = 0
    """Staff are warned if the stock does not cover these."""
    required: int = 0


class _LatestForecast(NamedTuple):
    basis: object
    stock: int
    on_order: int
    forecast: Forecast


@dataclass
class Shelves:
    """Only the post's own thread changes it. A forecast stands until the next one is there."""

    equipment: Equipment
    _counted: dict[str, tuple[Shelf, Sequence[Consumer]]] = field(default_factory=dict)
    _wanted: dict[str, object] = field(default_factory=dict)
    """By part type: what its forecast should rest on."""
    _made: dict[str, _LatestForecast] = field(default_factory=dict)

    def follow(self, part: str, consumers: Sequence[Consumer], ledger: Ledger, today: date) -> None:
        """Call it whenever the ledger or one of the arrays that use the part type has changed."""
        at_start = part not in self._counted
        shelf = _counted(part, consumers, ledger, today)
        self._counted[part] = shelf, consumers
        if (
            shelf.stock is None
            or not consumers
            or self.equipment.parts[part].resupply_hours is None
        ):
            self._wanted.pop(part, None)
            return
        figures = shelf.stock, shelf.needed, shelf.required, shelf.arrivals
        self._wanted[part] = figures, [_basis(consumer) for consumer in consumers]
        if at_start and (task := self.task(part)):  # or a restart would seem to end a warning
            self.accept(task, task.compute())

    def due(self) -> dict[str, object]:
        """The part types whose forecast is out of date. Other threads may ask."""
        made = {part: found.basis for part, found in list(self._made.items())}
        return {
            part: basis for part, basis in list(self._wanted.items()) if made.get(part) != basis
        }

    def task(self, part: str) -> ForecastTask | None:
        (shelf, consumers), hours = self._counted[part], self.equipment.parts[part].resupply_hours
        if part not in self._wanted or shelf.stock is None or hours is None:
            return None
        detached = [consumer.detached() for consumer in consumers]
        return ForecastTask(part, self._wanted[part], detached, shelf.stock, hours, shelf.arrivals)

    def accept(self, task: ForecastTask, forecast: Forecast) -> None:
        on_order = sum(arrival.count for arrival in task.arrivals)
        self._made[task.part] = _LatestForecast(task.basis, task.stock, on_order, forecast)

    def shown(self) -> dict[str, Shelf]:
        return {
            part: _with_forecast(shelf, self._made.get(part)) if part in self._wanted else shelf
            for part, (shelf, _) in self._counted.items()
        }


def _counted(part: str, consumers: Sequence[Consumer], ledger: Ledger, today: date) -> Shelf:
    needs = [_need(part, consumer) for consumer in consumers]
    needed, due, required = map(sum, zip(_Need(), *needs, strict=True))
    orders = [(line.expected or today, line.count) for line in ledger.on_order]
    arrivals = tuple(Arrival(day, (day - today).days, n) for day, n in orders if day >= today)
    shelf = Shelf(stock := ledger.stock, needed, required, arrivals=arrivals, ledger=ledger)
    if late := [(day, count) for day, count in orders if day < today]:
        day, count = late[0][0], sum(count for _, count in late)
        overdue = say("spares_overdue", part=part, count=count, y=day.year, m=day.month, d=day.day)
        shelf = replace(shelf, overdue=overdue)
    if stock is None or stock >= due:
        return shelf
    listed = sum(need.whole for need in needs if need.due)
    values = {"part": part, "stock": stock, "needed": listed, "required": required}
    if stock + shelf.on_order < due:
        return replace(shelf, warning=say("spares_short", **values))
    return replace(shelf, warning=say("spares_short_ordered", **values, on_order=shelf.on_order))


def _need(part: str, consumer: Consumer) -> _Need:
    order = consumer.recommendation
    whole = order["spares"].get(part, 0) if order else 0
    if order and not can_wait(order):
        return _Need(whole, whole, sum(item["part"] == part for item in required_units(order)))
    high_risk = consumer.assessment.get("high_risk")
    listed = [item for item in high_risk["replace"] if item["part"] == part] if high_risk else []
    required = sum(item["required"] for item in listed)
    return _Need(max(whole, len(listed)), required, required)


def _with_forecast(shelf: Shelf, made: _LatestForecast | None) -> Shelf:
    """The forecast may be a moment old. New spares void it, and the open lists overrule it."""
    forecast = Forecast()
    if made and made.stock >= (shelf.stock or 0) and made.on_order >= shelf.on_order:
        forecast = made.forecast
    if shelf.warning is None:
        return replace(shelf, **forecast._asdict())
    return replace(
        shelf, chance=0.0, required_chance=0.0 if shelf.lacks_required else forecast.required_chance
    )


def _basis(consumer: Consumer) -> object:
    found = consumer.assessment
    counts = [(figures["failed"], figures["failures"]) for figures in found["parts"].values()]
    doubts = [doubt["code"] for doubt in found["doubts"]]
    return found["hours"] // _FRESH_HOURS, found["verdict"], counts, len(found["drifting"]), doubts
