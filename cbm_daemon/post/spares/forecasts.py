"""Forecasts whether the stock of a part type, with what is on order, will last until resupply."""

from asyncio import Event
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import structlog

from cbm_daemon.post.spares.cover import chances
from cbm_daemon.post.spares.demand import Consumer
from cbm_daemon.sentences import Sentence, say

log = structlog.get_logger()


@dataclass(frozen=True)
class Arrival:
    """Spares that are on order, and the day on which they are expected."""

    day: date
    days_ahead: int
    count: int

    @property
    def ahead_hours(self) -> float:
        """The hours until the end of the day of arrival, if the arrays run all the time."""
        return 24.0 * (self.days_ahead + 1)

    def comes_within(self, hours: float) -> bool:
        return 24 * self.days_ahead <= hours


class Forecast(NamedTuple):
    """The result of a `ForecastTask`. The fields mean the same as in `Shelf`."""

    chance: float | None = None
    required_chance: float | None = None
    warning: Sentence | None = None


class ForecastTask(NamedTuple):
    """A copy of all that a forecast depends on, so that any thread may compute it."""

    part: str
    basis: object
    """A summary of the inputs, by which `Shelves` tells whether the result is still current."""
    consumers: Sequence[Consumer]
    stock: int
    resupply_hours: float
    arrivals: Sequence[Arrival] = ()
    """The spares on order, the soonest first."""

    def compute(self, unwanted: Event | None = None) -> Forecast:
        """Return the forecast. An error is logged and gives an empty forecast, so that it cannot
        stop the verdicts.

        Raises CancelledError soon after `unwanted` is set.
        """
        try:
            return self._forecast(unwanted)
        except Exception:
            log.exception("forecast of spares failed", part=self.part)
            return Forecast()

    def _forecast(self, unwanted: Event | None) -> Forecast:
        """Return the lowest of the chances that the spares last until each delivery and resupply.

        A delivery that is expected after `resupply_hours` is left out, because spares that were
        ordered today would come sooner.
        """
        part, stock, hours = self.part, self.stock, self.resupply_hours
        confidence = max(consumer.now.config.spares_confidence for consumer in self.consumers)
        in_time = [arrival for arrival in self.arrivals if arrival.comes_within(hours)]
        on_order = sum(arrival.count for arrival in in_time)
        chance, required_chance = chances(self.consumers, part, stock + on_order, hours, unwanted)
        warning = None
        if chance < confidence:
            warning = say("spares_low", part=part, stock=stock, hours=hours, chance=chance)
            if on_order:
                warning = warning.followed_by(say("spares_ordered_too", on_order=on_order))
        at_hand = stock
        for day, count, until_hours in ((a.day, a.count, a.ahead_hours) for a in in_time):
            whole, required = chances(
                self.consumers, part, at_hand, min(until_hours, hours), unwanted
            )
            if whole < confidence and warning is None:
                when = {"y": day.year, "m": day.month, "d": day.day}
                warning = say("spares_late", part=part, stock=stock, chance=whole, **when)
            chance, required_chance = min(chance, whole), min(required_chance, required)
            at_hand += count
        return Forecast(chance, required_chance, warning)
