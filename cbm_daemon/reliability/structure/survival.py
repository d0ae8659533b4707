"""The survival function: the chance that an array in a given state lasts so many hours more.

This one function serves for every figure. From the state at the start of a cycle, it is the P_A(t)
of Kostanovskyi (2021). From the present state, it gives the outlook.

It works from the channels upwards (3.13, 3.14). A node survives if its own parts survive and no
more than `tolerate` of its children are lost:

    P(node) = exp(−hazard of its own parts) · P(at most `tolerate` children are lost)

Take 100 modules with an MTTF of 50,000 h, of which 10 may be down. Within 3698 h each fails with a
chance of 7.1%, and more than 10 fail with a chance of 10%. So 3698 h is the gamma life at γ = 0.9.

`hours` and the lives' MTTFs may be NumPy arrays. They broadcast against each other, so one call can
compute many alternatives.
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
from cbm_daemon.reliability.structure.inversion import (
    Complexes,
    by_inversion,
    complex_log,
    log_generating,
)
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
# A node that is already broken gets this hazard, which makes its loss certain.
_SURE_HAZARD = 1000.0


@dataclass(frozen=True)
class Survival:
    """The survival of one array from one condition, with given lives of its part types."""

    node_kinds: NodeKinds
    lives: Mapping[str, Life]
    node_weights: Floats | None = None
    """The probabilities of the alternatives on the lives' first axis, if each top-level node draws
    its own.

    It models nodes whose rates differ from each other by chance. If it is None, an alternative
    applies to the whole array.
    """
    approximate: bool = False
    """Whether a few percent of error is allowed for speed, because the lives themselves are known
    less well.
    """

    @classmethod
    def of(
        cls,
        structure: Structure,
        lives: Mapping[str, Life],
        condition: Condition | None = None,
        node_factors: Mapping[str, Floats] | None = None,
    ) -> "Survival":
        """The survival from `condition`, or that of a new array if no condition is given.

        `node_factors` multiply a part type's hazard in each top-level node.
        """
        ageless = [part for part, life in lives.items() if life.law.memoryless]
        condition = condition or Condition.new(structure)
        return cls(group_nodes(structure, condition, ageless, node_factors or {}), lives)

    def failure(self, hours: ArrayLike, *, rough: bool = False) -> Floats:
        """The chance that the array has failed within `hours`.

        `rough` is quicker, and allows an error of 1e-10.
        """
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
            children, sizes = (
                node_kinds.level_kinds[depth].children,
                self._channels(depth, own.ndim),
            )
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
            if (children := self.node_kinds.level_kinds[depth].children) is not None:
                tolerate = levels[depth + 1].tolerate
                lost = lost + (1 - lost) * self._more_than(children, losses[-1], tolerate, rough)
            losses.append(_with_lost_kind(lost, 1.0))
        return losses[::-1]

    def node_breaking(self, hours: ArrayLike) -> list[Floats]:
        """For each level and kind of node, the chance that a failure of its own parts breaks it
        within `hours`.
        """
        return [_with_lost_kind(-np.expm1(-own), 1.0) for own in self._own_hazards(floats(hours))]

    def mttf_hours(self) -> Floats:
        """The array's MTTF as the thesis defines it (3.11, 3.70), which is not exactly the mean
        life.

        It is the time at which the expected count of losses reaches the permitted number plus one,
        or infinity if it never does.
        """
        structure = self.node_kinds.structure
        total = structure.fitted_nodes(0) if structure.max_dark is None else structure.channel_count
        share = (structure.permitted + 1) / total
        guess = 0.1 * self._shortest_life()
        if share >= 1:
            gone = self.failure(np.zeros(guess.shape)) >= 1
            return np.where(gone, 0.0, np.inf)
        return hours_until(lambda hours: self.expected_count(hours) / total, share, guess)

    def gamma_life_hours(self, gamma: float, guess: ArrayLike | None = None) -> Floats:
        """The hours until the chance that the array still works falls to `gamma`."""
        start = 0.1 * self._shortest_life() if guess is None else floats(guess)
        slope = self.node_kinds.structure.sharpness
        return hours_until(partial(self.failure, rough=True), 1 - gamma, start, slope=slope)

    def unit_hazards(self, part: str, hours: float) -> Floats:
        """Each unit's cumulative hazard over `hours`.

        The part type's life must have a single MTTF.
        """
        return self._cohort_hazards(part, floats(hours), ())[self.node_kinds.cohort_of_unit[part]]

    def unit_chances(self, part: str, hours: float) -> Floats:
        """Each unit's chance of failing within `hours`.

        The part type's life must have a single MTTF.
        """
        chances = -np.expm1(-self._cohort_hazards(part, floats(hours), ()))
        return floats(chances[self.node_kinds.cohort_of_unit[part]])

    def expected_failures(self, part: str, hours: float) -> Floats:
        """The sum of the cumulative hazards of this part type's units over `hours`, without any
        forecast drift.

        Under the exponential law it is N · hours / MTTF.
        """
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
        """The number of channels in a node of each kind, beginning with kind 0."""
        structure = self.node_kinds.structure
        whole = structure.channels // structure.nodes(depth)
        sizes = np.concatenate(([whole], self.node_kinds.level_kinds[depth].channels))
        return sizes.reshape(-1, *[1] * (dimensions - 1))

    def _own_hazards(self, hours: Floats) -> list[Floats]:
        """For each level and each kind of node but kind 0, the cumulative hazard of the node's own
        parts.
        """
        axes = max(hours.ndim, *(np.ndim(life.mttf_hours) for life in self.lives.values()))
        return [
            self._own_hazard(on_level, hours, (1,) * axes)
            for on_level in self.node_kinds.level_kinds
        ]

    def _own_hazard(self, on_level: LevelKinds, hours: Floats, axes: tuple[int, ...]) -> Floats:
        total = (on_level.broken * _SURE_HAZARD).reshape(-1, *axes)
        for part, cohorts in on_level.cohorts.items():
            hazard = self._cohort_hazards(part, hours, axes)
            if crossings := self.node_kinds.cohort_crossings.get(part):
                hazard = hazard + crossings.hazards(hours, axes)
            if (units := on_level.reserves.get(part)) is not None:
                chances = _with_lost_kind(-np.expm1(-hazard), 1.0)
                reserve = self.node_kinds.structure.places[part].reserve
                total = total + hazard_of(more_than(units, chances, reserve))
            elif len(hazard) == 1:
                total = total + hazard * cohorts.shape[1]
            else:
                total = total + hazard[cohorts].sum(axis=1)
        return floats(total)

    def _too_dark(self, hours: Floats, max_dark: int) -> Floats:
        """The chance that more than `max_dark` channels are dark after `hours`, in an array of
        several levels.

        One failure can darken many channels, so the count is built up as a generating function. A
        broken node contributes all its channels, and any other node the sum over its children.
        """
        node_kinds, hazards = self.node_kinds, self._own_hazards(hours)
        broken = [_with_lost_kind(-np.expm1(-own), 1.0)[..., None] for own in hazards]

        def generating(z: Complexes, ceiling: bool) -> Complexes:
            logs = log_generating(broken[-1][..., 0], z)
            if ceiling:
                logs, z = logs.real + 0j, np.abs(z) + 0j
            for depth in reversed(range(len(broken) - 1)):
                children = node_kinds.level_kinds[depth].children
                assert children is not None
                below = _with_lost_kind(np.exp(total_over(children, logs)), 0.0)
                sizes = self._channels(depth, broken[depth].ndim)
                whole = z ** (sizes.flat[0] if node_kinds.structure.fitted_mask is None else sizes)
                logs = complex_log(below + broken[depth] * (whole - below) + 1e-300)
            logs = total_over(node_kinds.top, logs)
            return np.exp(logs)

        alternatives = math.prod(np.broadcast_shapes(*(own.shape[1:] for own in hazards)))
        width = alternatives * max(on_level.kinds for on_level in node_kinds.level_kinds)
        return floats(by_inversion(generating, max_dark, width)[0])


def hours_until(
    rising: Callable[[Floats], Floats],
    level: float,
    guess: Floats,
    tolerance: float = 1e-4,
    slope: float = 4.0,
) -> Floats:
    """The hours at which a share that rises with time reaches `level`, for each element of `guess`.

    `tolerance` is the search's last step in log hours, and the result is far more accurate than
    that. `slope` is a guess at how fast the share's probit (its normal quantile) rises with the log
    hours.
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
    """Puts a row for kind 0, the nodes that are already lost, in front of the values of the other
    kinds.
    """
    return np.concatenate((np.full((1, *values.shape[1:]), lost), values))
