"""Compares strategies by running each of them against the same failures.

`Backtest` uses simulated failures, and `Replay` uses a post's recorded ones. Both give a list of
visits for each run, which `score` sums up.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError
from scipy.special import betaincinv, stdtrit

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.config import Equipment, Part, Service, StrategyName
from cbm_daemon.errors import CbmError, explain
from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.interval import PeriodicService
from cbm_daemon.reliability.values import Estimate, floats
from cbm_daemon.simulation.bskk import Bskk
from cbm_daemon.simulation.closed_loop import Stops, Visit, visits, visits_at_fixed_interval
from cbm_daemon.simulation.recorded import History, Playback
from cbm_daemon.simulation.scenario import Scenario
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.periods import YEAR_HOURS

Contender = StrategyName | Literal["reference"]
"""A strategy to compare, or `"reference"`.

The reference is the risk strategy when it is told the true life law and MTTF. It shows how well the
daemon could do if it had nothing to estimate.
"""

_NO_WINDOWS = Stops()
_TAIL = 0.025  # the chance left out on each side of a 95% interval


@dataclass(frozen=True)
class Backtest:
    """The settings for simulating one array over `years`, under any of the strategies."""

    equipment: Equipment
    array: str
    scenario: Scenario
    years: float
    lead_hours: float | None = None
    """If given, this replaces the array's configured lead time."""
    short_list: bool = False
    """If true, the crew replaces only the short list of each order."""
    stops: Stops = _NO_WINDOWS

    def run(self, contender: Contender, number: int) -> Iterator[Visit]:
        """Yields the visits of one run. Runs with the same `number` draw the same unit lives."""
        believed, bskk, hours = self._believed(contender), self._bskk(number), self._hours
        return visits(believed, bskk, hours, short_list=self.short_list, stops=self.stops)

    def best_interval_hours(self) -> float | None:
        """Returns the cheapest fixed interval of service, for a planner who knows the true law."""
        return best_interval_hours(
            Analysis(ArrayState.new(self._believed("reference"), self.array))
        )

    def run_at_fixed_interval(self, interval_hours: float, number: int) -> Iterator[Visit]:
        """Yields the visits of a post that services by the clock, and follows no strategy."""
        believed, bskk = self._believed("3"), self._bskk(number)
        return visits_at_fixed_interval(believed, bskk, self._hours, interval_hours, self.stops)

    @property
    def _hours(self) -> float:
        return self.years * YEAR_HOURS

    def _bskk(self, number: int) -> Bskk:
        # No strategy looks at calibration readings or the stock, so they are not simulated.
        scenario = replace(
            self.scenario, seed=self.scenario.seed + number, calibration_hours=None, stock=False
        )
        return Bskk(self.equipment, self.array, scenario)

    @property
    def failures_per_run(self) -> float:
        """A rough count of one run's failures, as if each failed unit were replaced at once."""
        structure, disturbances = (
            self.equipment.arrays[self.array].structure,
            self.scenario.disturbances,
        )
        parts = self.equipment.parts_of(self.array).items()
        rate = sum(structure.unit_count(name) / part.mttf_hours for name, part in parts)
        hot_share = min(disturbances.hot_nodes / structure.fitted_nodes(0), 1.0)
        rate *= 1 + hot_share * (disturbances.hot_factor - 1)
        shocked = (
            self.years
            * disturbances.shocks_per_year
            * min(disturbances.shock_units, structure.channels)
        )
        return (
            rate / self.scenario.mttf_factor * disturbances.used_hours(self.years * YEAR_HOURS)
            + shocked
        )

    def _believed(self, contender: Contender) -> Equipment:
        """Returns the simulated daemon's configuration, which may differ from the truth."""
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
        return _under_strategy(equipment, self.array, strategy, self.lead_hours)


def best_interval_hours(now: Analysis) -> float | None:
    """Returns the cheapest interval by `cbm plan interval`, or None if there is no optimum."""
    return PeriodicService([ArrayModel.of(now)], "cost").optimum().interval_hours


@dataclass(frozen=True)
class Replay:
    """Works out the visits that a post's recorded failures would have led to under a strategy.

    A visit that would fall after the end of the record is left out, unless the array had already
    failed.
    """

    equipment: Equipment
    array: str
    history: History
    lead_hours: float
    stops: Stops = _NO_WINDOWS

    def run(self, strategy: StrategyName) -> list[Visit]:
        believed = self._believed(strategy)
        playback = Playback(believed, self.array, self.history)
        return self._within_record(visits(believed, playback, self._hours, stops=self.stops))

    def run_at_fixed_interval(self, interval_hours: float) -> list[Visit]:
        believed = self._believed("3")
        playback = Playback(believed, self.array, self.history)
        made = visits_at_fixed_interval(believed, playback, self._hours, interval_hours, self.stops)
        return self._within_record(made)

    @property
    def _hours(self) -> float:
        return self.history.end_hours - self.history.start_hours

    def _believed(self, strategy: StrategyName) -> Equipment:
        start_hours = self.history.start_hours
        late_start = start_hours > self.equipment.arrays[self.array].commissioned_hours
        start = {"watched_from_hours": start_hours} if late_start else {}
        return _under_strategy(self.equipment, self.array, strategy, self.lead_hours, **start)

    def _within_record(self, made: Iterator[Visit]) -> list[Visit]:
        return [visit for visit in made if visit.late or visit.hours <= self.history.end_hours]


def _under_strategy(
    equipment: Equipment,
    array: str,
    strategy: StrategyName,
    lead_hours: float | None,
    **keys: float,
) -> Equipment:
    """Returns a configuration that has only this array, with only this strategy.

    The `meter_unit` becomes hours, because simulated events always give true hours. `keys` sets
    further keys of the array.
    """
    changed: dict[str, object] = {"strategies": (strategy,), "meter_unit": "hours", **keys}
    if lead_hours is not None:
        changed["lead_hours"] = lead_hours
    config = equipment.arrays[array].model_copy(update=changed)
    return Equipment.model_construct(parts=equipment.parts, arrays={array: config})


@dataclass(frozen=True)
class Score:
    """How one strategy did over all runs. The bounds of each estimate are a 95% confidence
    interval.

    A visit is late if the array had failed before the crew arrived.
    """

    visits: int
    late_visits: int
    late_share: Estimate
    expected_late_share: Estimate
    """The mean of `Visit.chance_late`.

    It estimates the same share as `late_share`, but can be precise even if no visit was late.
    """
    stated_late_share: Estimate
    """The mean of the risks that the daemon predicted when it called the crew."""
    warned_visits: int
    """The visits that were called while the daemon warned that it could not keep to `max_risk`."""
    visits_per_year: Estimate
    units_per_year: Estimate
    cost_per_year: Estimate
    unplanned_visits: int
    """The visits outside the windows. The post has to ask for a stop for each of them."""
    unplanned_visits_per_year: Estimate


def score(runs: Sequence[Sequence[Visit]], years: float, service: Service) -> Score:
    """Sums up the visits of several runs, each of which lasted for `years`.

    As in `planning.interval`, a visit costs the array's `unit_cost` on top of its spares. A late
    visit also costs `repair_cost`.
    """
    count, late = floats([len(run) for run in runs]), [sum(v.late for v in run) for run in runs]
    spares = floats([sum(visit.spares for visit in run) for run in runs])
    chances = [sum(visit.chance_late for visit in run) for run in runs]
    used = floats([sum(visit.spares_cost for visit in run) for run in runs])
    cost = used + service.unit_cost * count + service.repair_cost * floats(late)
    unplanned = [sum(not visit.in_window for visit in run) for run in runs]
    spans = np.full(len(runs), years)
    return Score(
        int(count.sum()),
        sum(late),
        _share(sum(late), int(count.sum())),
        ratio(chances, count, most=1.0),
        ratio([sum(visit.stated_risk for visit in run) for run in runs], count, most=1.0),
        sum(visit.warned for run in runs for visit in run),
        ratio(count, spans),
        ratio(spares, spans),
        ratio(cost, spans),
        sum(unplanned),
        ratio(unplanned, spans),
    )


def ratio(numerators: ArrayLike, denominators: ArrayLike, most: float = math.inf) -> Estimate:
    """Estimates Σ numerators / Σ denominators, where each run gives one entry of both.

    The bounds come from the scatter between the runs, by Student's t, and are kept between 0 and
    `most`. A single run gives no bounds.
    """
    numerators, denominators = floats(numerators), floats(denominators)
    if not denominators.any():
        return Estimate(None)
    value = float(numerators.sum() / denominators.sum())
    if numerators.size < 2:
        return Estimate(value)
    error = (
        np.std(numerators - value * denominators, ddof=1)
        / math.sqrt(numerators.size)
        / denominators.mean()
    )
    reach = float(stdtrit(numerators.size - 1, 1 - _TAIL) * error)
    return Estimate(value, max(value - reach, 0.0), min(value + reach, most))


def _share(count: int, total: int) -> Estimate:
    """Estimates count / total, with the exact bounds of Clopper and Pearson (1934)."""
    if not total:
        return Estimate(None)
    lower = float(betaincinv(count, total - count + 1, _TAIL)) if count else 0.0
    upper = float(betaincinv(count + 1, total - count, 1 - _TAIL)) if count < total else 1.0
    return Estimate(count / total, lower, upper)
