"""The risk from the actual state, averaged over what is not known about the parts.

It has two terms. In one the rates are steady, and only their long-run values are uncertain. In the
other they have changed or failures cluster, and `RateChanges` says how.

An array with `partners` also fails when the radar as a whole has lost too much range.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.aperture import dark_share_at_range_loss
from cbm_daemon.reliability.forecast.changes import RateChanges, scaled
from cbm_daemon.reliability.forecast.gammas import Gammas
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.darkening import HORIZONS, Darkening, flows_of, worst_blow
from cbm_daemon.reliability.structure.levels import Condition, Structure, dark_channels, margin
from cbm_daemon.reliability.structure.prospects import Prospects
from cbm_daemon.reliability.structure.radar_range import Partners, RadarRange
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.structure.worst_failures import worst_failures
from cbm_daemon.reliability.values import Floats, floats

__all__ = ["Outlook", "Prospects"]

_NEGLIGIBLE = 1e-7
_FEWEST_FAILURES = 1e-9  # keeps a factor finite while young units all but never fail
_COMPARING_HOURS = 168.0  # over which the harm of two failures is compared


@dataclass(frozen=True)
class Outlook:
    structure: Structure
    condition: Condition
    prospects: Prospects
    changes: RateChanges = field(default_factory=RateChanges)
    partners: Partners | None = None
    """The other arrays with which this one shares a limit on range."""

    @property
    def own(self) -> "Outlook":
        """By the array's own limits only."""
        return self._without_partners or self

    @cached_property
    def _without_partners(self) -> "Outlook | None":
        return replace(self, partners=None) if self.partners else None

    @cached_property
    def radar(self) -> RadarRange | None:
        """This array together with its partners."""
        return self.partners.with_own(self._darkening(self.partners)) if self.partners else None

    @property
    def own_room(self) -> dict[str, int]:
        """Its own margin under its name, if that counts dark channels as the shared limit does."""
        is_alike = self.partners and not self.structure.nested
        return {self.partners.array: self.own.margin} if self.partners and is_alike else {}

    @cached_property
    def survival(self) -> Survival:
        """At steady rates, and by the array's own limits."""
        if self.partners:
            return self.own.survival
        factors = self.changes.node_factors
        return Survival.of(self.structure, self.prospects.lives, self.condition, factors)

    @cached_property
    def margin(self) -> int:
        """A margin of subarrays takes in the shared limit only once that has been exceeded."""
        if not (self.radar and self.partners):
            return margin(self.structure, self.condition.down)
        name, own = self.partners.array, self.own.margin
        shared = max(self.radar.margin(name), -self.radar.arrays[name].dark)
        if self.structure.nested:
            return own if shared >= 0 else min(own, -1)
        return min(own, shared)

    def risk(self, hours: float, *, rough: bool = False, finest: float = 0.0) -> float:
        """The chance that the array has failed within `hours`; if `rough`, to within 1e-10.

        It is quicker if a risk below `finest` need not be right.
        """
        if self.margin < 0 or hours == 0:
            return float(self.margin < 0)
        if self.radar:
            own = self.own.risk(hours, rough=rough, finest=finest)
            return own + (1 - own) * self.radar.risk(hours, self.own_room)
        if not self.changes.beliefs:
            return min(self._steady_risk(hours, rough), 1.0)
        expected = {part: self.long_run_failures(part, hours) for part in self.changes.beliefs}
        found = self.changes.alternatives(self.prospects.mean_lives, expected, hours, finest)
        survival = Survival(
            self.survival.node_kinds, found.lives, found.node_weights, approximate=True
        )
        risk = float((survival.failure(hours) * found.weights).sum())
        if found.steady_weight > _NEGLIGIBLE:
            risk += found.steady_weight * self._steady_risk(hours, True)
        return min(risk, 1.0)

    def safe_hours(self, gamma: float, guess: float | None = None) -> float:
        """Until the chance of having survived falls to `gamma`; inf if it never does."""
        if self.margin < 0:
            return 0.0
        if not guess:
            guess = 0.1 * min(
                float(np.min(life.mttf_hours)) for life in self.survival.lives.values()
            )

        def risk(hours: Floats) -> Floats:
            return floats(self.risk(float(hours), rough=True, finest=(1 - gamma) / 20))

        tolerance = 2e-3 if self.changes.beliefs else 1e-4
        slope = max(self.structure.sharpness / 2, 4.0)  # a part of the margin is gone
        return float(hours_until(risk, 1 - gamma, floats(guess), tolerance, slope))

    def hours_within_risk(self, max_risk: float, guess: float | None = None) -> float:
        """The whole hours for which the risk stays within `max_risk`; inf if it always does."""
        if math.isinf(hours := self.safe_hours(1 - max_risk, guess)):
            return hours
        # The search may end a little beyond the crossing.
        while hours >= 1 and self.risk(math.floor(hours), rough=True) > max_risk:
            hours *= 0.99
        return float(math.floor(hours))

    def long_run_failures(self, part: str, hours: float) -> float:
        """That the units working now would have within `hours` at the long-run rate."""
        ages = self.survival.node_kinds.cohort_ages[part]
        return float(self.prospects.mean_lives[part].hazard(ages, hours) @ self._working[part])

    def present_lives(self, hours: float) -> Mapping[str, Life]:
        """One life for each part type, at the mean rate that is forecast for so many hours."""
        lives = dict(self.prospects.mean_lives)
        for part in self.changes.beliefs:
            expected = self.long_run_failures(part, hours)
            factor = self.changes.mean_factor(part, lives[part], expected, hours)
            lives[part] = scaled(lives[part], floats(factor))
        return lives

    def after_one_more_failure(self, wait_hours: float, cycle_hours: float = 0.0) -> "Outlook":
        """After a wait and the most harmful single failure, which is also new evidence.

        The result goes by the array's own limits. `RadarRange` supposes a failure for itself.
        """
        if self.own.margin < 0:
            return self.own
        lives = self.prospects.lives
        part, unit = self._worst_failure()
        ages = {p: age + wait_hours * lives[p].duty for p, age in self.condition.age_hours.items()}
        # The evidence is that of a likely failure. One of a young unit could condemn the type.
        weights = self.prospects.weights * (lives[part].hazard(ages[part].max(), 1.0) + 1e-200)
        worse = replace(self.condition, age_hours=ages).with_failed(part, [unit])
        changes = replace(self.changes, waited_hours=cycle_hours)
        return Outlook(self.structure, worse, Prospects(lives, weights / weights.sum()), changes)

    def _darkening(self, partners: Partners) -> Darkening:
        forecasts = {part: self._rate_factors(part) for part in self.changes.beliefs}
        survival = Survival(self.survival.node_kinds, self.prospects.mean_lives)
        structure, down = self.structure, self.condition.down
        share = dark_share_at_range_loss(partners.max_loss, partners.role)
        return Darkening(
            partners.array,
            partners.role,
            structure.channel_count,
            int(np.count_nonzero(dark_channels(structure, down))),
            flows_of(survival, down, forecasts),
            worst_blow(structure, down, math.floor(share * structure.channel_count)),
        )

    def _rate_factors(self, part: str) -> Gammas:
        """The forecast rate over the long-run one, with a row for each of the `HORIZONS`."""
        life, rows = self.prospects.mean_lives[part], []
        for hours in HORIZONS.tolist():
            expected = max(self.own.long_run_failures(part, hours), _FEWEST_FAILURES)
            laws = self.changes.forecast(part, life, expected, hours)
            rows.append((laws.weights, laws.shapes, laws.scales / expected))
        return Gammas(*floats(rows).swapaxes(0, 1))

    def _worst_failure(self) -> tuple[str, int]:
        def harm(failure: tuple[str, int]) -> tuple[bool, float, float]:
            worse = self.condition.with_failed(failure[0], [failure[1]])
            survival = Survival.of(self.structure, self.prospects.mean_lives, worse)
            risk, count = (
                survival.failure(_COMPARING_HOURS),
                survival.expected_count(_COMPARING_HOURS),
            )
            return margin(self.structure, worse.down) < 0, float(risk), float(count)

        found = worst_failures(self.structure, self.condition, self.prospects.lives)
        return found[0] if len(found) == 1 else max(found, key=harm)

    def _steady_risk(self, hours: float, rough: bool) -> float:
        return float((self.survival.failure(hours, rough=rough) * self.prospects.weights).sum())

    @cached_property
    def _working(self) -> dict[str, Floats]:
        """For each part type, how many units of each cohort work."""
        kinds, working = self.survival.node_kinds, {}
        for part, down in self.condition.down.items():
            cohorts = kinds.cohort_ages[part].size
            fitted = kinds.cohort_factors.get(part, 1.0) > 0
            working[part] = floats(np.bincount(kinds.cohort_of_unit[part], ~down, cohorts) * fitted)
        return working
