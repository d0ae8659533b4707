"""Says how an array's units are expected to fail from now on, and how well that is known."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import bdtrc

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.method.next_visit import Curve, ExpectedCourse
from cbm_daemon.method.quantile_method import FEWEST_FOR_BOUNDS, lower_bound_factor
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Flags, Floats, floats

# The times at which the curves are computed, in multiples of the array's MTTF. They are densest
# from 0.3 to 1, where the calls of a new cycle come.
_TIMES = np.array([1 / 256, 1 / 32, 1 / 8, 0.25, 0.4, 0.55, 0.7, 0.85, 1, 1.3, 2, 5, 40])
# Drifting units cross their limits within days of each other, which puts a step into the curves.
# Following that step takes more points.
_CLOSE_TIMES = np.geomspace(_TIMES[0], _TIMES[-1], 100)
# Above this multiple of the long-run rate, the forecast uses the present rate.
_RAISED_RATE_RATIO = 1.5
_TRIAL_MTTF_FACTOR = 0.95
# The leverage is capped, because a nearly flat curve could give any figure.
_MOST_LEVERAGE = 10.0


class Expectation:
    """The expected failures and losses of one array, as curves over the hours from now.

    `failures` has a curve for each part type, and `all_failures` has their sum. No work is
    supposed.
    """

    def __init__(self, now: Analysis, found: Assessment) -> None:
        self.now, self.structure = now, now.config.structure
        safe_hours = found["outlook"]["safe_hours"] or now.horizon_hours
        self._mttf_hours = max(found["mttf_hours"]["value"] or 0.0, safe_hours)
        self._hours = self._mttf_hours * (_CLOSE_TIMES if found["drifting"] else _TIMES)
        self.survival = _survival(now, safe_hours)
        self.working: dict[str, Flags] = {
            part: self.structure.fitted_units(part) & ~lost for part, lost in now.lost.items()
        }
        counts = {part: self._failures(part, self.survival.lives[part]) for part in now.lost}
        self.failures = {part: Curve.through(self._hours, each) for part, each in counts.items()}
        self.all_failures = Curve.through(self._hours, floats(sum(counts.values())))

    @cached_property
    def course(self) -> ExpectedCourse:
        return self.course_by(self.survival, self.structure.permitted - self.now.own_margin)

    def course_by(self, survival: Survival, lost: int) -> ExpectedCourse:
        """Return the expected course, with the losses counted as `survival` counts them.

        `lost` is the number of such losses that the array has now.
        """
        structure = self.structure
        total, losses_at_a_time = structure.fitted_nodes(0), 1.0
        if structure.max_dark is not None:
            dark = self._dark_by_part(self._hours[0])
            total = structure.channel_count
            losses_at_a_time = sum(
                n * self._channels_per_unit(part) for part, n in dark.items()
            ) / sum(dark.values())
        losses = Curve.through(self._hours, survival.expected_count(self._hours) - lost)
        return ExpectedCourse(
            self.all_failures, losses, total - lost, losses_at_a_time, self.now.config.confidence
        )

    @cached_property
    def lasting_hours(self) -> float:
        """The hours from now until the margin is expected to be used up."""
        return float(self.course.losses.hours_until(max(self.now.own_margin, 1)))

    @cached_property
    def weights(self) -> dict[str, float]:
        """Each part type's share of the losses that will use up the margin."""
        if len(self.failures) == 1:
            return dict.fromkeys(self.failures, 1.0)
        hours = self.lasting_hours
        harm = self._lost_by_part(hours) if self.structure.nested else self._dark_by_part(hours)
        return {part: losses / sum(harm.values()) for part, losses in harm.items()}

    @cached_property
    def spreads(self) -> dict[str, float]:
        """How uncertain each part type's failure rate is, as the standard deviation of its log."""
        return {
            part: math.sqrt(math.log1p(found.posterior.spread**2)) * self._leverage(part)
            for part, found in self.now.estimates.items()
        }

    def spread(self, after_hours: float = 0.0) -> float:
        """Return how uncertain the array's rate of losses is, as the standard deviation of its log.

        The failures that are expected within `after_hours` count as observed, which lowers the
        result.
        """
        variance = 0.0
        for part, spread in self.spreads.items():
            more = float(self.failures[part].at(after_hours)) if after_hours else 0.0
            variance += (self.weights[part] * spread) ** 2 / (1 + spread**2 * more)
        return math.sqrt(variance)

    def bound_factors(self, hours: Floats) -> Floats:
        """Return the ratio of the MTTF's lower bound to its estimate, `hours` from now.

        The ratio is 1 until a part type has seven failures and so a bound. Part types count by
        `weights`.
        """
        rates = np.zeros(hours.shape)
        for part, weight in self.weights.items():
            found = self.now.estimates[part]
            failures = found.failures + self.failures[part].at(hours) + 1e-6
            has_bound = found.part.estimate & (failures >= FEWEST_FOR_BOUNDS)
            rates += weight / np.where(has_bound, lower_bound_factor(failures, found.confidence), 1)
        return floats(1 / rates)

    def _leverage(self, part: str) -> float:
        """Return by how many percent the failures come sooner if the MTTF is 1% shorter.

        That is 1 under the exponential law, and more among worn units.
        """
        life, curve = self.survival.lives[part], self.failures[part]
        if life.law.memoryless:
            return 1.0
        shorter = self._failures(
            part, replace(life, mttf_hours=life.mttf_hours * _TRIAL_MTTF_FACTOR)
        )
        hours = 0.4 * self._mttf_hours
        sooner = Curve.through(self._hours, shorter).hours_until(curve.at(hours)) / hours
        return min(abs(math.log(sooner, _TRIAL_MTTF_FACTOR)), _MOST_LEVERAGE)

    def _failures(self, part: str, life: Life) -> Floats:
        """Return the part type's expected further failures under `life`, at the curves' hours."""
        kinds = self.survival.node_kinds
        ages = kinds.cohort_ages[part]
        working = np.bincount(kinds.cohort_of_unit[part], self.working[part], ages.size)
        hazards = life.hazard(ages[:, None], self._hours)
        factors = kinds.cohort_factors.get(part, np.ones(1))[:, None]
        return floats(working @ -np.expm1(-hazards * factors))

    def _lost_by_part(self, hours: float) -> dict[str, float]:
        """Divide the top-level nodes that will be lost within `hours` among the part types.

        A part of the top-level node itself loses that node at once. The remaining losses are shared
        among the part types below, in proportion to their failures.
        """
        failures = {part: self._node_breaking_failures(part, hours) for part in self.failures}
        below = {part: n for part, n in failures.items() if self.structure.places[part].depth}
        direct = sum(failures.values()) - sum(below.values())
        rest = max(float(self.course.losses.at(hours)) - direct, 0.0)
        return failures | {part: rest * n / sum(below.values()) for part, n in below.items()}

    def _dark_by_part(self, hours: float) -> dict[str, float]:
        """Return how many channels each part type's failures will darken within `hours`."""
        return {
            part: self._node_breaking_failures(part, hours) * self._channels_per_unit(part)
            for part in self.failures
        }

    def _node_breaking_failures(self, part: str, hours: float) -> float:
        """Return how many failures within `hours` will leave a node short of this part type."""
        failures, place = float(self.failures[part].at(hours)), self.structure.places[part]
        if not place.reserve:
            return failures
        working = self.working[part].reshape(-1, place.per_node).sum(axis=1)
        chance = min(failures / max(int(working.sum()), 1), 1.0)
        left = working - place.per_node + place.reserve
        return max(float(bdtrc(left[left >= 0], working[left >= 0], chance).sum()), 1e-100)

    def _channels_per_unit(self, part: str) -> int:
        """Return the number of channels that depend on one unit of this part type."""
        return self.structure.channels // self.structure.nodes(self.structure.places[part].depth)


def _survival(now: Analysis, ahead_hours: float) -> Survival:
    """Return the survival function for the forecast, which usually has the published estimates.

    It has the outlook's present rates instead if the risk strategy is chosen, because that strategy
    goes by them. It also has them while failures come much faster than in the long run.
    """
    ratios = (now.recent[part].rate_ratio for part in now.outlook.changes.beliefs)
    if "risk" in now.config.strategies or any(ratio > _RAISED_RATE_RATIO for ratio in ratios):
        return Survival(now.outlook.survival.node_kinds, now.outlook.present_lives(ahead_hours))
    return now.from_now({part: found.life() for part, found in now.estimates.items()})
