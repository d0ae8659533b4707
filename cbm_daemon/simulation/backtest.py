"""Compares strategies on the same simulated service lives."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError
from scipy.special import betaincinv, stdtrit

from cbm_daemon.config import Equipment, Service, StrategyName
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.reliability.values import Estimate, floats
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.closed_loop import Visit, visits
from cbm_daemon.simulation.scenario import Scenario

Contender = StrategyName | Literal["reference"]
"""The reference is the risk strategy, told the true law."""

YEAR_HOURS = 8760.0
_TAIL = 0.025  # on each side of an interval


@dataclass(frozen=True)
class Backtest:
    equipment: Equipment
    array: str
    scenario: Scenario
    years: float
    lead_hours: float | None = None
    """In place of the configured one."""

    def run(self, contender: Contender, number: int) -> Iterator[Visit]:
        """Runs of one number have the same unit lives, whichever the contender."""
        # No strategy looks at readings or stock.
        scenario = replace(
            self.scenario, seed=self.scenario.seed + number, calibration_hours=None, stock=False
        )
        bskk = Bskk(self.equipment, self.array, scenario)
        return visits(self._believed(contender), bskk, self.years * YEAR_HOURS)

    @property
    def failures_per_run(self) -> float:
        """Roughly: as if each unit were replaced at once."""
        places = self.equipment.arrays[self.array].structure.places
        parts = self.equipment.parts_of(self.array).items()
        rate = sum(places[name].units / part.mttf_hours for name, part in parts)
        return rate / self.scenario.mttf_factor * self.years * YEAR_HOURS

    def _believed(self, contender: Contender) -> Equipment:
        parts = {}
        for name, part in self.equipment.parts_of(self.array).items():
            parts[name] = part.model_dump()
            if contender == "reference":
                true = self.scenario.true_life(part)
                parts[name] |= {"mttf_hours": true.mttf_hours, "estimate": False}
                parts[name] |= {"law": true.law.name, "shape": true.law.shape, "fit_shape": False}
        array = self.equipment.arrays[self.array].model_dump()
        array["strategies"] = ["risk" if contender == "reference" else contender]
        if self.lead_hours is not None:
            array["lead_hours"] = self.lead_hours
        try:
            return Equipment.model_validate({"parts": parts, "arrays": {self.array: array}})
        except ValidationError as error:
            raise CbmError(f"the true law cannot be used: {explain(error)}") from None


@dataclass(frozen=True)
class Score:
    """The bounds are those of 95% intervals."""

    visits: int
    late_visits: int
    late_share: Estimate
    expected_late_share: Estimate
    """The mean of the visits' true chances of being late, which needs far fewer of them."""
    visits_per_year: Estimate
    units_per_year: Estimate
    cost_per_year: Estimate


def score(runs: Sequence[Sequence[Visit]], years: float, service: Service) -> Score:
    """As in planning, a visit costs one unit's price on top of those it uses."""
    count, late = floats([len(run) for run in runs]), [sum(v.late for v in run) for run in runs]
    spares = floats([sum(visit.spares for visit in run) for run in runs])
    chances = [sum(visit.chance_late for visit in run) for run in runs]
    cost = service.unit_cost * (spares + count) + service.repair_cost * floats(late)
    spans = np.full(len(runs), years)
    return Score(
        int(count.sum()),
        sum(late),
        _share(sum(late), int(count.sum())),
        ratio(chances, count, most=1.0),
        *(ratio(totals, spans) for totals in (count, spares, cost)),
    )


def ratio(above: ArrayLike, below: ArrayLike, most: float = math.inf) -> Estimate:
    """Of two sums over independent runs, with bounds from the scatter between the runs."""
    above, below = floats(above), floats(below)
    if not below.any():
        return Estimate(None)
    value = float(above.sum() / below.sum())
    if above.size < 2:
        return Estimate(value)
    error = np.std(above - value * below, ddof=1) / math.sqrt(above.size) / below.mean()
    reach = float(stdtrit(above.size - 1, 1 - _TAIL) * error)
    return Estimate(value, max(value - reach, 0.0), min(value + reach, most))


def _share(count: int, total: int) -> Estimate:
    """With the exact bounds of Clopper and Pearson (1934)."""
    if not total:
        return Estimate(None)
    lower = float(betaincinv(count, total - count + 1, _TAIL)) if count else 0.0
    upper = float(betaincinv(count + 1, total - count, 1 - _TAIL)) if count < total else 1.0
    return Estimate(count / total, lower, upper)
