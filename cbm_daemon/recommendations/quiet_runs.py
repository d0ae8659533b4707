"""Applies many events in one step, when no strategy could call for work at any of them.

Judging every event of a long import would be slow. So the strategies are tried once, on a made-up
state that is worse than any the run passes through. In it, every unit that fails during the run
is down at once, and each MTTF is as low as its estimate could have fallen. If that state needs no
work, the run is quiet. Otherwise the caller tries a shorter run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.estimates import PartEstimates
from cbm_daemon.assessment.risk_bound import risk_stays_low
from cbm_daemon.config import StrategyName
from cbm_daemon.events.event import Entry
from cbm_daemon.reliability.estimation.posterior import Posterior
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.reliability.structure.margins import repairable_margin
from cbm_daemon.reliability.structure.prospects import Prospects
from cbm_daemon.reliability.structure.survival import Survival

_SAFETY = 0.995  # each worst MTTF is lowered by this factor, to cover rounding in the estimates
_FEWEST_STABLE_FAILURES = 10  # with fewer, one more can move an estimate by any amount


def skip(before: Analysis, entries: Sequence[Entry]) -> Analysis | None:
    """The analysis after the entries if they are surely quiet. `before` is left as it is."""
    if before.pattern_call:
        return None
    run = _Run(before, Analysis(before.state.copy()))
    return run.after if run.apply(entries) and run.is_quiet() else None


@dataclass
class _CycleAges:
    """The greatest ages that cycles reach during the run."""

    first_hours: float = 0.0
    """Of the cycle that was running when the run began."""
    later_hours: float = 0.0
    """Of any cycle that a replacement began during the run."""

    def note(self, age_hours: float, *, later: bool) -> None:
        if later and age_hours > self.later_hours:
            self.later_hours = age_hours
        elif not later and age_hours > self.first_hours:
            self.first_hours = age_hours


@dataclass
class _Run:
    before: Analysis
    after: Analysis
    failed: dict[str, list[int]] = field(default_factory=dict)
    """By part type, the units that fail during the run."""
    ages: _CycleAges = field(default_factory=_CycleAges)
    """At any event."""
    failure_ages: _CycleAges = field(default_factory=_CycleAges)
    """At any failure."""

    def apply(self, entries: Sequence[Entry]) -> bool:
        """False if an event revises the past, as the made-up state does not cover that."""
        state, first_cycle = self.after.state, self.before.state.cycle.key
        self.failed = {part: [] for part in state.parts}
        for entry in entries:
            changes = state.apply(entry)
            if changes.revised:
                return False
            for part, unit in changes.failed:
                self.failed[part].append(unit)
            cycle = state.cycle
            later, age = cycle.key != first_cycle, state.hours - cycle.start_hours
            self.ages.note(age, later=later)
            if changes.failed:
                self.failure_ages.note(age, later=later)
        return True

    def is_quiet(self) -> bool:
        conditions, config = self._worst_conditions(), self.before.config
        if not any(down.any() for down in conditions[0].down.values()):
            return True
        least = 2 if {"3", "4"} & set(config.strategies) else 1
        margin = repairable_margin(config.structure, conditions[0].down)
        if margin and margin.losses < least:
            return False
        return all(self._stays_quiet(name, conditions) for name in config.strategies)

    def _stays_quiet(self, strategy: StrategyName, conditions: list[Condition]) -> bool:
        config = self.before.config
        structure, lead_hours = config.structure, config.lead_hours
        if strategy == "1":
            lives = self.before.datasheet_lives.items()
            worst = {part: replace(life, duty=self._duty(part)) for part, life in lives}
            return self._reliable(worst, self.ages, conditions)
        if strategy == "3" or (strategy == "4" and not lead_hours):
            return True
        if not all(self._estimate_is_stable(part) for part in self.failed):
            return False
        if strategy == "risk":
            posteriors = {part: self._worst_posterior(part) for part in self.failed}
            prospects = Prospects.of(structure, posteriors, {p: self._duty(p) for p in self.failed})
            return risk_stays_low(self.before, self.after, prospects, conditions)
        worst = {part: self._worst_life(part) for part in self.failed}
        if strategy == "2":
            return self._reliable(worst, self.failure_ages, conditions)
        counts = (Survival.of(structure, worst, c).expected_count(lead_hours) for c in conditions)
        return all(count < structure.permitted - 1 for count in counts)

    def _reliable(
        self, lives: dict[str, Life], ages: _CycleAges, conditions: list[Condition]
    ) -> bool:
        config, cases = (
            self.before.config,
            [(self.before.from_cycle_start(lives), ages.first_hours)],
        )
        if ages.later_hours:
            cases += [
                (Survival.of(config.structure, lives, c), ages.later_hours) for c in conditions
            ]
        return all(1 - survival.failure(hours) > config.gamma for survival, hours in cases)

    def _worst_conditions(self) -> list[Condition]:
        """The units at their oldest. Under a law by which young units fail more often, a second
        condition has them at their youngest."""
        start, end, condition = self.before.state, self.after.state, self.before.condition
        for part, units in self.failed.items():
            condition = condition.with_failed(part, units)
        for each in (self.before, self.after):
            for part, drifting in each.may_cross(each.notice_hours).items():
                condition = condition.with_failed(part, np.flatnonzero(drifting).tolist())
        oldest = {part: units.ages(end.worn_hours(part)) for part, units in start.parts.items()}
        conditions = [Condition(condition.down, oldest)]
        parts = [units.part for units in start.parts.values()]
        if any(part.fit_shape or not part.datasheet.law.hazard_never_falls for part in parts):
            ages = {part: units.ages(start.worn_hours(part)) for part, units in end.parts.items()}
            conditions.append(Condition(condition.down, ages))
        return conditions

    def _estimates_at_ends(self, part: str) -> list[tuple[PartEstimates, float]]:
        """The estimates before and after the run, each with a factor for its MTTF.

        In between, an estimate may have rested on more failures than at either end. The factor
        lowers the MTTF in that proportion.
        """
        ends = [self.before.estimates[part], self.after.estimates[part]]
        if not ends[0].part.estimate:
            return [(end, 1.0) for end in ends]
        most = ends[0].failures + len(self.failed[part])
        return [(end, _SAFETY * (end.failures / most if most else 1.0)) for end in ends]

    def _estimate_is_stable(self, part: str) -> bool:
        first, last = self.before.estimates[part], self.after.estimates[part]
        unchanged = not self.failed[part] and first.failures == last.failures
        return (
            not first.part.estimate
            or unchanged
            or min(first.failures, last.failures) >= _FEWEST_STABLE_FAILURES
        )

    def _worst_life(self, part: str) -> Life:
        hours = min(end.floor_hours * share for end, share in self._estimates_at_ends(part))
        return Life(self.before.estimates[part].law, hours, self._duty(part))

    def _worst_posterior(self, part: str) -> Posterior:
        end, share = max(
            self._estimates_at_ends(part), key=lambda pair: pair[0].posterior.rate / pair[1]
        )
        return replace(end.posterior, mttf_hours=end.posterior.mttf_hours * share)

    def _duty(self, part: str) -> float:
        start, end = self.before.state, self.after.state
        elapsed = start.hours - start.clock.commissioned_hours
        return float(np.clip(end.worn_hours(part) / elapsed, 0.01, 1.0)) if elapsed else 1.0
