"""The outlook: the risk that the array fails, starting from its actual state and allowing for what
is not known.

`Survival` gives that risk for known MTTFs. The outlook averages it over two sorts of future. In the
first, the failure rates are steady, and only their values are uncertain (`Prospects`). In the
second, the rates have changed or failures come in bursts (`RateChanges`).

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
from cbm_daemon.reliability.structure.darkening import (
    HORIZONS,
    Darkening,
    lit_nodes_of,
    most_darkened_by_one_failure,
)
from cbm_daemon.reliability.structure.levels import Condition, Structure, dark_channels, margin
from cbm_daemon.reliability.structure.prospects import Prospects
from cbm_daemon.reliability.structure.radar_range import Partners, RadarRange
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.structure.worst_failures import worst_failures
from cbm_daemon.reliability.values import Floats, floats

__all__ = ["Outlook", "Prospects"]

_NEGLIGIBLE = 1e-7
# The expected failures are divided by, and can be nearly 0 for young units. This is their floor.
_FEWEST_FAILURES = 1e-9
# The harm of two possible failures is compared by the risk within this many hours.
_COMPARING_HOURS = 168.0


@dataclass(frozen=True)
class Outlook:
    """The forecast for one array in one condition. To try out a repair, replace its `condition`."""

    structure: Structure
    condition: Condition
    prospects: Prospects
    changes: RateChanges = field(default_factory=RateChanges)
    partners: Partners | None = None
    """The other arrays with which this one shares a limit on range."""

    @property
    def own(self) -> "Outlook":
        """The outlook by the array's own limits only, without the limit on range that it shares."""
        return self._without_partners or self

    @cached_property
    def _without_partners(self) -> "Outlook | None":
        return replace(self, partners=None) if self.partners else None

    @cached_property
    def radar(self) -> RadarRange | None:
        """The radar's range with this array and its partners, or None if the array shares
        no limit.
        """
        return self.partners.with_own(self._darkening(self.partners)) if self.partners else None

    @property
    def own_margin_by_name(self) -> dict[str, int]:
        """The array's own margin under the array's name, as `RadarRange.risk` takes it.

        It is empty if the array has no partners, or if its margin counts subarrays and not
        channels.
        """
        is_alike = self.partners and not self.structure.nested
        return {self.partners.array: self.own.margin} if self.partners and is_alike else {}

    @cached_property
    def survival(self) -> Survival:
        """The survival function at steady rates, by the array's own limits, for each of the
        possible MTTFs.
        """
        if self.partners:
            return self.own.survival
        factors = self.changes.node_factors
        return Survival.of(self.structure, self.prospects.lives, self.condition, factors)

    @cached_property
    def margin(self) -> int:
        """The array's margin, or its margin within the shared limit on range if that is smaller.

        The shared margin counts channels, so it cannot be compared with a margin of subarrays. It
        lowers such a margin, to −1, only once the shared limit has been exceeded.
        """
        if not (self.radar and self.partners):
            return margin(self.structure, self.condition.down)
        name, own = self.partners.array, self.own.margin
        shared = max(self.radar.margin(name), -self.radar.arrays[name].dark)
        if self.structure.nested:
            return own if shared >= 0 else min(own, -1)
        return min(own, shared)

    def risk(self, hours: float, *, rough: bool = False, finest: float = 0.0) -> float:
        """The chance that the array fails within `hours`. It is 1 if the array has already failed.

        Two options make it quicker. `rough` allows an absolute error of 1e-10. `finest` says that a
        risk below it need not be accurate.
        """
        if self.margin < 0 or hours == 0:
            return float(self.margin < 0)
        if self.radar:
            own = self.own.risk(hours, rough=rough, finest=finest)
            return own + (1 - own) * self.radar.risk(hours, self.own_margin_by_name)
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
        """The hours until the chance that the array still works falls to `gamma`, or infinity if it
        never does.
        """
        if self.margin < 0:
            return 0.0
        if not guess:
            guess = 0.1 * min(
                float(np.min(life.mttf_hours)) for life in self.survival.lives.values()
            )

        def risk(hours: Floats) -> Floats:
            return floats(self.risk(float(hours), rough=True, finest=(1 - gamma) / 20))

        tolerance = 2e-3 if self.changes.beliefs else 1e-4
        # Some of the margin is usually gone, so the risk rises less steeply than a new array's.
        slope = max(self.structure.sharpness / 2, 4.0)
        return float(hours_until(risk, 1 - gamma, floats(guess), tolerance, slope))

    def hours_within_risk(self, max_risk: float, guess: float | None = None) -> float:
        """The whole hours for which the risk stays within `max_risk`, or infinity if it always
        does.
        """
        if math.isinf(hours := self.safe_hours(1 - max_risk, guess)):
            return hours
        # The search may end a little beyond the crossing.
        while hours >= 1 and self.risk(math.floor(hours), rough=True) > max_risk:
            hours *= 0.99
        return float(math.floor(hours))

    def long_run_failures(self, part: str, hours: float) -> float:
        """How many working units of this part type will fail in `hours`, at the long-run rate."""
        ages = self.survival.node_kinds.cohort_ages[part]
        return float(self.prospects.mean_lives[part].hazard(ages, hours) @ self._working[part])

    def present_lives(self, hours: float) -> Mapping[str, Life]:
        """One life for each part type, at the mean failure rate that is forecast for the next
        `hours`.
        """
        lives = dict(self.prospects.mean_lives)
        for part in self.changes.beliefs:
            expected = self.long_run_failures(part, hours)
            factor = self.changes.mean_factor(part, lives[part], expected, hours)
            lives[part] = scaled(lives[part], floats(factor))
        return lives

    def after_one_more_failure(self, wait_hours: float, cycle_hours: float = 0.0) -> "Outlook":
        """The outlook after `wait_hours` have passed and the most harmful single failure has come.

        The risk strategy tests this outlook. The supposed failure is also evidence, so it gives
        more weight to the shorter MTTFs. `cycle_hours`, the age of the cycle, limits how long the
        array counts as exposed to a burst (see `Beliefs.forecast`).

        The result goes by the array's own limits. For the shared limit, see
        `RadarRange.after_one_more`.
        """
        if self.own.margin < 0:
            return self.own
        lives = self.prospects.lives
        part, unit = self._worst_failure()
        ages = {p: age + wait_hours * lives[p].duty for p, age in self.condition.age_hours.items()}
        # The evidence is weighed as a failure of the oldest unit. Under wear-out, supposing the
        # failure of a young unit could make the whole part type look bad.
        weights = self.prospects.weights * (lives[part].hazard(ages[part].max(), 1.0) + 1e-200)
        worse = replace(self.condition, age_hours=ages).with_failed(part, [unit])
        changes = replace(self.changes, waited_hours=cycle_hours)
        return Outlook(self.structure, worse, Prospects(lives, weights / weights.sum()), changes)

    def _darkening(self, partners: Partners) -> Darkening:
        """This array's summary for the shared limit on range."""
        forecasts = {part: self._rate_factors(part) for part in self.changes.beliefs}
        survival = Survival(self.survival.node_kinds, self.prospects.mean_lives)
        structure, down = self.structure, self.condition.down
        share = dark_share_at_range_loss(partners.max_loss, partners.role)
        return Darkening(
            partners.array,
            partners.role,
            structure.channel_count,
            int(np.count_nonzero(dark_channels(structure, down))),
            lit_nodes_of(survival, down, forecasts),
            most_darkened_by_one_failure(
                structure, down, math.floor(share * structure.channel_count)
            ),
        )

    def _rate_factors(self, part: str) -> Gammas:
        """The forecast rate as a factor on the long-run rate, with a row for each of `HORIZONS`."""
        life, rows = self.prospects.mean_lives[part], []
        for hours in HORIZONS.tolist():
            expected = max(self.own.long_run_failures(part, hours), _FEWEST_FAILURES)
            laws = self.changes.forecast(part, life, expected, hours)
            rows.append((laws.weights, laws.shapes, laws.scales / expected))
        return Gammas(*floats(rows).swapaxes(0, 1))

    def _worst_failure(self) -> tuple[str, int]:
        """The part type and the unit whose failure would do the most harm.

        A failure that makes the array fail is the worst. The others are compared by the risk within
        a week, and then by the expected losses.
        """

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
