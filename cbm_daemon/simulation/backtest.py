"""Compares strategies on the same failures: those of simulated service lives, or the post's own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError
from scipy.special import betaincinv, stdtrit

from cbm_daemon.config import Equipment, Part, Service, StrategyName
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.reliability.values import Estimate, floats
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.closed_loop import Visit, visits
from cbm_daemon.simulation.recorded import History, Playback
from cbm_daemon.simulation.scenario import Scenario
from cbm_daemon.state.periods import YEAR_HOURS

Contender = StrategyName | Literal["reference"]
"""The reference is the risk strategy, told the true law."""

_TAIL = 0.025  # on each side of an interval


@dataclass(frozen=True)
class Backtest:
    equipment: Equipment
    array: str
    scenario: Scenario
    years: float
    lead_hours: float | None = None
    """In place of the configured one."""
    short_list: bool = False
    """The crew replaces only the required units."""

    def run(self, contender: Contender, number: int) -> Iterator[Visit]:
        """Runs of one number have the same unit lives, whichever the contender."""
        # No strategy looks at readings or stock.
        scenario = replace(
            self.scenario, seed=self.scenario.seed + number, calibration_hours=None, stock=False
        )
        bskk = Bskk(self.equipment, self.array, scenario)
        believed, hours = self._believed(contender), self.years * YEAR_HOURS
        return visits(believed, bskk, hours, short_list=self.short_list)

    @property
    def failures_per_run(self) -> float:
        """Roughly: as if each unit were replaced at once."""
        structure, world = self.equipment.arrays[self.array].structure, self.scenario.disturbances
        parts = self.equipment.parts_of(self.array).items()
        rate = sum(structure.unit_count(name) / part.mttf_hours for name, part in parts)
        hot_share = min(world.hot_nodes / structure.fitted_nodes(0), 1.0)
        rate *= 1 + hot_share * (world.hot_factor - 1)
        shocked = self.years * world.shocks_per_year * min(world.shock_units, structure.channels)
        return (
            rate / self.scenario.mttf_factor * world.used_hours(self.years * YEAR_HOURS) + shocked
        )

    def _believed(self, contender: Contender) -> Equipment:
        parts = {}
        for name, part in self.equipment.parts_of(self.array).items():
            parts[name] = part.model_dump()
            if contender == "reference":
                true = self.scenario.true_life(part)
                parts[name] |= {"mttf_hours": true.mttf_hours, "estimate": False}
                parts[name] |= {"law": true.law.name, "shape": true.law.shape, "fit_shape": False}
        try:
            believed = {name: Part.model_validate(fields) for name, fields in parts.items()}
        except ValidationError as error:
            raise CbmError(f"the true law cannot be used: {explain(error)}") from None
        equipment = self.equipment.model_copy(update={"parts": believed})
        strategy = "risk" if contender == "reference" else contender
        return _following(equipment, self.array, strategy, self.lead_hours)


def replayed(
    equipment: Equipment, array: str, history: History, strategy: StrategyName, lead_hours: float
) -> Iterator[Visit]:
    """The visits that a strategy would have made. One that the record ends before is left out."""
    late_start = history.start_hours > equipment.arrays[array].commissioned_hours
    start = {"watched_from_hours": history.start_hours} if late_start else {}
    believed = _following(equipment, array, strategy, lead_hours, **start)
    made = visits(
        believed, Playback(believed, array, history), history.end_hours - history.start_hours
    )
    return (visit for visit in made if visit.late or visit.hours <= history.end_hours)


def _following(
    equipment: Equipment,
    array: str,
    strategy: StrategyName,
    lead_hours: float | None,
    **keys: float,
) -> Equipment:
    """That array alone, under one strategy. Its events give true hours, whatever its clock is."""
    changed: dict[str, object] = {"strategies": (strategy,), "meter_unit": "hours", **keys}
    if lead_hours is not None:
        changed["lead_hours"] = lead_hours
    config = equipment.arrays[array].model_copy(update=changed)
    return Equipment.model_construct(parts=equipment.parts, arrays={array: config})


@dataclass(frozen=True)
class Score:
    """The bounds are those of 95% intervals."""

    visits: int
    late_visits: int
    late_share: Estimate
    expected_late_share: Estimate
    """The mean of the visits' true chances of being late, which needs far fewer of them."""
    stated_late_share: Estimate
    """The mean of the risks that the daemon stated when it called."""
    warned_visits: int
    """Those called while it said that `max_risk` could not be promised."""
    visits_per_year: Estimate
    units_per_year: Estimate
    cost_per_year: Estimate


def score(runs: Sequence[Sequence[Visit]], years: float, service: Service) -> Score:
    """As in planning, a visit costs the array's `unit_cost` on top of the spares that it uses."""
    count, late = floats([len(run) for run in runs]), [sum(v.late for v in run) for run in runs]
    spares = floats([sum(visit.spares for visit in run) for run in runs])
    chances = [sum(visit.chance_late for visit in run) for run in runs]
    used = floats([sum(visit.spares_cost for visit in run) for run in runs])
    cost = used + service.unit_cost * count + service.repair_cost * floats(late)
    spans = np.full(len(runs), years)
    return Score(
        int(count.sum()),
        sum(late),
        _share(sum(late), int(count.sum())),
        ratio(chances, count, most=1.0),
        ratio([sum(visit.stated_risk for visit in run) for run in runs], count, most=1.0),
        sum(visit.warned for run in runs for visit in run),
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
