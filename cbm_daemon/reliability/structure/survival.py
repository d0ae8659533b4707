"""The one survival function: the chance that an array in a given state lasts so many hours more.

From the state at the start of a cycle it is P_A(t) of Kostanovskyi (2021); from the present
state it is the outlook. `hours` and the lives' MTTFs broadcast against each other.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.roots import rising_roots
from cbm_daemon.reliability.structure.counting import about_more_than, more_than
from cbm_daemon.reliability.structure.inversion import Complexes, by_inversion, log_generating
from cbm_daemon.reliability.structure.levels import Condition, Structure, hazard_of
from cbm_daemon.reliability.structure.node_kinds import (
    Children,
    LevelKinds,
    NodeKinds,
    group_nodes,
    total_over,
)
from cbm_daemon.reliability.values import Floats, Ints, floats

_LOG_HOURS = (math.log(1e-9), math.log(1e15))
_SURE_HAZARD = 1000.0  # nothing survives it


@dataclass(frozen=True)
class Survival:
    node_kinds: NodeKinds
    lives: Mapping[str, Life]
    node_weights: Floats | None = None
    """If given, each top-level node follows an alternative of the first axis of its own accord."""
    approximate: bool = False
    """Allows a few percent of error, for lives that are themselves known less well."""

    @classmethod
    def of(
        cls,
        structure: Structure,
        lives: Mapping[str, Life],
        condition: Condition | None = None,
        node_factors: Mapping[str, Floats] | None = None,
    ) -> "Survival":
        """Without a condition, of a new array. `node_factors` are those of `group_nodes`."""
        ageless = [part for part, life in lives.items() if life.law.memoryless]
        condition = condition or Condition.new(structure)
        return cls(group_nodes(structure, condition, ageless, node_factors or {}), lives)

    def failure(self, hours: ArrayLike, *, rough: bool = False) -> Floats:
        """The chance that the array has failed within `hours`; if `rough`, to within 1e-10."""
        structure = self.node_kinds.structure
        if structure.max_dark is not None and len(structure.levels) > 1:
            return self._too_dark(floats(hours), structure.max_dark)
        lost = self.node_loss(hours, rough=rough)[0]
        if self.node_weights is not None:
            lost = np.minimum(np.moveaxis(lost, 1, -1) @ self.node_weights, 1.0)
        if self.node_kinds.top.lost[0] > structure.permitted:
            return np.ones(lost.shape[1:])
        return floats(self._more_than(self.node_kinds.top, lost, structure.permitted, rough)[0])

    def expected_count(self, hours: ArrayLike) -> Floats:
        """The expected number of lost top-level nodes, or of dark channels, after `hours`."""
        node_kinds = self.node_kinds
        if node_kinds.structure.max_dark is None:
            return floats(total_over(node_kinds.top, self.node_loss(hours, rough=True)[0])[0])
        dark = np.ones(())
        for depth, own in reversed(list(enumerate(self._own_hazards(floats(hours))))):
            children, sizes = node_kinds.tiers[depth].children, self._channels(depth, own.ndim)
            below = 0.0 if children is None else total_over(children, dark)
            dark = _with_lost_kind(
                -np.expm1(-own) * sizes[1:] + np.exp(-own) * below, float(sizes.flat[0])
            )
        return floats(total_over(node_kinds.top, dark)[0])

    def node_loss(self, hours: ArrayLike, *, rough: bool = False) -> list[Floats]:
        """For each level and kind of node, the chance that it is lost within `hours`."""
        levels = self.node_kinds.structure.levels
        losses: list[Floats] = []
        for depth, own in reversed(list(enumerate(self._own_hazards(floats(hours))))):
            lost = -np.expm1(-own)
            if (children := self.node_kinds.tiers[depth].children) is not None:
                tolerate = levels[depth + 1].tolerate
                lost = lost + (1 - lost) * self._more_than(children, losses[-1], tolerate, rough)
            losses.append(_with_lost_kind(lost, 1.0))
        return losses[::-1]

    def node_breaking(self, hours: ArrayLike) -> list[Floats]:
        """For each level and kind of node, the chance that its own parts break it in `hours`."""
        return [_with_lost_kind(-np.expm1(-own), 1.0) for own in self._own_hazards(floats(hours))]

    def mttf_hours(self) -> Floats:
        """When the expected count reaches the permitted number plus one; inf if it never does."""
        structure = self.node_kinds.structure
        total = structure.fitted_nodes(0) if structure.max_dark is None else structure.channel_count
        share = (structure.permitted + 1) / total
        guess = 0.1 * self._shortest_life()
        if share >= 1:
            gone = self.failure(np.zeros(guess.shape)) >= 1
            return np.where(gone, 0.0, np.inf)
        return hours_until(lambda hours: self.expected_count(hours) / total, share, guess)

    def gamma_life_hours(self, gamma: float, guess: ArrayLike | None = None) -> Floats:
        """When the chance of having survived falls to `gamma`."""
        start = 0.1 * self._shortest_life() if guess is None else floats(guess)
        slope = self.node_kinds.structure.sharpness
        return hours_until(partial(self.failure, rough=True), 1 - gamma, start, slope=slope)

    def unit_hazards(self, part: str, hours: float) -> Floats:
        """Each unit's cumulative hazard over `hours`, for a life with one MTTF."""
        return self._cohort_hazards(part, floats(hours), ())[self.node_kinds.cohort_of_unit[part]]

    def unit_chances(self, part: str, hours: float) -> Floats:
        """Each unit's chance of failing within `hours`, for a life with one MTTF."""
        chances = -np.expm1(-self._cohort_hazards(part, floats(hours), ()))
        return floats(chances[self.node_kinds.cohort_of_unit[part]])

    def expected_failures(self, part: str, hours: float) -> Floats:
        """The units' cumulative hazards over `hours`, summed. Drift is not in them."""
        axes = (1,) * np.ndim(self.lives[part].mttf_hours)
        hazards = self._cohort_hazards(part, floats(hours), axes)
        return floats(self.node_kinds.cohort_sizes[part] @ hazards)

    def _more_than(self, children: Children, lost: Floats, tolerate: int, rough: bool) -> Floats:
        if self.approximate:
            return about_more_than(children, lost, tolerate)
        return more_than(children, lost, tolerate, rough=rough)

    def _cohort_hazards(self, part: str, hours: Floats, axes: tuple[int, ...]) -> Floats:
        ages, factors = self.node_kinds.cohort_ages[part], self.node_kinds.cohort_factors.get(part)
        hazards = self.lives[part].hazard(ages.reshape(-1, *axes), hours)
        return hazards if factors is None else hazards * factors.reshape(-1, *axes)

    def _shortest_life(self) -> Floats:
        shortest = floats(np.inf)
        for life in self.lives.values():
            shortest = np.minimum(shortest, life.mttf_hours / life.duty)
        return shortest

    def _channels(self, depth: int, dimensions: int) -> Ints:
        """In a node of each kind, the lost kind first."""
        structure = self.node_kinds.structure
        whole = structure.channels // structure.nodes(depth)
        sizes = np.concatenate(([whole], self.node_kinds.tiers[depth].channels))
        return sizes.reshape(-1, *[1] * (dimensions - 1))

    def _own_hazards(self, hours: Floats) -> list[Floats]:
        """For each level and surviving kind, the cumulative hazard of the node's own parts."""
        axes = max(hours.ndim, *(np.ndim(life.mttf_hours) for life in self.lives.values()))
        return [self._own_hazard(tier, hours, (1,) * axes) for tier in self.node_kinds.tiers]

    def _own_hazard(self, tier: LevelKinds, hours: Floats, axes: tuple[int, ...]) -> Floats:
        total = (tier.broken * _SURE_HAZARD).reshape(-1, *axes)
        for part, cohorts in tier.cohorts.items():
            hazard = self._cohort_hazards(part, hours, axes)
            if crossings := self.node_kinds.cohort_crossings.get(part):
                hazard = hazard + crossings.hazards(hours, axes)
            if (units := tier.reserves.get(part)) is not None:
                chances = _with_lost_kind(-np.expm1(-hazard), 1.0)
                reserve = self.node_kinds.structure.places[part].reserve
                total = total + hazard_of(more_than(units, chances, reserve))
            elif len(hazard) == 1:
                total = total + hazard * cohorts.shape[1]
            else:
                total = total + hazard[cohorts].sum(axis=1)
        return floats(total)

    def _too_dark(self, hours: Floats, max_dark: int) -> Floats:
        node_kinds, hazards = self.node_kinds, self._own_hazards(hours)
        broken = [_with_lost_kind(-np.expm1(-own), 1.0)[..., None] for own in hazards]

        def generating(z: Complexes, ceiling: bool) -> Complexes:
            logs = log_generating(broken[-1][..., 0], z)
            if ceiling:
                logs, z = logs.real + 0j, np.abs(z) + 0j
            for depth in reversed(range(len(broken) - 1)):
                children = node_kinds.tiers[depth].children
                assert children is not None
                below = _with_lost_kind(np.exp(total_over(children, logs)), 0.0)
                sizes = self._channels(depth, broken[depth].ndim)
                whole = z ** (sizes.flat[0] if node_kinds.structure.fitted_mask is None else sizes)
                logs = np.log(below + broken[depth] * (whole - below) + 1e-300)
            logs = total_over(node_kinds.top, logs)
            return np.exp(logs)

        alternatives = math.prod(np.broadcast_shapes(*(own.shape[1:] for own in hazards)))
        width = alternatives * max(tier.kinds for tier in node_kinds.tiers)
        return floats(by_inversion(generating, max_dark, width)[0])


def hours_until(
    rising: Callable[[Floats], Floats],
    level: float,
    guess: Floats,
    tolerance: float = 1e-4,
    slope: float = 4.0,
) -> Floats:
    """When a share that rises with time reaches `level`, for each element of `guess`.

    `tolerance` is the search's last step in log hours. The result is far closer than that.
    `slope` is a guess at how the share's probit rises with them.
    """
    target = ndtri(level)

    # Against log hours, the probit of these curves is nearly a straight line.
    def excess(log_hours: Floats) -> Floats:
        share = np.minimum(rising(np.exp(log_hours).reshape(guess.shape)), 1.0)
        return floats(ndtri(share) - target).ravel()

    starts = np.log(np.maximum(guess, 1e-9)).ravel().tolist()
    return np.exp(floats(rising_roots(excess, starts, slope, _LOG_HOURS, tolerance))).reshape(
        guess.shape
    )


def _with_lost_kind(values: Floats, lost: float) -> Floats:
    return np.concatenate((np.full((1, *values.shape[1:]), lost), values))
