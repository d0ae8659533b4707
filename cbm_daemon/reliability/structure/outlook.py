"""The risk from the actual state, averaged over what is not known about the parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbm_daemon.reliability.estimation.posterior import GRID, Posterior
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import (
    Condition,
    Structure,
    dark_channels,
    lost_nodes,
    margin,
)
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.values import Floats, Ints, floats

# Alternatives for each uncertain part type, the most often failing first. Every combination is
# computed, so the more types there are, the fewer each may have.
_ALTERNATIVES = {1: (GRID,), 2: (12, 4), 3: (7, 3, 3), 4: (6, 3, 2, 2), 5: (5, 2, 2, 2, 2)}
_ENOUGH_WHEN_NARROW = 7


@dataclass(frozen=True)
class Prospects:
    """Alternative lives, each uncertain part type on an axis of its own, and their weights."""

    lives: Mapping[str, Life]
    weights: Floats

    @classmethod
    def of(
        cls, structure: Structure, posteriors: Mapping[str, Posterior], duties: Mapping[str, float]
    ) -> "Prospects":
        def failures_per_hour(part: str) -> float:
            return structure.places[part].units * posteriors[part].rate * duties[part]

        uncertain = [part for part, posterior in posteriors.items() if posterior.weights.size > 1]
        uncertain = sorted(uncertain, key=failures_per_hour, reverse=True)[: max(_ALTERNATIVES)]
        lives = {part: Life(b.law, 1 / b.rate, duties[part]) for part, b in posteriors.items()}
        weights = np.ones((1,) * len(uncertain))
        for axis, part in enumerate(uncertain):
            nodes = _ALTERNATIVES[len(uncertain)][axis]
            if posteriors[part].spread < 0.05:
                nodes = min(nodes, _ENOUGH_WHEN_NARROW)
            posterior = posteriors[part].reduced(nodes)
            shape = [-1 if other == axis else 1 for other in range(len(uncertain))]
            lives[part] = replace(lives[part], mttf_hours=posterior.mttf_hours.reshape(shape))
            weights = weights * posterior.weights.reshape(shape)
        return cls(lives, weights)

    @property
    def mean_lives(self) -> dict[str, Life]:
        """One life for each part type, at its mean failure rate."""
        return {
            part: replace(life, mttf_hours=1 / float((self.weights / life.mttf_hours).sum()))
            for part, life in self.lives.items()
        }


@dataclass(frozen=True)
class Outlook:
    structure: Structure
    condition: Condition
    prospects: Prospects

    @cached_property
    def survival(self) -> Survival:
        return Survival.of(self.structure, self.prospects.lives, self.condition)

    @cached_property
    def margin(self) -> int:
        return margin(self.structure, self.condition.down)

    def risk(self, hours: float, *, rough: bool = False) -> float:
        """The chance that the array has failed within `hours`; if `rough`, to within 1e-10."""
        if self.margin < 0 or hours == 0:
            return float(self.margin < 0)
        failure = self.survival.failure(hours, rough=rough)
        return min(float((failure * self.prospects.weights).sum()), 1.0)

    def safe_hours(self, gamma: float, guess: float | None = None) -> float:
        """Until the chance of having survived falls to `gamma`; inf if it never does."""
        if self.margin < 0:
            return 0.0
        if not guess:
            guess = 0.1 * min(
                float(np.min(life.mttf_hours)) for life in self.survival.lives.values()
            )

        def risk(hours: Floats) -> Floats:
            return floats(self.risk(float(hours), rough=True))

        return float(hours_until(risk, 1 - gamma, floats(guess)))

    def after_one_more_failure(self, wait_hours: float) -> "Outlook":
        """After a wait and the most harmful single failure, which is also new evidence."""
        if self.margin < 0:
            return self
        lives = self.prospects.lives
        part, unit = _worst_failure(self.structure, self.condition, lives)
        ages = {p: age + wait_hours * lives[p].duty for p, age in self.condition.age_hours.items()}
        # The evidence is that of a likely failure. One of a young unit could condemn the type.
        weights = self.prospects.weights * (lives[part].hazard(ages[part].max(), 1.0) + 1e-200)
        worse = Condition(self.condition.down, ages).with_failed(part, [unit])
        return Outlook(self.structure, worse, Prospects(lives, weights / weights.sum()))


def _worst_failure(
    structure: Structure, condition: Condition, lives: Mapping[str, Life]
) -> tuple[str, int]:
    """A part as high up as any, in the soundest node of the parents that are nearest to loss."""
    part = _highest_part(structure)
    place, law, levels = structure.places[part], lives[part].law, structure.levels
    depth, ages = place.depth, condition.age_hours[part][:: place.per_node]
    dark = dark_channels(structure, condition.down).reshape(structure.nodes(depth), -1).sum(axis=1)
    lost = lost_nodes(structure, condition.down)[depth]
    wear = 0.0 if law.memoryless else ages / (1 + 2 * ages.max())  # only settles ties
    if "weibull" in law.name and law.shape < 1:
        wear = -wear
    harm = np.where(lost, np.inf, dark + wear)
    if structure.max_dark is not None:
        return part, int(harm.argmin()) * place.per_node
    # For each node above that part, the fewest such failures that would lose it.
    needs: list[Ints] = [(~lost).astype(np.int64)]
    for level in levels[depth:0:-1]:
        children = np.sort(needs[0].reshape(-1, level.count), axis=1)
        needs.insert(0, children[:, : level.tolerate + 1].sum(axis=1))
    node = 0
    for level, costs in zip(
        levels, [*(np.where(n, n, np.inf) for n in needs[:-1]), harm], strict=False
    ):
        first = node * level.count
        node = first + int(costs[first : first + level.count].argmin())
    return part, node * place.per_node


def _highest_part(structure: Structure) -> str:
    """Passes over those whose failure would stop even a new array: no visit can forestall it."""
    for part, place in structure.places.items():
        darkens = structure.channels // structure.nodes(place.depth)
        if structure.max_dark is None or darkens <= structure.max_dark:
            return part
    return next(iter(structure.places))
