"""Keeps each part type's stock, what the work lists need of it, and its latest forecast.

A shortage against the present lists is found at once. The forecast can take seconds, so it is
computed after the verdict has gone out, and is added to a later status.
"""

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

_FRESH_HOURS = 24.0  # a forecast is renewed this often even if nothing fails


@dataclass(frozen=True)
class Shelf:
    """The spares of one part type, as the status shows them."""

    stock: int | None
    """The number of spares, or None until the first count or delivery."""
    needed: int
    """The spares that the whole lists need, both of open orders and of high risks without an order.
    """
    required: int = 0
    """How many of the needed spares are for the short lists of work that is due."""
    chance: float | None = None
    """The chance that the stock, with what is on order, covers every list until resupply."""
    required_chance: float | None = None
    """The same chance for only the required units of those lists."""
    warning: Sentence | None = None
    """A warning that the spares are short, or are likely to run short."""
    arrivals: tuple[Arrival, ...] = ()
    """The spares on order that are not overdue, the soonest first."""
    overdue: Sentence | None = None
    """A warning that ordered spares have not come by their expected date."""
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
    """The spares for work that cannot wait. Staff are warned if the stock does not cover them."""
    required: int = 0


class _LatestForecast(NamedTuple):
    """A finished forecast, with the figures from which it was computed."""

    basis: object
    stock: int
    on_order: int
    forecast: Forecast


@dataclass
class Shelves:
    """The shelves of all part types. Only the post's own thread may change them.

    A part type's forecast is shown until the next forecast has been accepted.
    """

    equipment: Equipment
    _current: dict[str, tuple[Shelf, Sequence[Consumer]]] = field(default_factory=dict)
    _wanted_basis: dict[str, object] = field(default_factory=dict)
    """By part type, the basis that an up-to-date forecast would have."""
    _latest: dict[str, _LatestForecast] = field(default_factory=dict)

    def follow(self, part: str, consumers: Sequence[Consumer], ledger: Ledger, today: date) -> None:
        """Update the part type's shelf. Call this whenever its ledger or a consumer has changed."""
        at_start = part not in self._current
        shelf = _shelf_without_forecast(part, consumers, ledger, today)
        self._current[part] = shelf, consumers
        if (
            shelf.stock is None
            or not consumers
            or self.equipment.parts[part].resupply_hours is None
        ):
            self._wanted_basis.pop(part, None)
            return
        figures = shelf.stock, shelf.needed, shelf.required, shelf.arrivals
        self._wanted_basis[part] = figures, [_basis(consumer) for consumer in consumers]
        # The first forecast is computed at once. Otherwise a restart would seem to end its warning.
        if at_start and (task := self.task(part)):
            self.accept(task, task.compute())

    def due(self) -> dict[str, object]:
        """Return the wanted basis of each part type whose forecast is out of date.

        Any thread may call this.
        """
        made = {part: found.basis for part, found in list(self._latest.items())}
        return {
            part: basis
            for part, basis in list(self._wanted_basis.items())
            if made.get(part) != basis
        }

    def task(self, part: str) -> ForecastTask | None:
        """Return the task that forecasts this part type, or None if it needs no forecast."""
        (shelf, consumers), hours = self._current[part], self.equipment.parts[part].resupply_hours
        if part not in self._wanted_basis or shelf.stock is None or hours is None:
            return None
        detached = [consumer.detached() for consumer in consumers]
        return ForecastTask(
            part, self._wanted_basis[part], detached, shelf.stock, hours, shelf.arrivals
        )

    def accept(self, task: ForecastTask, forecast: Forecast) -> None:
        on_order = sum(arrival.count for arrival in task.arrivals)
        self._latest[task.part] = _LatestForecast(task.basis, task.stock, on_order, forecast)

    def shown(self) -> dict[str, Shelf]:
        """Return each part type's shelf with its latest forecast."""
        return {
            part: _with_forecast(shelf, self._latest.get(part))
            if part in self._wanted_basis
            else shelf
            for part, (shelf, _) in self._current.items()
        }


def _shelf_without_forecast(
    part: str, consumers: Sequence[Consumer], ledger: Ledger, today: date
) -> Shelf:
    """Return the shelf without a forecast: the stock against what the present lists need."""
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
    """Return the shelf with the latest forecast, which may be a little out of date.

    The forecast is ignored if the stock or the spares on order have grown since. If the stock
    already falls short of the present lists, the chance is 0 whatever the forecast says.
    """
    forecast = Forecast()
    if made and made.stock >= (shelf.stock or 0) and made.on_order >= shelf.on_order:
        forecast = made.forecast
    if shelf.warning is None:
        return replace(shelf, **forecast._asdict())
    return replace(
        shelf, chance=0.0, required_chance=0.0 if shelf.lacks_required else forecast.required_chance
    )


def _basis(consumer: Consumer) -> object:
    """Return the figures of an array whose change calls for a new forecast."""
    found = consumer.assessment
    counts = [(figures["failed"], figures["failures"]) for figures in found["parts"].values()]
    doubts = [doubt["code"] for doubt in found["doubts"]]
    return found["hours"] // _FRESH_HOURS, found["verdict"], counts, len(found["drifting"]), doubts
