"""Clears a run of events in one step, where no strategy could call for work at any of them.

The strategies are tried on a state worse than any in the run: every unit down that ever was, and
lives as short as the estimates could have been. If that fails, the caller takes smaller steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cbm_daemon.config import StrategyName
from cbm_daemon.monitoring.estimates import PartEstimates
from cbm_daemon.monitoring.events import Entry
from cbm_daemon.monitoring.situation import Situation
from cbm_daemon.reliability.belief import Belief
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.outlook import Outlook, Prospects
from cbm_daemon.reliability.structure import Condition, margin
from cbm_daemon.reliability.survival import Survival

_SAFETY = 0.995
_SETTLED = 10  # with fewer failures than this, one more can move an estimate by any amount


def skip(before: Situation, entries: Sequence[Entry]) -> Situation | None:
    """The situation after the entries if they are surely quiet. `before` is left as it is."""
    run = _Run(before, Situation(before.state.copy()))
    run.apply(entries)
    return run.after if run.is_quiet() else None


@dataclass
class _Run:
    before: Situation
    after: Situation
    failed: dict[str, list[int]] = field(default_factory=dict)
    # The greatest age of the cycle at any event and at any failure; first of the cycle that was
    # running, then of those begun in the run.
    ages: list[float] = field(default_factory=lambda: [0.0, 0.0])
    failure_ages: list[float] = field(default_factory=lambda: [0.0, 0.0])

    def apply(self, entries: Sequence[Entry]) -> None:
        state, first_cycle = self.after.state, self.before.state.cycle
        self.failed = {part: [] for part in state.parts}
        for entry in entries:
            failing = entry.event.type in ("failure", "snapshot")
            for part, unit in (entry.event.units or ()) if failing else ():
                if unit not in state.parts[part].open_failures:
                    self.failed[part].append(unit)
            state.apply(entry)
            later, age = state.cycle is not first_cycle, state.cycle_hours
            self.ages[later] = max(self.ages[later], age)
            if failing:
                self.failure_ages[later] = max(self.failure_ages[later], age)

    def is_quiet(self) -> bool:
        conditions, config = self._worst_conditions(), self.before.config
        if not any(down.any() for down in conditions[0].down.values()):
            return True
        least = 2 if {"3", "4"} & set(config.strategies) else 1
        if margin(config.structure, conditions[0].down) < least:
            return False
        return all(self._clears(name, conditions) for name in config.strategies)

    def _clears(self, strategy: StrategyName, conditions: list[Condition]) -> bool:
        config = self.before.config
        structure, lead_hours = config.structure, config.lead_hours
        if strategy == "1":
            lives = self.before.datasheet_lives.items()
            worst = {part: replace(life, duty=self._duty(part)) for part, life in lives}
            return self._reliable(worst, self.ages, conditions)
        if strategy == "3" or (strategy == "4" and not lead_hours):
            return True
        if not all(self._settled(part) for part in self.failed):
            return False
        if strategy == "risk":
            beliefs = {part: self._worst_belief(part) for part in self.failed}
            prospects = Prospects.of(structure, beliefs, {p: self._duty(p) for p in self.failed})
            outlooks = (Outlook(structure, condition, prospects) for condition in conditions)
            worse = (o.after_one_more_failure(self.before.wait_hours) for o in outlooks)
            return all(o.risk(lead_hours, rough=True) <= config.max_risk for o in worse)
        worst = {part: self._worst_life(part) for part in self.failed}
        if strategy == "2":
            return self._reliable(worst, self.failure_ages, conditions)
        counts = (Survival.of(structure, worst, c).expected_count(lead_hours) for c in conditions)
        return all(count < structure.permitted - 1 for count in counts)

    def _reliable(
        self, lives: dict[str, Life], ages: list[float], conditions: list[Condition]
    ) -> bool:
        config, cases = self.before.config, [(self.before.from_cycle_start(lives), ages[0])]
        if ages[1]:
            cases += [(Survival.of(config.structure, lives, c), ages[1]) for c in conditions]
        return all(1 - survival.failure(hours) > config.gamma for survival, hours in cases)

    def _worst_conditions(self) -> list[Condition]:
        """With the units as old as they got and, where youth can be a hazard, as young."""
        start, end, condition = self.before.state, self.after.state, self.before.condition
        for part, units in self.failed.items():
            condition = condition.with_failed(part, units)
        oldest = {part: units.ages(end.worn_hours(part)) for part, units in start.parts.items()}
        conditions = [Condition(condition.down, oldest)]
        parts = [units.part for units in start.parts.values()]
        if any(part.fit_shape or not part.datasheet.law.hazard_never_falls for part in parts):
            ages = {part: units.ages(start.worn_hours(part)) for part, units in end.parts.items()}
            conditions.append(Condition(condition.down, ages))
        return conditions

    def _ends(self, part: str) -> list[tuple[PartEstimates, float]]:
        """The estimates at each end, and the share they saw of the most failures in between."""
        ends = [self.before.estimates[part], self.after.estimates[part]]
        if not ends[0].part.estimate:
            return [(end, 1.0) for end in ends]
        most = ends[0].failures + len(self.failed[part])
        return [(end, _SAFETY * (end.failures / most if most else 1.0)) for end in ends]

    def _settled(self, part: str) -> bool:
        first, last = self.before.estimates[part], self.after.estimates[part]
        unchanged = not self.failed[part] and first.failures == last.failures
        return (
            not first.part.estimate or unchanged or min(first.failures, last.failures) >= _SETTLED
        )

    def _worst_life(self, part: str) -> Life:
        hours = min(end.floor_hours * share for end, share in self._ends(part))
        return Life(self.before.estimates[part].law, hours, self._duty(part))

    def _worst_belief(self, part: str) -> Belief:
        end, share = max(self._ends(part), key=lambda pair: pair[0].belief.rate / pair[1])
        return replace(end.belief, mttf_hours=end.belief.mttf_hours * share)

    def _duty(self, part: str) -> float:
        start, end = self.before.state, self.after.state
        elapsed = start.hours - start.clock.commissioned_hours
        return float(np.clip(end.worn_hours(part) / elapsed, 0.01, 1.0)) if elapsed else 1.0
