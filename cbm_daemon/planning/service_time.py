"""Utilisation under continuous service (Kostanovskyi 2021, 5.1–5.9).

Whatever is restored on its own is up with the chance T / (T + τ), τ being the time it stays down.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cbm_daemon.planning.array_model import ArrayModel
from cbm_daemon.planning.series import mean_hours
from cbm_daemon.reliability.laws import Law, Life
from cbm_daemon.reliability.structure.levels import Level, Structure
from cbm_daemon.reliability.structure.survival import Survival, hours_until
from cbm_daemon.reliability.values import Floats, floats


@dataclass(frozen=True)
class ContinuousService:
    structure: Structure
    mean_hours: Mapping[str, float]
    """Of each thing that is restored on its own."""

    def utilisation(self, restore_hours: ArrayLike) -> Floats:
        # A life under which one hour is survived with the chance of being up.
        lives = {
            name: Life(Law(), 1 / np.log1p(np.maximum(floats(restore_hours) / mean, 1e-200)))
            for name, mean in self.mean_hours.items()
        }
        return 1 - Survival.of(self.structure, lives).failure(1.0)

    def longest_restore_hours(self, target: float) -> float:
        guess = floats(0.01 * min(self.mean_hours.values()))
        return float(hours_until(lambda hours: 1 - self.utilisation(hours), 1 - target, guess))


def by_units(array: ArrayModel) -> ContinuousService:
    """Every failed unit is restored."""
    return ContinuousService(
        array.structure, {p: mean_hours([(life, 1)]) for p, life in array.lives.items()}
    )


def by_nodes(array: ArrayModel) -> ContinuousService | None:
    """A top-level node is restored whole, once it is lost (5.4–5.6). None if it has no MTTF."""
    top, *inner = array.structure.levels
    if not inner or array.structure.max_dark is not None or inner[0].tolerate + 1 == inner[0].count:
        return None
    within = Survival.of(Structure(tuple(inner)), array.lives)

    def lost_share(hours: Floats) -> Floats:
        own = sum(array.node_hazard(part, hours) for part, _ in top.parts)
        return floats(1 - np.exp(-own) * (1 - within.expected_count(hours) / inner[0].count))

    share, guess = (inner[0].tolerate + 1) / inner[0].count, floats(array.gamma_life_hours)
    if not 0 < (mttf_hours := float(hours_until(lost_share, share, guess))) < math.inf:
        return None
    nodes = Level(
        top.name, array.structure.fitted_nodes(0), array.structure.permitted, ((top.name, 1),)
    )
    return ContinuousService(Structure((nodes,)), {top.name: mttf_hours})
